#include "mesher/plan.hpp"

#include <fmt/format.h>

#include <span>

#include "diagnostics/codes.hpp"
#include "mesher/feature_size.hpp"

namespace meso {
namespace {

/// Steps along the diagonal of a part with no small feature, by default and with a tolerance.
constexpr double defaultSteps = 100, fewestSteps = 16;
/// Half of the promised 1%, since a survey sees a sample and imports have an error of their own.
constexpr double volumeTolerance = 0.005;
/// Less for surface cells, where the error of a solved thickness or density adds to it.
constexpr double surfaceVolumeTolerance = 0.004;
/// Refinement that nothing was promised of stops at this many triangles.
constexpr double cheapTriangles = 1e6;
/// The same for a mesh that only serves to measure distances, each of which its triangles slow.
constexpr double cheapHelperTriangles = 2.5e5;

/// A detail that would take more triangles than this, and over twice as many, is given up.
constexpr double detailTriangles = 5e6;

/// By what factor to shrink the spacing for an error that goes with its square.
double shrinkage(double error, double allowed) {
  return error <= allowed ? 1 : std::clamp(0.93 * std::sqrt(allowed / error), 0.25, 0.85);
}

/// A wedge sharper than 25 degrees, as where a ball grazes a face, has a strip of missed layer at
/// any spacing. That is a small share of the area, while a missed wall is a large one.
bool missesWalls(const Survey& survey) { return survey.missedArea > 0.01 * survey.area; }

double refinement(const Survey& survey, const PlanOptions& options, bool probed) {
  double factor = 1;
  if (options.tolerance) {
    factor = shrinkage(survey.highDeviation, *options.tolerance);
    if (survey.missedThickness <= *options.tolerance) return factor;
  } else if (survey.volume > 0) {
    const double allowed = probed ? surfaceVolumeTolerance : volumeTolerance;
    factor = std::min(shrinkage(std::abs(survey.volumeError), allowed * survey.volume),
                      shrinkage(survey.meanDeviation * survey.area, 0.03 * survey.volume));
  }
  const double budget = options.helperTolerance ? cheapHelperTriangles : cheapTriangles;
  const bool cheap = 2 * survey.triangles < budget;
  if (cheap && options.helperTolerance) {
    const double affordable = std::sqrt(survey.triangles / budget);
    factor = std::min(
        factor, std::max(shrinkage(survey.meanDeviation, *options.helperTolerance), affordable));
  }
  if (missesWalls(survey)) return std::min(factor, 0.6);
  // Where a boundary cuts surface cells there are slivers at any spacing.
  if (cheap && survey.thinArea + survey.missedArea > (probed ? 0.04 : 1e-4) * survey.area)
    return std::min(factor, 0.7);
  // Blocks that may hold surface and show none may hold a thread of it.
  if (survey.triangles == 0 && survey.blocks > 0 && survey.blocks < 1e4) return 0.5;
  return factor;
}

using Details = std::span<const FeatureSpacing::Found>;

/// The factor that keeps the finest detail that can be afforded.
double refinementFor(Details details, const Plan& plan, double budget) {
  const double affordable = std::min(std::sqrt(plan.survey.triangles / budget), 0.7);
  const auto finest = std::ranges::lower_bound(details, affordable * plan.spacing, {},
                                               &FeatureSpacing::Found::needed);
  return finest == details.end() ? 1 : std::min(finest->needed / plan.spacing, 1.0);
}

std::string describe(const char* what, double thickness, const Vec3& at) {
  return fmt::format("{} of about {:.2g} mm near ({:.4g}, {:.4g}, {:.4g})", what, thickness, at.x,
                     at.y, at.z);
}

Diagnostic tooThin(const SourceLocation& location, const char* what, double thickness,
                   const Vec3& at, double spacing) {
  return diagnose(Code::thinFeature, location,
                  fmt::format("{} is too thin for steps of {:.3g} mm, and may be broken or missing",
                              describe(what, thickness, at), spacing));
}

/// Adds the warning for the thinnest strut, if it needs one.
void warnOfStrut(const FeatureSpacing::Found& strut, const PlanOptions& options, Plan& plan) {
  if (plan.spacing > strut.needed * (1 + 1e-9)) {
    Diagnostic& warning = plan.warnings.emplace_back(
        tooThin(strut.solid->location, strut.what, strut.thickness, strut.at, plan.spacing));
    warning.hint = fmt::format("Keep it with --spacing {:.2g}.", 0.95 * strut.needed);
  } else if (strut.thickness < options.tolerance.value_or(0)) {
    plan.warnings.push_back(
        diagnose(Code::thinFeature, strut.solid->location,
                 fmt::format("{} is thinner than the tolerance of {:.3g} mm, and may be misshapen",
                             describe(strut.what, strut.thickness, strut.at), *options.tolerance)));
  }
}

}  // namespace

double memoryFor(const Survey& survey) { return 90 * survey.triangles; }

Plan choosePlan(const SolidPtr& solid, SolidFunctions& functions, const PlanOptions& options,
                const Context& context) {
  Plan plan;
  const double longest = std::max({options.stretch.x, options.stretch.y, options.stretch.z});
  if (options.spacing) plan.stretch = options.stretch / longest;
  const FeatureSpacing features =
      featureSpacing(solid, plan.stretch, functions, options.memoryLimit, context);
  const std::optional<FeatureSpacing::Found>& strut = features.thinnestStrut;
  std::vector<FeatureSpacing::Found> details = features.details;
  if (features.neck) details.push_back(*features.neck);
  std::ranges::stable_sort(details, {}, &FeatureSpacing::Found::needed);
  std::erase_if(details, [&](const auto& detail) {
    return detail.thickness <= options.tolerance.value_or(0);
  });
  const double detailBudget = std::min(options.helperTolerance ? cheapTriangles : detailTriangles,
                                       options.memoryLimit / memoryFor({.triangles = 2}));
  const double diagonal = norm(solid->bounds.size());
  if (options.spacing) {
    plan.spacing = *options.spacing * longest;
  } else if (options.tolerance) {
    plan.tolerance = options.tolerance;
    plan.promised = true;
    plan.spacing = std::min(std::max(features.needed, *options.tolerance), diagonal / fewestSteps);
    if (strut && strut->thickness >= *options.tolerance) {
      plan.spacing = std::min(plan.spacing, strut->needed);
    }
  } else {
    plan.spacing = std::min(features.good, diagonal / defaultSteps);
  }
  // Only a feature that would be lost is a reason to refuse a part for lying far out.
  const double possible = std::min(finestSpacing(solid->bounds), features.needed);
  if (!options.spacing) plan.spacing = std::max(plan.spacing, possible);
  const double shortest = plan.spacing * std::min({plan.stretch.x, plan.stretch.y, plan.stretch.z});
  if (!(shortest > 1e-12 * diagonal)) {
    fail(Code::tooLarge, options.spacing ? solid->location : features.location,
         fmt::format("steps of {:.3g} mm over a part of {:.3g} mm are too many to count", shortest,
                     diagonal),
         "Use a coarser --tolerance or --spacing, or larger features.");
  }

  const double finest = plan.spacing / (options.tolerance ? 1e4 : 32);
  for (bool first = true;; first = false) {
    const Grid grid(solid->bounds, plan.spacing, plan.tolerance, 0, plan.stretch);
    plan.survey = survey(grid, functions.function(solid, plan.meanSpacing()),
                         functions.function(solid, 0), context);
    if (options.spacing || memoryFor(plan.survey) > options.memoryLimit) break;
    double factor = refinement(plan.survey, options, features.probed);
    if (plan.spacing * factor < finest) factor = 1;
    if (first) factor = std::min(factor, refinementFor(details, plan, detailBudget));
    const double next = std::max(plan.spacing * factor, finestSpacing(solid->bounds));
    if (next > 0.99 * plan.spacing) break;
    plan.spacing = next;
  }

  // In a small mesh a nick in an edge or a blunt tip shows, and is cheap to mend.
  if (!options.spacing && !options.tolerance && !options.helperTolerance &&
      plan.survey.triangles < cheapTriangles / 2) {
    plan.tolerance = std::max(plan.spacing / 12, 2 * plan.survey.highDeviation);
  }

  // Thin struts set the step by what keeps the thinnest whole, or by the shape of a typical one.
  if (strut && (plan.spacing == strut->needed ||
                (plan.spacing == features.good && strut->needed == features.needed))) {
    plan.cause = ", and " + describe(strut->what, strut->thickness, strut->at) + " sets the step";
  }
  std::erase_if(details, [](const auto& detail) { return detail.quiet; });
  if (strut) warnOfStrut(*strut, options, plan);
  if (strut && !plan.warnings.empty() && strut->needed <= features.needed) return plan;
  if (plan.spacing > features.needed * (1 + 1e-9)) {
    plan.warnings.push_back(diagnose(
        Code::thinFeature, features.location,
        fmt::format("this is too thin for steps of {:.3g} mm, and may be broken or missing; it "
                    "needs steps of {:.3g} mm",
                    plan.spacing, features.needed)));
  } else if (!details.empty() && details[0].needed < 0.8 * plan.spacing) {
    const FeatureSpacing::Found& detail = details[0];
    Diagnostic& warning = plan.warnings.emplace_back(
        tooThin(detail.solid->location, detail.what, detail.thickness, detail.at, plan.spacing));
    warning.hint = fmt::format("Keep it with --spacing {:.2g}.", detail.needed);
  } else if (!options.spacing && !options.tolerance &&
             std::abs(plan.survey.volumeError) > 0.01 * plan.survey.volume &&
             plan.survey.volume > 0) {
    plan.warnings.push_back(diagnose(
        Code::thinFeature, solid->location,
        fmt::format(
            "at steps of {:.3g} mm, the finest that serve here, the volume is off by about {:.1f}%",
            plan.spacing, 100 * plan.survey.volumeError / plan.survey.volume)));
  } else if (missesWalls(plan.survey)) {
    plan.warnings.push_back(tooThin(solid->location, "a wall or gap", plan.survey.missedThickness,
                                    plan.survey.missedAt, plan.spacing));
  }
  if (features.neck && plan.warnings.empty()) warnOfStrut(*features.neck, options, plan);
  return plan;
}

}  // namespace meso
