#include "beam_space.hpp"

#include <fmt/core.h>

#include "diagnostics/codes.hpp"
#include "mesh/disjoint_sets.hpp"
#include "mesher/depth.hpp"
#include "scene/centre_line.hpp"
#include "scene/fragments.hpp"
#include "scene/graph.hpp"
#include "scene/listed_struts.hpp"
#include "scene/shapes.hpp"
#include "scene/solid_bounds.hpp"
#include "scene/trim_struts.hpp"

namespace meso {
namespace {

using scene::mix;
using scene::SignedDistance;

scene::DepthSource depthSource(const Context& context) {
  return [&context](const SolidPtr& solid) {
    return depthFunction(solid, {.cancelled = context.cancelled});
  };
}

/// Whether the strut may reach into the solid by more than a hundredth of its radius.
bool reachesInto(const Strut& strut, const SignedDistance& distance) {
  const double speed =
      norm(strut.ends[1] - strut.ends[0]) + std::abs(strut.radii[1] - strut.radii[0]);
  const double fine = std::max(strut.radii[0], strut.radii[1]) / 100;
  for (double t = 0;;) {
    const Vec3 centre = mix(strut.ends[0], strut.ends[1], t);
    const double radius = std::lerp(strut.radii[0], strut.radii[1], t);
    const double gap = distance.bound(centre) - radius;
    if (gap < -fine) return true;
    if (t == 1 || speed == 0) return false;
    t = std::min(1.0, t + std::max(gap + fine, 10 * fine) / speed);
  }
}

/// The stretches of the centre lines that lie within the solid or on it.
std::vector<Strut> cutTo(std::vector<Strut> struts, const SolidPtr& solid,
                         const SignedDistance& distance, const Context& context) {
  double thinnest = infinity;
  for (const Strut& strut : struts)
    thinnest = std::min(thinnest, std::max(strut.radii[0], strut.radii[1]));
  const auto listed = std::make_shared<scene::ListedStruts>("", std::move(struts));
  // A shorter stub adds nothing but an element that no solver likes.
  const scene::StrutTrimmer trimmer(listed, {solid, listed->bounds(), distance},
                                    scene::Trim::struts, thinnest / 100, nullptr);
  return trimmer.apply(listed->bounds(), false, context).struts;
}

/// Whether each of the struts, which lie within the zone, belongs to a fragment.
std::vector<bool> looseAmong(const std::vector<Strut>& members, const SolidPtr& zone,
                             const SolidPtr& rest, const Context& context) {
  scene::StrutPieces found = scene::piecesOf(scene::ListedStruts("", {}), members, context);
  std::vector<bool> anchored(found.pieces.size());
  if (rest) {
    const SignedDistance solid = distanceFor(rest, boundsOf(members), context);
    for (std::size_t n = 0; n < members.size(); ++n) {
      const std::uint32_t piece = found.ofStrut[n];
      const auto touches = [&](int end) {
        return solid.estimate(members[n].ends[end]) <= members[n].radii[end] + solid.slack();
      };
      if (anchored[piece] || !(touches(0) || touches(1))) continue;
      anchored[piece] = true;
      // It outweighs every piece that is not.
      found.pieces[piece].volume += std::pow(norm(rest->bounds.size()), 3);
    }
  }
  const std::vector<bool> loose =
      scene::findLoose(*zone, found.pieces, depthSource(context), context);
  std::vector<bool> ofMember;
  ofMember.reserve(found.ofStrut.size());
  for (const std::uint32_t piece : found.ofStrut)
    ofMember.push_back(loose[piece] && !anchored[piece]);
  return ofMember;
}

/// Beam elements are joined only by the nodes that they share, however thick they are.
std::vector<Strut> withoutLooseLines(const StrutGraph& graph, const SolidPtr& zone,
                                     const SolidPtr& rest, const Context& context) {
  const std::vector<Strut> struts = strutsOf(graph);
  std::vector<Strut> lines = struts;
  for (Strut& line : lines) line.radii = {1e-9 * line.radii[0], 1e-9 * line.radii[1]};
  const std::vector<bool> loose = looseAmong(lines, zone, rest, context);
  std::vector<Strut> kept;
  for (std::size_t n = 0; n < struts.size(); ++n) {
    if (!loose[n]) kept.push_back(struts[n]);
  }
  return kept;
}

/// The stretch of a strut between two shares of its length.
Strut stretchOf(const Strut& strut, double from, double to) {
  Strut stretch = strut;
  for (int end = 0; end < 2; ++end) {
    const double t = end == 0 ? from : to;
    if (t == end) continue;
    stretch.coordinates[end] = stretch.ends[end] = mix(strut.ends[0], strut.ends[1], t);
    stretch.radii[end] = std::lerp(strut.radii[0], strut.radii[1], t);
  }
  return stretch;
}

/// A stretch that holds one piece of what a strut has within a solid.
struct Run {
  double from = 0, to = 1;
  /// The number of one of the struts that stand for that piece.
  std::size_t member = 0;
};

/// Adds struts that stand for the runs to `members`. A ball whose centre lies outside is replaced
/// by one on the surface with the same footprint, so that two overlap only if they do so within.
std::vector<Run> runsOf(const Strut& strut, const SignedDistance& distance,
                        std::vector<Strut>& members) {
  const double speed =
      norm(strut.ends[1] - strut.ends[0]) + std::abs(strut.radii[1] - strut.radii[0]);
  const double leastStep = std::max(strut.radii[0], strut.radii[1]) / 4;
  std::vector<Run> runs;
  bool open = false;
  int deepInRow = 0;
  for (double t = 0, before = 0;;) {
    Vec3 centre = mix(strut.ends[0], strut.ends[1], t);
    double radius = std::lerp(strut.radii[0], strut.radii[1], t);
    const double bound = distance.bound(centre), room = bound > 0 ? bound - radius : -bound;
    const double height = bound > 0 ? distance.estimate(centre) : bound;
    const bool deep = height <= distance.slack(), reaches = deep || height < radius;
    deepInRow = deep ? deepInRow + 1 : 0;
    if (reaches) {
      if (!deep) {
        centre = centre - distance.normal(centre, radius / 100) * height;
        radius = std::sqrt(radius * radius - height * height);
      }
      if (!open) {
        runs.push_back({before, 1, members.size()});
        members.push_back(scene::ballAt(centre, radius));
      } else if (deepInRow < 3) {
        members.push_back(scene::ballAt(members.back().ends[1], members.back().radii[1]));
      }
      members.back().coordinates[1] = members.back().ends[1] = centre;
      members.back().radii[1] = radius;
    } else if (open) {
      runs.back().to = t;
    }
    open = reaches;
    if (t == 1 || speed == 0) return runs;
    before = std::exchange(t, std::min(1.0, t + std::max(room, leastStep) / speed));
  }
}

/// The code is that of an error wherever the beams would be of no use.
void warnOfLack(const SourceLocation& where, const std::string& message, const std::string& hint,
                const Context& context) {
  Diagnostic warning = diagnose(Code::noBeamForm, where, message, hint);
  warning.severity = Severity::warning;
  context.warn(warning);
}

bool holdsMaterial(const SolidPtr& solid, const Context& context) {
  constexpr int side = 12;
  if (!solid || solid->bounds.empty()) return false;
  const auto* patterned = std::get_if<Solid::Patterned>(&solid->kind);
  if (!solid->bounds.finite() || (patterned && patterned->skin > 0)) return true;
  const SignedDistance distance = distanceFor(solid, solid->bounds, context);
  for (int n = 0; n < side * side * side; ++n) {
    Vec3 point;
    for (int a = 0, rest = n; a < 3; ++a, rest /= side) {
      point[a] = std::lerp(solid->bounds.low[a], solid->bounds.high[a],
                           1e-3 + 0.998 * (rest % side) / (side - 1));
    }
    if (distance.estimate(point) < -distance.slack()) return true;
  }
  return false;
}

/// Drops the balls that no link ends at, and warns of those and of separate pieces.
void tidy(StrutGraph& frame, const SourceLocation& location, const Context& context) {
  DisjointSets sets(frame.nodes.size());
  std::vector<std::uint32_t> numbers(frame.nodes.size(), UINT32_MAX);
  std::vector<StrutGraph::Node> used;
  for (StrutGraph::Link& link : frame.links) {
    for (std::uint32_t& node : link.nodes) {
      if (numbers[node] == UINT32_MAX) {
        numbers[node] = static_cast<std::uint32_t>(used.size());
        used.push_back(frame.nodes[node]);
      }
      node = numbers[node];
    }
    sets.join(link.nodes[0], link.nodes[1]);
  }
  frame.nodes = std::move(used);
  std::vector<std::size_t> sizes(frame.nodes.size());
  for (std::uint32_t node = 0; node < sizes.size(); ++node) ++sizes[sets.find(node)];
  const auto pieces =
      std::count_if(sizes.begin(), sizes.end(), [](std::size_t size) { return size > 0; });
  if (pieces < 2) return;
  const auto smallest =
      std::min_element(sizes.begin(), sizes.end(),
                       [](std::size_t a, std::size_t b) { return a > 0 && (a < b || b == 0); });
  const Vec3& at = frame.nodes[smallest - sizes.begin()].centre;
  context.warn(diagnose(Code::loosePieces, location,
                        fmt::format("the beams form {} pieces that share no node; the smallest is "
                                    "at ({:.4g}, {:.4g}, {:.4g})",
                                    pieces, at.x, at.y, at.z),
                        "Hold each piece in the analysis, or use fragments=\"drop\" or a net."));
}

}  // namespace

Bounds boundsOf(const std::vector<Strut>& struts) {
  Bounds box;
  for (const Strut& strut : struts) box.add(boundsOf(strut));
  return box;
}

SolidPtr boxAround(const Bounds& bounds, const SourceLocation& location) {
  const Vec3 size = bounds.grown(norm(bounds.size()) / 50).size();
  return scene::moved(scene::composed(Solid::Box{size}, {}, location),
                      Transform::translation(bounds.centre()));
}

SignedDistance distanceFor(const SolidPtr& solid, const Bounds& where, const Context& context) {
  return {solid, where, depthSource(context)};
}

std::vector<Strut> reachingStruts(const BeamPart::Lattice& lattice, const Context& context) {
  if (!lattice.zone) return lattice.struts;
  const SignedDistance distance = distanceFor(lattice.zone, boundsOf(lattice.struts), context);
  std::vector<Strut> struts;
  for (const Strut& strut : lattice.struts) {
    context.throwIfCancelled();
    if (reachesInto(strut, distance)) struts.push_back(strut);
  }
  return struts;
}

std::vector<Strut> withoutFragments(const BeamPart::Lattice& lattice, const SolidPtr& skin,
                                    const Context& context) {
  if (!lattice.dropZone) return lattice.struts;
  const SignedDistance distance = distanceFor(lattice.dropZone, boundsOf(lattice.struts), context);
  std::vector<Strut> members, kept;
  std::vector<std::vector<Run>> runs;
  for (const Strut& strut : lattice.struts) {
    context.throwIfCancelled();
    runs.push_back(runsOf(strut, distance, members));
  }
  if (members.empty()) return {};
  const std::vector<bool> loose = looseAmong(members, lattice.dropZone, skin, context);
  for (std::size_t n = 0; n < runs.size(); ++n) {
    if (std::erase_if(runs[n], [&](const Run& run) { return loose[run.member]; }) > 0) {
      for (const Run& run : runs[n]) kept.push_back(stretchOf(lattice.struts[n], run.from, run.to));
    } else if (!runs[n].empty()) {
      kept.push_back(lattice.struts[n]);
    }
  }
  return kept;
}

StrutGraph frameOf(const std::vector<BeamPart>& parts, const SourceLocation& location,
                   const Context& context) {
  std::vector<Strut> all;
  for (const BeamPart& part : parts) {
    const bool solid = holdsMaterial(part.rest, context);
    if (solid) {
      warnOfLack(
          part.rest->location,
          fmt::format("the skin or the solid regions of '{}' are not among the beam elements",
                      part.name),
          "Mesh them apart, or write the whole solid without --as beams.", context);
    }
    for (const BeamPart::Lattice& lattice : part.lattices) {
      for (const std::string& lack : lattice.lacks) {
        warnOfLack(lattice.location, fmt::format("beam elements cannot have {}", lack),
                   "They are round, with the area of the struts' section, and meet in points.",
                   context);
      }
      std::vector<Strut> struts = lattice.struts;
      const auto cut = [&](const SolidPtr& zone) {
        if (!zone || struts.empty()) return;
        const SignedDistance distance = distanceFor(zone, boundsOf(struts), context);
        struts = cutTo(std::move(struts), zone, distance, context);
      };
      cut(lattice.dropZone);
      if (lattice.dropZone && !struts.empty()) {
        struts = withoutLooseLines(graphOf(struts, context), lattice.dropZone,
                                   solid ? part.rest : nullptr, context);
      }
      if (lattice.zone != lattice.dropZone) cut(lattice.zone);
      all.insert(all.end(), struts.begin(), struts.end());
    }
  }
  StrutGraph frame = graphOf(all, context);
  tidy(frame, location, context);
  if (frame.links.empty())
    fail(Code::emptyResult, location, "no centre line of a strut lies within the part");
  return frame;
}

}  // namespace meso
