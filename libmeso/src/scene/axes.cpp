// Makes a coordinate system from its element: its frame, and the meaning of its list of axes.
#include <fmt/format.h>

#include <set>

#include "scene/coordinates.hpp"
#include "scene/mapped_space.hpp"
#include "scene/placement.hpp"
#include "scene/polar.hpp"

namespace meso::scene {
namespace {

constexpr std::size_t axisLimit = 64;
/// The sine of the least angle between directions that must differ.
constexpr double leastSine = 1e-6;

std::vector<Axis> axesOf(const CoordinateSystem& system) {
  std::vector<Axis> axes;
  const auto add = [&](const char* name, Axis::Type type) {
    axes.push_back({.name = name, .type = type, .markup = {system.markup.location}});
  };
  if (system.type == CoordinateSystem::Type::mapped) {
    for (const char* name : {"u", "v", "w"}) add(name, Axis::Type::linear);
  } else if (system.type.value_or(CoordinateSystem::Type::cartesian) !=
             CoordinateSystem::Type::cartesian) {
    add("r", Axis::Type::distance);
    add("theta", Axis::Type::circular);
    const bool spherical = system.type == CoordinateSystem::Type::spherical;
    add(spherical ? "phi" : "z", spherical ? Axis::Type::circular : Axis::Type::linear);
  } else if (system.type || system.axes.empty()) {
    for (const char* name : {"x", "y", "z"}) add(name, Axis::Type::linear);
  }
  axes.insert(axes.end(), system.axes.begin(), system.axes.end());
  return axes;
}

Vec3 directionOf(const Attribute& attribute, const Names& names) {
  const Vec3 vector = names.constantVector(attribute);
  if (!std::isnormal(norm(vector))) {
    fail(Code::badCoordinates, attribute.location(),
         fmt::format("{} is the zero vector, which has no direction", attribute.name));
  }
  return normalized(vector);
}

/// Without a direction, x, y and z have their own, and any other name has that numbered `usual`.
Vec3 directionOf(const Axis& axis, int usual, const Names& names) {
  if (!axis.direction.empty())
    return directionOf({axis.direction, "direction", axis.markup}, names);
  const std::string& name = axis.name.text;
  return Transform{}.axes[name == "x" ? 0 : name == "y" ? 1 : name == "z" ? 2 : usual];
}

Transform turnTo(const Vec3& z, const Names& names) {
  return constantOf(alignment(names.builder().constant(z)));
}

}  // namespace

Coordinates::Coordinates(const CoordinateSystem& system, const Transform& parent,
                         Definitions& definitions)
    : unit_(definitions.unit), location_(system.markup.location) {
  const std::vector<Axis> axes = axesOf(system);
  if (axes.size() > axisLimit) {
    fail(Code::tooLarge, location_, fmt::format("there are more than {} axes", axisLimit),
         "Use fields for the other values.");
  }
  expr::Builder builder;
  Names names(definitions, builder);
  Steps step(definitions.faults);
  step([&] { bindFrame(system, parent, names); });
  std::set<std::string> seen;
  for (const Axis& axis : axes) {
    step([&] {
      requireValueName(axis.name, "name", axis.markup);
      if (!seen.insert(axis.name.text).second) {
        fail(Code::duplicateName, placeOf(axis.name, axis.markup),
             fmt::format("there are two axes named '{}'", axis.name.text));
      }
      if (axis.type != Axis::Type::linear && !axis.direction.empty()) {
        fail(Code::badCoordinates, placeOf(axis.direction, axis.markup),
             "only a linear axis has a direction", "Turn the system with zAxis and xAxis.");
      }
      if (axis.type != Axis::Type::expression && !axis.value.empty()) {
        fail(Code::badCoordinates, placeOf(axis.value, axis.markup),
             "only an expression axis has a value", "Set type=\"expression\".");
      }
    });
  }
  axisCount_ = static_cast<int>(std::min<std::size_t>(axes.size(), 3));
  names_ = {};
  const std::vector<Axis> placing(axes.begin(), axes.begin() + axisCount_);
  names.incomplete = !step([&] {
    bindBase(placing, names);
    bindWarp(placing, names);
    if (system.type == Type::mapped) {
      mapping_ = std::make_shared<MappedSpace>(bindMapping(system, frame_, definitions),
                                               Bounds{{}, {1, 1, 1}}, std::nullopt);
    } else if (!system.value.empty() || system.from || system.to) {
      fail(Code::badCoordinates, location_, "only a mapped system has a value, <from> or <to>",
           "Set type=\"mapped\".");
    }
  });
  for (std::size_t n = 3; n < axes.size(); ++n) {
    names.incomplete |= !step([&] { bindExtra(axes[n], names); });
  }
  step.finish();
}

void Coordinates::bindFrame(const CoordinateSystem& system, const Transform& parent,
                            const Names& names) {
  Transform own;
  Steps step(names.definitions().faults);
  step([&] {
    if (system.zAxis.empty()) return;
    own = turnTo(directionOf({system.zAxis, "zAxis", system.markup}, names), names);
  });
  step([&] {
    if (system.xAxis.empty()) return;
    const Attribute attribute{system.xAxis, "xAxis", system.markup};
    const Vec3 y = cross(own.axes[2], directionOf(attribute, names));
    step.finish();
    if (norm(y) < leastSine) {
      fail(Code::badCoordinates, attribute.location(), "xAxis is parallel to zAxis",
           "Give directions at right angles; zAxis is 0, 0, 1 by default.");
    }
    own.axes[1] = normalized(y);
    own.axes[0] = cross(own.axes[1], own.axes[2]);
  });
  step([&] {
    if (system.origin.empty()) return;
    own.origin = names.constantVector({system.origin, "origin", system.markup}) * unit_;
  });
  step.finish();
  frame_ = parent * own;
}

void Coordinates::bindBase(const std::vector<Axis>& axes, const Names& names) {
  std::vector<int> linear, distance, circular, open;
  for (int a = 0; a < 3; ++a) {
    const Axis::Type type = a < axisCount_ ? axes[a].type : Axis::Type::expression;
    (type == Axis::Type::linear     ? linear
     : type == Axis::Type::distance ? distance
     : type == Axis::Type::circular ? circular
                                    : open)
        .push_back(a);
    replaced_[a] = a < axisCount_ && type == Axis::Type::expression;
    if (a < axisCount_ && !replaced_[a]) names_[a] = axes[a].name.text;
  }

  Transform own;
  if (distance.empty() && circular.empty()) {
    std::vector<Vec3> taken;
    for (const int a : linear) {
      own.axes[a] = directionOf(axes[a], a, names);
      taken.push_back(own.axes[a]);
    }
    // An open place takes what is left of x, y or z at right angles to the others, its own first.
    if (taken.size() == 2) taken[1] = normalized(taken[1] - taken[0] * dot(taken[0], taken[1]));
    for (const int a : open) {
      Vec3 rest;
      for (int n = 0; n < 3 && norm(rest) < leastSine; ++n) {
        rest = Transform{}.axes[(a + n) % 3];
        for (const Vec3& other : taken) rest = rest - other * dot(rest, other);
      }
      taken.push_back(own.axes[a] = normalized(rest));
    }
    if (std::abs(own.determinant()) < leastSine) {
      fail(Code::badCoordinates, location_, "the directions of the axes are not independent");
    }
  } else {
    if (distance.size() > 1 || linear.size() > 1 || linear.size() + circular.size() > 2) {
      fail(Code::badCoordinates, location_,
           "the first three axes are not those of a cartesian, cylindrical or spherical system",
           "Beside one distance axis there may be two circular axes, or a circular and a linear.");
    }
    const bool spherical = circular.size() == 2 || (circular.empty() && linear.empty());
    type_ = spherical ? Type::spherical : Type::cylindrical;
    std::array<bool, 3> used{};
    const auto assign = [&](int axis, int component) { used[component_[axis] = component] = true; };
    for (const int a : distance) assign(a, 0);
    for (std::size_t n = 0; n < circular.size(); ++n) assign(circular[n], 1 + static_cast<int>(n));
    for (const int a : linear) {
      assign(a, 2);
      own = turnTo(directionOf(axes[a], 2, names), names);
    }
    for (const int a : open) assign(a, !used[0] ? 0 : !used[1] ? 1 : 2);
  }
  base_ = frame_ * own;
  toBase_ = base_.inverse();
}

void Coordinates::bindWarp(const std::vector<Axis>& axes, const Names& names) {
  if (replaced_ == std::array<bool, 3>{}) return;
  const expr::Vector base = names.builder().inputs();
  Names inner = names;
  provide(inner, fromBase(base), base);
  expr::Vector coordinates = base;
  Steps step(names.definitions().faults);
  for (int a = 0; a < axisCount_; ++a) {
    if (!replaced_[a]) continue;
    names_[a] = axes[a].name.text;
    step([&] {
      const Attribute attribute{axes[a].value, "value", axes[a].markup};
      coordinates[a] = inner.scalar(attribute) * unit_;
      if (coordinates[a].constant()) {
        fail(
            Code::badCoordinates, attribute.location(),
            fmt::format("the axis '{}' has one value everywhere, so it places no point", names_[a]),
            "Put an axis that only carries a value after the first three.");
      }
    });
  }
  step.finish();
  warp_ = names.builder().finish(coordinates);
}

void Coordinates::bindExtra(const Axis& axis, const Names& names) {
  expr::Builder& builder = names.builder();
  const expr::Vector own = transformed(frame_.inverse(), builder.inputs());
  expr::Scalar value;
  if (axis.type == Axis::Type::linear) {
    value = dot(own, directionOf(axis, 2, names)) / unit_;
  } else if (axis.type == Axis::Type::distance) {
    value = norm(own) / unit_;
  } else if (axis.type == Axis::Type::circular) {
    value = expr::mod(expr::atan2(own[1], own[0]) / radiansPerDegree, 360);
  } else {
    Names inner = names;
    provide(inner, builder.inputs(), builder.inputs(3));
    value = inner.scalar({axis.value, "value", axis.markup});
  }
  extras_.push_back({axis.name.text, builder.finish(value)});
}

}  // namespace meso::scene
