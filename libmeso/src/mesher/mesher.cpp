#include "meso/mesher.hpp"

#include <fmt/format.h>
#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <atomic>
#include <mutex>

#include "diagnostics/codes.hpp"
#include "implicit/point_list.hpp"
#include "mesher/depth.hpp"
#include "mesher/feature_size.hpp"
#include "mesher/finish.hpp"
#include "mesher/folds.hpp"
#include "mesher/fragments.hpp"
#include "mesher/memory.hpp"
#include "mesher/mend.hpp"
#include "mesher/plan.hpp"
#include "struts/direct_mesh.hpp"

namespace meso {
namespace {

/// Visits the octree on all cores, and keeps the patches in the octree's order.
class Sweep {
 public:
  Sweep(const Grid& grid, const Plan& plan, double memoryLimit, const SourceLocation& location,
        const Context& context)
      : grid_(grid),
        plan_(plan),
        memoryLimit_(memoryLimit),
        location_(location),
        context_(context) {}

  std::vector<Patch> visit(const Octant& octant) {
    context_.throwIfCancelled();
    const std::vector<Octant> children = subdivide(grid_, octant).octants;
    std::vector<Patch> patches;
    if (octant.size == 2) {
      Block& block = blocks_.local();
      std::size_t triangles = 0;
      for (const Octant& child : children) {
        contour(grid_, child, block);
        if (!block.triangles.empty()) patches.emplace_back(block, child.first);
        triangles += block.triangles.size();
      }
      count(children.size(), triangles);
      return patches;
    }
    std::vector<std::vector<Patch>> parts(children.size());
    tbb::parallel_for(std::size_t{0}, parts.size(),
                      [&](std::size_t n) { parts[n] = visit(children[n]); });
    for (std::vector<Patch>& part : parts) {
      patches.insert(patches.end(), std::move_iterator(part.begin()),
                     std::move_iterator(part.end()));
    }
    return patches;
  }

 private:
  void count(std::size_t blocks, std::size_t triangles) {
    // A survey can miss a small, dense region.
    const auto total = static_cast<double>(triangles_ += triangles);
    if (memoryFor({.triangles = total}) > 1.25 * memoryLimit_ || total > UINT32_MAX) {
      fail(Code::tooLarge, location_,
           fmt::format("the mesh has passed {:.3g} triangles, and with them the limit of {}", total,
                       describeBytes(memoryLimit_)));
    }
    const auto done = static_cast<double>(blocksDone_ += blocks);
    if (const std::unique_lock lock(reporting_, std::try_to_lock); lock) {
      const double fraction = std::min(0.95 * done / (plan_.survey.blocks + 1), 0.98);
      if (fraction < reported_ + 0.002) return;
      reported_ = fraction;
      context_.progress("Meshing", fraction);
    }
  }

  const Grid& grid_;
  const Plan& plan_;
  double memoryLimit_;
  const SourceLocation& location_;
  const Context& context_;
  tbb::enumerable_thread_specific<Block> blocks_;
  std::atomic<std::size_t> blocksDone_ = 0, triangles_ = 0;
  std::mutex reporting_;
  double reported_ = 0;
};

/// Other shapes shed such crumbs only at the tips of needles and wedges, which are not pieces.
void warnOfCrumbs(const std::vector<MeshShell>& crumbs, const Solid& solid, double spacing,
                  const Context& context) {
  const auto* patterned = std::get_if<Solid::Patterned>(&solid.kind);
  if (crumbs.empty() || !patterned || patterned->pattern->kind() != BoundPattern::Kind::struts) {
    return;
  }
  const MeshShell& largest = *std::ranges::max_element(crumbs, {}, &MeshShell::volume);
  const Vec3 at = largest.bounds.centre();
  context.warn(diagnose(
      Code::loosePieces, solid.location,
      fmt::format("{} too thin for steps of {:.3g} mm and left out, with up to {:.2g} mm^3 near "
                  "({:.4g}, {:.4g}, {:.4g})",
                  crumbs.size() == 1 ? "a loose crumb is"
                                     : fmt::format("{} loose crumbs are", crumbs.size()),
                  spacing, largest.volume, at.x, at.y, at.z),
      "Keep them with a finer --tolerance, or agree to their loss with fragments=\"drop\"."));
}

/// One build, with the meshes that it needs on the way for true distances.
class Job {
 public:
  Job(const MeshOptions& options, const Context& context)
      : options_(options),
        context_(context),
        functions_([this](const SolidPtr& solid,
                          double tolerance) { return helperMesh(solid, tolerance); },
                   options.tolerance) {
    options_.memoryLimit = memoryAllowance(options.memoryLimit);
    for (const auto& length : {options.tolerance, options.spacing}) {
      if (length && !(*length > 0 && std::isfinite(*length))) {
        fail(Code::notPositive, {},
             fmt::format("a tolerance or spacing of {} is no length", *length),
             "Give a positive number of millimetres.");
      }
    }
    for (int axis = 0; axis < 3 && options.spacing; ++axis) {
      if (const double factor = options.stretch[axis]; !(factor > 0 && std::isfinite(factor))) {
        fail(Code::notPositive, {}, fmt::format("the spacing cannot be stretched by {}", factor));
      }
    }
  }

  MeshEstimate estimate(const SolidPtr& solid) {
    requireBounds(*solid);
    const auto direct = estimateDirectMesh(solid, options_, functions_, context_);
    // No mesh holds so many, and a survey of them would take long.
    if (direct && direct->triangles > UINT32_MAX) {
      const double all = direct->triangles / (1 - direct->generalShare);
      const FeatureSpacing features =
          featureSpacing(solid, {1, 1, 1}, functions_, options_.memoryLimit, context_);
      return {features.good, std::round(all), memoryFor({.triangles = all})};
    }
    const Plan general = plan(solid);
    double triangles = general.survey.triangles;
    if (direct) triangles = direct->triangles + direct->generalShare * triangles;
    return {options_.spacing.value_or(general.spacing), std::round(triangles),
            memoryFor({.triangles = triangles})};
  }

  Mesh mesh(const SolidPtr& solid) {
    requireBounds(*solid);
    const GeneralMesher general = [&](const SolidPtr& rest, const Context& context) {
      Plan chosen = plan(rest);
      // Short stubs alone would get finer steps than the whole lattice needs.
      if (Plan ofWhole = plan(solid); ofWhole.spacing > chosen.spacing) chosen = std::move(ofWhole);
      refuseExcess(*rest, chosen);
      for (const Diagnostic& warning : chosen.warnings) context.warn(warning);
      return execute(rest, chosen, context);
    };
    std::optional<Mesh> direct = directMesh(solid, options_, functions_, general, context_);
    return direct ? std::move(*direct) : sampledMesh(solid);
  }

  SolidFunctions& functions() { return functions_; }

 private:
  Plan plan(const SolidPtr& solid) {
    requireBounds(*solid);
    return choosePlan(solid, functions_, {options_, std::nullopt}, context_);
  }

  Mesh sampledMesh(const SolidPtr& solid) {
    const Plan chosen = plan(solid);
    refuseExcess(*solid, chosen);
    Mesh mesh = execute(solid, chosen, context_);
    if (mesh.triangles.empty()) {
      fail(Code::emptyResult, solid->location,
           chosen.warnings.empty()
               ? "nothing is left of this part"
               : fmt::format("nothing of this part shows in steps of {:.3g} mm", chosen.spacing),
           chosen.warnings.empty() ? "" : chosen.warnings[0].hint);
    }
    for (const Diagnostic& warning : chosen.warnings) context_.warn(warning);
    return mesh;
  }

  static void requireBounds(const Solid& solid) {
    if (solid.bounds.empty() || solid.bounds.size() == Vec3{}) {
      fail(Code::emptyResult, solid.location, "nothing is left of this part");
    }
    if (!solid.bounds.finite()) fail(Code::unbounded, solid.location, "this part has no end");
  }

  void refuseExcess(const Solid& solid, const Plan& plan) const {
    const double memory = memoryFor(plan.survey);
    if (memory > options_.memoryLimit) {
      fail(Code::tooLarge, solid.location,
           fmt::format("the mesh would have about {:.2g} triangles in steps of {:.3g} mm and need "
                       "about {} of memory; the limit is {}{}",
                       plan.survey.triangles, plan.spacing, describeBytes(memory),
                       describeBytes(options_.memoryLimit), plan.cause));
    }
  }

  Mesh helperMesh(const SolidPtr& solid, double tolerance) {
    if (solid->bounds.empty()) return {};
    requireBounds(*solid);
    const Context quiet{.cancelled = context_.cancelled};
    // A thread that waits in here must not take up a block of the outer mesh.
    return tbb::this_task_arena::isolate([&] {
      const Plan chosen =
          choosePlan(solid, functions_, {{.memoryLimit = options_.memoryLimit}, tolerance}, quiet);
      refuseExcess(*solid, chosen);
      return execute(solid, chosen, quiet);
    });
  }

  Mesh execute(const SolidPtr& solid, const Plan& plan, const Context& context) {
    const ImplicitPtr function = functions_.function(solid, plan.meanSpacing());
    for (int phase = 0; phase < 4; ++phase) {
      const Grid grid(solid->bounds, plan.spacing, plan.tolerance, phase, plan.stretch);
      const double finest = finestSpacing(solid->bounds, plan.stretch);
      if (grid.spacing < finest) {
        fail(Code::tooFine, solid->location,
             fmt::format("the part needs steps of {:.3g} mm, but where it lies files can hold "
                         "none under {:.2g} mm",
                         grid.spacing, finest));
      }
      context.progress("Meshing", 0);
      Sweep sweep(grid, plan, options_.memoryLimit, solid->location, context);
      std::optional<Surface> surface = join(sweep.visit(rootOctant(grid, function)));
      if (!surface) continue;
      context.throwIfCancelled();
      Clearance clearance(grid, *surface);
      settleStrays(grid, clearance, *surface);
      context.throwIfCancelled();
      warnOfCrumbs(dropSpecks(grid, surface->mesh), *solid, grid.spacing, context);
      if (plan.tolerance) holdTolerance(grid, clearance, solid, plan, surface->mesh, context);
      // Opening a fold moves its triangles, which a promised tolerance leaves little room for.
      openFolds(grid, clearance, plan.promised ? 1 : 6, *surface);
      compact(surface->mesh);
      for (Vec3& vertex : surface->mesh.vertices) vertex = grid.placed(vertex);
      context.progress("Meshing", 1);
      return std::move(surface->mesh);
    }
    fail(Code::buildFailed, solid->location, "the pieces of the mesh do not fit together",
         "Try a slightly different --spacing.");
  }

  void holdTolerance(const Grid& grid, Clearance& clearance, const SolidPtr& solid,
                     const Plan& plan, Mesh& mesh, const Context& context) {
    const Excess left =
        mend(grid, clearance, functions_.function(solid, 0), *plan.tolerance, mesh, context);
    if (left.triangles == 0 || !plan.promised) return;
    context.warn(diagnose(
        Code::toleranceMissed, solid->location,
        fmt::format("{} of {} triangles lie beyond the tolerance, the farthest by about {:.2g} mm "
                    "from the surface near ({:.4g}, {:.4g}, {:.4g})",
                    left.triangles, mesh.triangles.size(), left.distance, left.at.x, left.at.y,
                    left.at.z)));
  }

  MeshOptions options_;
  Context context_;
  SolidFunctions functions_;
};

}  // namespace

Mesh buildMesh(const SolidPtr& solid, const MeshOptions& options, const Context& context) {
  if (scene::dropsFragments(*solid)) {
    Context dropping = context;
    dropping.onWarning = [&](const Diagnostic& warning) {
      if (context.onWarning && warning.code != "loose-pieces") context.onWarning(warning);
    };
    Mesh mesh = buildMesh(scene::withFragments(solid), options, dropping);
    takeFragments(mesh, *solid, context);
    return mesh;
  }
  return Job(options, context).mesh(solid);
}

MeshEstimate estimateMesh(const SolidPtr& solid, const MeshOptions& options,
                          const Context& context) {
  return Job(options, context).estimate(scene::withFragments(solid));
}

std::function<double(const Vec3&)> depthFunction(const SolidPtr& solid, const Context& context) {
  Job job({}, context);
  // A true distance holds no pattern, and so needs the job no longer.
  const ImplicitPtr distance = job.functions().distance(solid, 2e-5 * norm(solid->bounds.size()));
  return depthOf(distance, solid->bounds);
}

}  // namespace meso
