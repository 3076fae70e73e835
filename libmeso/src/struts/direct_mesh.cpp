#include "struts/direct_mesh.hpp"

#include <fmt/format.h>

#include "diagnostics/codes.hpp"
#include "mesher/memory.hpp"
#include "mesher/plan.hpp"
#include "scene/centre_line.hpp"
#include "scene/listed_struts.hpp"
#include "struts/assembly.hpp"

namespace meso {
namespace {

/// With more left to the mesher, seams would save too little to be worth their risk of a retry.
constexpr double mostGeneralShare = 0.8;
/// Instances that an estimate expands all at once, and in each of its samples of more.
constexpr double mostSurveyed = 2000, sampleSize = 125;
constexpr int sampleCount = 12;

double generalShareOf(const Division::Shares& shares) {
  return shares.generalArea > 0 ? shares.generalArea / (shares.generalArea + shares.directArea) : 0;
}

/// See Zone::gentle.
bool isGentle(const Solid& solid) {
  return !std::holds_alternative<Solid::Implicit>(solid.kind) &&
         !std::holds_alternative<Solid::Blend>(solid.kind) &&
         !std::holds_alternative<Solid::Patterned>(solid.kind) &&
         std::ranges::all_of(solid.children,
                             [](const SolidPtr& child) { return isGentle(*child); });
}

/// A solid that, wherever nothing cuts its struts, is those struts or the space around them.
class Lattice {
 public:
  static std::optional<Lattice> of(const SolidPtr& solid, const MeshOptions& options) {
    const auto* patterned = std::get_if<Solid::Patterned>(&solid->kind);
    if (!patterned || options.spacing || solid->transform != Transform{}) return std::nullopt;
    const BoundPattern& pattern = *patterned->pattern;
    if (pattern.kind() != BoundPattern::Kind::struts || !pattern.round() || patterned->fillet > 0 ||
        (!solid->children.empty() && patterned->operation == Operation::union_)) {
      return std::nullopt;
    }
    return Lattice(solid, *patterned, options);
  }

  const BoundPattern& pattern() const { return *patterned_.pattern; }
  Bounds bounds() const { return solid_->bounds.intersected(pattern().bounds()); }
  const Fineness& fineness() const { return fineness_; }
  bool hollow() const { return patterned_.operation == Operation::difference; }
  /// Whether the solid would have a surface even with no struts.
  bool hasBody() const {
    return !solid_->children.empty() && (hollow() || patterned_.skin > 0 || patterned_.region);
  }

  /// The solid with other struts.
  SolidPtr with(std::vector<Strut> struts, Operation operation) const {
    Solid::Patterned patterned = patterned_;
    patterned.pattern =
        std::make_shared<scene::ListedStruts>(pattern().cellName(), std::move(struts));
    patterned.operation = operation;
    patterned.dropFragments = false;
    auto solid = std::make_shared<Solid>(*solid_);
    solid->kind = std::move(patterned);
    return solid;
  }
  SolidPtr with(std::vector<Strut> struts) const {
    return with(std::move(struts), patterned_.operation);
  }

  Zone zone(SolidFunctions& functions) const {
    const SolidPtr& region = patterned_.region;
    const SolidPtr& body = solid_->children.empty() ? region : solid_->children[0];
    if (!body) return {};
    const bool gentle = isGentle(*body) && (!region || isGentle(*region));
    if (body == region || (patterned_.skin == 0 && !region)) {
      return {functions.within(body, solid_->bounds), gentle};
    }
    const auto acting =
        std::make_shared<Solid>(Solid{.kind = Solid::Difference{},
                                      .children = {body, with({}, Operation::intersection)},
                                      .bounds = solid_->bounds,
                                      .location = solid_->location});
    return {functions.function(acting, 0), gentle};
  }

  /// Of the struts that reach into the region. Empty if one is curved and there is a tolerance,
  /// which leaves no room for the error of chords.
  std::optional<Division> divide(const Bounds& region, const Zone& zone,
                                 const Context& context) const {
    std::vector<Strut> struts = pattern().struts(region);
    if (pattern().morphed()) {
      // In radii. A strut that a boundary cuts lengthways loses volume where it strays.
      const double stray = zone.function ? 0.01 : 0.03;
      std::vector<Strut> all;
      for (const Strut& strut : struts) {
        context.throwIfCancelled();
        const std::vector<Strut> chords =
            scene::CentreLine(pattern(), strut)
                .chords(fineness_.tolerance ? *fineness_.tolerance / 100
                                            : stray * (strut.radii[0] + strut.radii[1]) / 2);
        if (fineness_.tolerance && chords.size() > 1) return std::nullopt;
        all.insert(all.end(), chords.begin(), chords.end());
      }
      struts = std::move(all);
    }
    return std::optional<Division>(std::in_place, graphOf(struts, context), zone, fineness_,
                                   context);
  }

 private:
  Lattice(const SolidPtr& solid, const Solid::Patterned& patterned, const MeshOptions& options)
      : solid_(solid), patterned_(patterned), fineness_{options.tolerance} {
    const Vec3 far = max(-solid->bounds.low, solid->bounds.high);
    // Over two steps of the last digit.
    fineness_.leastHeight = 2.5e-7 * std::max({far.x, far.y, far.z});
  }

  const SolidPtr& solid_;
  const Solid::Patterned& patterned_;
  Fineness fineness_;
};

std::optional<DirectEstimate> estimate(const Lattice& lattice, const Zone& zone,
                                       const Context& context) {
  const Bounds all = lattice.bounds();
  const auto volumeOf = [](const Vec3& size) { return size.x * size.y * size.z; };
  const bool sampled = lattice.pattern().count(all) > mostSurveyed;
  Division::Shares sum;
  for (int n = 0; n < (sampled ? sampleCount : 1); ++n) {
    Bounds box = all;
    // A low-discrepancy sequence.
    const Vec3 steps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    for (double side = norm(all.size()); sampled && lattice.pattern().count(box) > sampleSize;) {
      side *= 0.8;
      if (side < 1e-12 * norm(all.size())) return std::nullopt;
      for (int axis = 0; axis < 3; ++axis) {
        const double room = std::max(all.size()[axis] - side, 0.0);
        box.low[axis] = all.low[axis] + room * std::fmod(0.5 + n * steps[axis], 1.0);
        box.high[axis] = box.low[axis] + all.size()[axis] - room;
      }
    }
    const std::optional<Division> division = lattice.divide(box, zone, context);
    if (!division) return std::nullopt;
    const Division::Shares shares = division->shares(box);
    const double weight = sampled ? volumeOf(all.size()) / volumeOf(box.size()) / sampleCount : 1;
    sum = {sum.triangles + weight * shares.triangles, sum.directArea + weight * shares.directArea,
           sum.generalArea + weight * shares.generalArea};
  }
  if (sum.triangles == 0 || generalShareOf(sum) > mostGeneralShare) return std::nullopt;
  return DirectEstimate{sum.triangles, generalShareOf(sum)};
}

void requireRoom(double triangles, double limit, const SourceLocation& location) {
  const double memory = memoryFor({.triangles = triangles});
  if (memory <= limit && triangles <= UINT32_MAX) return;
  fail(Code::tooLarge, location,
       fmt::format("the mesh would have about {:.2g} triangles and need about {} of memory; the "
                   "limit is {}",
                   triangles, describeBytes(memory), describeBytes(limit)));
}

/// The triangles keep such struts, but a process that is only as good as the tolerance may not.
void warnOfThinStruts(const Division& division, double tolerance, const SourceLocation& location,
                      const Context& context) {
  const StrutGraph& graph = division.graph();
  std::size_t count = 0;
  double thinnest = infinity;
  Vec3 at;
  for (LinkEnd end = 0; end < 2 * graph.links.size(); ++end) {
    const auto& radii = graph.links[end / 2].radii;
    const double diameter = 2 * radii[end % 2];
    if (diameter >= tolerance || !division.jointAt(graph.nodeAt(end))) continue;
    if (end % 2 == 0 || 2 * radii[0] >= tolerance) ++count;
    if (diameter < thinnest) at = graph.nodes[graph.nodeAt(end)].centre;
    thinnest = std::min(thinnest, diameter);
  }
  if (count == 0) return;
  context.warn(diagnose(
      Code::thinFeature, location,
      fmt::format("{} thinner than the tolerance of {:.3g} mm, down to {:.3g} mm at ({:.4g}, "
                  "{:.4g}, {:.4g}); the mesh keeps {}, coarsely",
                  count == 1 ? "a strut is" : fmt::format("{} struts are", count), tolerance,
                  thinnest, at.x, at.y, at.z, count == 1 ? "it" : "them")));
}

void turnInsideOut(Mesh& mesh) {
  for (Triangle& triangle : mesh.triangles) std::swap(triangle[1], triangle[2]);
}

}  // namespace

std::optional<DirectEstimate> estimateDirectMesh(const SolidPtr& solid, const MeshOptions& options,
                                                 SolidFunctions& functions,
                                                 const Context& context) {
  const std::optional<Lattice> lattice = Lattice::of(solid, options);
  return lattice ? estimate(*lattice, lattice->zone(functions), context) : std::nullopt;
}

std::optional<Mesh> directMesh(const SolidPtr& solid, const MeshOptions& options,
                               SolidFunctions& functions, const GeneralMesher& general,
                               const Context& context) {
  const std::optional<Lattice> lattice = Lattice::of(solid, options);
  if (!lattice) return std::nullopt;
  const Zone zone = lattice->zone(functions);
  if (lattice->pattern().count(lattice->bounds()) > 5 * mostSurveyed) {
    const std::optional<DirectEstimate> size = estimate(*lattice, zone, context);
    if (!size) return std::nullopt;
    requireRoom(size->triangles, options.memoryLimit, solid->location);
  }
  context.progress("Meshing", 0);
  std::optional<Division> division = lattice->divide(lattice->bounds(), zone, context);
  if (!division) return std::nullopt;

  for (int seamAttempts = 0; seamAttempts < 3;) {
    const Division::Shares shares = division->shares(Bounds::everything());
    if (shares.triangles == 0 || generalShareOf(shares) > mostGeneralShare) break;
    requireRoom(shares.triangles, options.memoryLimit, solid->location);
    Assembly assembly(*division, lattice->fineness().leastHeight, context);
    if (!assembly.overgrown().empty()) {
      division->giveUp(assembly.overgrown(), {});
      continue;
    }
    Diagnostics warnings;
    if (std::vector<Strut> rest = division->rest(); !rest.empty() || lattice->hasBody()) {
      Context held = context;
      held.onWarning = [&](const Diagnostic& warning) { warnings.push_back(warning); };
      Mesh mesh = general(lattice->with(std::move(rest)), held);
      if (lattice->hollow()) turnInsideOut(mesh);
      if (const std::vector<std::uint32_t> misfits = assembly.attach(std::move(mesh));
          !misfits.empty()) {
        division->giveUp({}, misfits);
        ++seamAttempts;
        continue;
      }
    }
    for (const Diagnostic& warning : warnings) context.warn(warning);
    warnOfThinStruts(*division, options.tolerance.value_or(0), solid->location, context);
    Mesh mesh = std::move(assembly).mesh();
    if (lattice->hollow()) turnInsideOut(mesh);
    context.progress("Meshing", 1);
    return mesh;
  }
  return std::nullopt;
}

}  // namespace meso
