#include "scene/mapping.hpp"

#include <fmt/format.h>

#include "scene/imports.hpp"
#include "scene/mapping_match.hpp"

namespace meso::scene {
namespace {

using End = CoordinateSystem::End;

/// Names with the first `count` of u, v and w as the builder's inputs.
Names withCoordinates(Definitions& definitions, expr::Builder& builder, int count) {
  Names names(definitions, builder);
  for (int a = 0; a < count; ++a) names.provide(std::string(1, "uvw"[a]), builder.input(a));
  return names;
}

Vec3 evaluated(const Tape& tape, const Vec3& at) {
  std::array<double, 3> result{};
  tape.evaluate(std::array{at.x, at.y, at.z}, result);
  return {result[0], result[1], result[2]};
}

/// The face at any parameters: round again where it is closed, and else mirrored in its edge, so
/// that it goes on without a kink.
Vec3 continued(const Sheet& face, const std::array<bool, 2>& closed, Vec2 at) {
  for (int a = 0; a < 2; ++a) {
    double& t = a == 0 ? at.x : at.y;
    if (!std::isfinite(t)) return {t, t, t};
    if (t >= 0 && t <= 1) continue;
    if (closed[a]) {
      t -= std::floor(t);
      continue;
    }
    const double edge = t < 0 ? 0 : 1;
    const double beyond = std::abs(t - edge);
    const double back = std::min(beyond, 0.01);
    t = edge;
    const Vec3 onEdge = continued(face, closed, at);
    t = std::abs(edge - back);
    return onEdge + (onEdge - continued(face, closed, at)) * (beyond / back);
  }
  return face(at);
}

struct BoundEnd {
  /// In the system's frame, in millimetres.
  Sheet points;
  /// Of a face: from u and v to its own parameters, and along which of those it is closed.
  std::shared_ptr<const Tape> own;
  std::array<bool, 2> closed{};
  /// Whether it is a face whose parameters the document leaves open.
  bool free = false;
  bool point = false;
};

Sheet faceOf(const End& end, Definitions& definitions) {
  const std::shared_ptr<const ImportedPart> part = definitions.part(end.src);
  const std::size_t count = part->faceCount();
  if (count == 0) {
    fail(Code::badCoordinates, placeOf(end.src, end.markup),
         fmt::format("'{}' has no exact faces to map from or to", end.src.text),
         "Use a STEP, IGES or BREP file, or give the surface as an expression in value.");
  }
  const std::string hint = fmt::format("'meso measure {}' lists them.", end.src.text);
  double number = 1;
  if (!end.face.empty()) {
    expr::Builder builder;
    number = Names(definitions, builder).constant({end.face, "face", end.markup});
  } else if (count > 1) {
    fail(Code::missingAttribute, end.markup.location,
         fmt::format("the attribute 'face' must choose among the faces 1 to {} of '{}'", count,
                     end.src.text),
         hint);
  }
  if (number != std::round(number) || number < 1 || number > static_cast<double>(count)) {
    fail(Code::outOfRange, placeOf(end.face, end.markup),
         fmt::format("face is {:g}, but '{}' has the faces 1 to {}", number, end.src.text, count),
         hint);
  }
  const double scale = millimetresPerUnit(*part, end.unit, definitions.unit);
  return [part, scale, face = part->face(static_cast<std::size_t>(number) - 1)](const Vec2& at) {
    return face(at) * scale;
  };
}

BoundEnd bindEnd(const End& end, Definitions& definitions) {
  if (end.value.empty() == end.src.empty()) {
    fail(
        Code::badCoordinates, end.markup.location,
        end.src.empty() ? "the end has neither a value nor a src" : "the end has a value and a src",
        "Give a position of u and v in value, or a CAD file in src and one of its faces.");
  }
  if (end.src.empty() && (!end.face.empty() || end.unit)) {
    fail(Code::badCoordinates, placeOf(end.face, end.markup),
         "only an end with a src has a face and a unit");
  }
  expr::Builder builder;
  const Names names = withCoordinates(definitions, builder, 2);
  expr::Vector own{builder.input(0), builder.input(1), builder.constant(0)};
  if (!end.u.empty()) own[0] = names.scalar({end.u, "u", end.markup});
  if (!end.v.empty()) own[1] = names.scalar({end.v, "v", end.markup});

  BoundEnd bound;
  if (end.src.empty()) {
    const expr::Vector value = names.vector({end.value, "value", end.markup}) * definitions.unit;
    const auto tape = builder.finish(builder.splice(*builder.finish(value), own));
    bound.point = tape->inputCount == 0;
    bound.points = [tape](const Vec2& at) { return evaluated(*tape, {at.x, at.y, 0}); };
    return bound;
  }
  const Sheet face = faceOf(end, definitions);
  bound.own = builder.finish(own);
  bound.closed = closedAxes(face);
  bound.free = end.u.empty() && end.v.empty();
  bound.points = [face, closed = bound.closed, tape = bound.own, free = bound.free](Vec2 at) {
    if (!free) {
      const Vec3 changed = evaluated(*tape, {at.x, at.y, 0});
      at = {changed.x, changed.y};
    }
    return continued(face, closed, at);
  };
  return bound;
}

/// Turns a free face so that it follows the other end.
void match(BoundEnd& end, const BoundEnd& other) {
  const Turn turn = bestTurn(end.points, end.closed, other.points);
  end.points = [turn, points = end.points](const Vec2& at) { return points(turn(at)); };
  if (turn.swapped) std::swap(end.closed[0], end.closed[1]);
}

void requireOnFace(const BoundEnd& end, const Bounds& box, const SourceLocation& where) {
  constexpr int side = 9;
  for (int n = 0; end.own && n < side * side; ++n) {
    const int row = n / side;
    const Vec3 at{std::lerp(box.low.x, box.high.x, n % side / (side - 1.0)),
                  std::lerp(box.low.y, box.high.y, row / (side - 1.0)), 0};
    const Vec3 own = evaluated(*end.own, at);
    for (int a = 0; a < 2; ++a) {
      if (end.closed[a] || !(std::abs(own[a] - 0.5) > 0.5 + 1e-6)) continue;
      fail(Code::outOfRange, where,
           fmt::format("the layout runs off a face: it reaches {} = {:g} there", "uv"[a], own[a]),
           "A face runs from 0 to 1 in u and v, so n cells across it have the size 1/n.");
    }
  }
}

void bindEnds(const CoordinateSystem& system, const Transform& frame, Definitions& definitions,
              Mapping& mapping) {
  BoundEnd from;
  BoundEnd to;
  Steps step(definitions.faults);
  step([&] { from = bindEnd(*system.from, definitions); });
  step([&] { to = bindEnd(*system.to, definitions); });
  step.finish();
  if (to.free && !from.point) {
    match(to, from);
  } else if (from.free && !to.point) {
    match(from, to);
  }
  // Where the document sets no direction, the z of a cell is to point along w.
  const bool flip =
      (from.free || from.point) && (to.free || to.point) && handedness(from.points, to.points) < 0;
  mapping.position = [frame, flip, first = from.points, second = to.points](const Vec3& at) {
    const Vec2 across{flip ? 1 - at.x : at.x, at.y};
    if (at.z == 0) return frame(first(across));
    if (at.z == 1) return frame(second(across));
    const Vec3 start = first(across);
    return frame(start + (second(across) - start) * at.z);
  };
  mapping.requireWithin = [from, to](const Bounds& box, const SourceLocation& where) {
    requireOnFace(from, box, where);
    requireOnFace(to, box, where);
  };
}

}  // namespace

Mapping bindMapping(const CoordinateSystem& system, const Transform& frame,
                    Definitions& definitions) {
  Mapping mapping{.location = system.markup.location, .unit = definitions.unit};
  const bool ends = system.from && system.to;
  if (system.value.empty() ? !ends : system.from || system.to) {
    fail(Code::badCoordinates, mapping.location,
         "a mapped system needs either a value, or both <from> and <to>",
         "Give the position of u, v and w in value, or the two ends between which w runs.");
  }
  if (ends) {
    bindEnds(system, frame, definitions, mapping);
    return mapping;
  }
  expr::Builder builder;
  const expr::Vector value =
      withCoordinates(definitions, builder, 3).vector({system.value, "value", system.markup});
  const auto tape = builder.finish(transformed(frame, value * definitions.unit));
  mapping.position = [tape](const Vec3& at) { return evaluated(*tape, at); };
  mapping.requireWithin = [](const Bounds&, const SourceLocation&) {};
  return mapping;
}

}  // namespace meso::scene
