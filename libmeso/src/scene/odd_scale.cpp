#include "scene/odd_scale.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "diagnostics/codes.hpp"

namespace meso::scene {
namespace {

/// Between these numbers of cells along its longest side, a part is ordinary.
struct Span {
  double least, most;
};
constexpr Span unremarkable{0.999, 1000}, beyondSuspicion{2, 200};

struct Placed {
  const Solid::Import* import = nullptr;
  /// Millimetres for each of the file's numbers, and along the part's longest side.
  double scale = 1, length = 0;
};

double longest(const Vec3& size) { return std::max({size.x, size.y, size.z}); }

void findLargestImport(const Solid& solid, double scale, Placed& found) {
  scale *= std::cbrt(std::abs(solid.transform.determinant()));
  if (const auto* import = std::get_if<Solid::Import>(&solid.kind)) {
    const double length = scale * longest(import->part->bounds().size());
    if (length > found.length) found = {import, scale, length};
  }
  // What is taken away does not give the part its size.
  const bool firstOnly = std::holds_alternative<Solid::Difference>(solid.kind);
  for (const SolidPtr& child : solid.children) {
    findLargestImport(*child, scale, found);
    if (firstOnly) break;
  }
}

/// Names the units in which the part would span a usual number of cells, the likeliest first.
std::string adviceOnUnits(const Placed& part, double cell) {
  constexpr std::array<std::pair<Unit, const char*>, 5> units{{{Unit::mm, "millimetres"},
                                                               {Unit::in, "inches"},
                                                               {Unit::m, "metres"},
                                                               {Unit::cm, "centimetres"},
                                                               {Unit::um, "micrometres"}}};
  // A scale that is no unit is the writer's own, and stays.
  double assumed = part.import->part->millimetresPerUnit().value_or(1);
  for (const auto& unit : units) {
    const double factor = millimetresPer(unit.first);
    if (std::abs(part.scale / factor - 1) < 1e-6) assumed = factor;
  }
  for (const Span usual : {Span{3, 100}, Span{1.5, 400}}) {
    for (const auto& [unit, name] : units) {
      const double length = part.length / assumed * millimetresPer(unit);
      if (millimetresPer(unit) == assumed || length < usual.least * cell ||
          length > usual.most * cell) {
        continue;
      }
      return fmt::format(
          "If the numbers in the file are {0}, the part is {1:.4g} mm long: give the import "
          "unit=\"{2}\", or meso fill --part-unit {2}.",
          name, length, toString(unit));
    }
  }
  return "Check the size of the cells, and the unit of the part: unit on the import, or "
         "--part-unit on meso fill.";
}

std::optional<Diagnostic> mismatch(const Solid& body, const std::optional<Bounds>& room,
                                   const Vec3& cell, const SourceLocation& where, Span ordinary) {
  Placed part;
  findLargestImport(body, 1, part);
  if (!part.import || !body.bounds.finite()) return {};
  const double shortest = std::min({cell.x, cell.y, cell.z});
  const bool small = std::max(part.length, longest(body.bounds.size())) < ordinary.least * shortest;
  bool large = false;
  if (room && room->finite()) {
    // A wire or a foil may well be a thousand cells long.
    double cells = 1;
    for (int a = 0; a < 3; ++a) cells *= std::max(1.0, room->size()[a] / cell[a]);
    large = std::min(part.length, longest(room->size())) >= ordinary.most * longest(cell) &&
            cells >= 2 * ordinary.most * ordinary.most;
  }
  if (!small && !large) return {};
  const double size = small ? shortest : longest(cell);
  const std::string comparison =
      !small ? fmt::format("which is {:.0f} cells of {:.4g} mm", part.length / size, size)
      : part.length < size ? fmt::format("less than one cell of {:.4g} mm", size)
                           : fmt::format("little more than one cell of {:.4g} mm", size);
  return diagnose(Code::oddScale, where,
                  fmt::format("the part in '{}' is {:.4g} mm long, {}", part.import->src,
                              part.length, comparison),
                  adviceOnUnits(part, size));
}

std::optional<Diagnostic> mismatchWithin(const Solid& solid) {
  const auto* patterned = std::get_if<Solid::Patterned>(&solid.kind);
  if (patterned && !solid.children.empty()) {
    const auto grid = patterned->pattern->grid();
    const auto system = patterned->pattern->analyticCoordinates();
    if (grid && system && system->type == CoordinateSystem::Type::cartesian) {
      const Solid& body = *solid.children[0];
      std::optional<Bounds> room;
      if (!grid->counted) room = body.bounds.intersected(patterned->pattern->bounds());
      if (auto found = mismatch(body, room, grid->size, {}, beyondSuspicion)) return found;
    }
  }
  for (const SolidPtr& child : solid.children) {
    if (auto found = mismatchWithin(*child)) return found;
  }
  return {};
}

bool is(const Diagnostic& diagnostic, Code code) {
  return diagnostic.code == codeTable()[static_cast<std::size_t>(code)].code;
}

void explain(Diagnostics& faults, const Diagnostic& cause) {
  const std::string advice = fmt::format("T{}. {}", cause.message.substr(1), cause.hint);
  for (Diagnostic& fault : faults) {
    if (is(fault, Code::tooLarge) || is(fault, Code::tooFine) || is(fault, Code::emptyResult)) {
      fault.hint = fmt::format("{} {}", advice, fault.hint);
    }
  }
}

}  // namespace

std::optional<Diagnostic> oddScale(const Solid& body, const std::optional<Bounds>& room,
                                   const Vec3& cell, const SourceLocation& where) {
  return mismatch(body, room, cell, where, unremarkable);
}

void explainByScale(Diagnostics& faults) {
  const auto cause =
      std::ranges::find_if(faults, [](const Diagnostic& one) { return is(one, Code::oddScale); });
  if (cause != faults.end()) explain(faults, *cause);
}

void explainByScale(Diagnostics& errors, std::span<const Part> parts) {
  for (const Part& part : parts) {
    if (const std::optional<Diagnostic> cause = mismatchWithin(*part.solid)) {
      explain(errors, *cause);
      return;
    }
  }
}

}  // namespace meso::scene
