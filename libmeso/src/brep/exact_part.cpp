// An imported part with exact faces.
#include <fmt/format.h>

#include <BRepAdaptor_Surface.hxx>
#include <BRepGProp.hxx>
#include <BRepLProp_SLProps.hxx>
#include <GProp_GProps.hxx>
#include <Precision.hxx>
#include <map>
#include <mutex>

#include "brep/faced_part.hpp"
#include "diagnostics/codes.hpp"
#include "mesher/memory.hpp"

namespace meso::brep {
namespace {

bool isFreeForm(const Body& body) {
  const std::vector<TopoDS_Face> faces = facesOf(body.outer.shape);
  return std::any_of(faces.begin(), faces.end(), [](const TopoDS_Face& face) {
    return BRepAdaptor_Surface(face, false).GetType() > GeomAbs_Torus;
  });
}

std::vector<TopoDS_Face> allFaces(const BodyList& bodies) {
  std::vector<TopoDS_Face> faces;
  for (const Shell& shell : shellsOf(bodies)) {
    for (const TopoDS_Face& face : facesOf(shell.shape)) faces.push_back(face);
  }
  return faces;
}

/// A low estimate: on a ball of radius r, a triangle covers at most 2.6 r times the tolerance.
double trianglesOf(const TopoDS_Face& face, double tolerance) {
  const BRepAdaptor_Surface surface(face);
  std::vector<double> curvatures;
  for (const double u : {0.17, 0.41, 0.63, 0.88}) {
    for (const double v : {0.17, 0.41, 0.63, 0.88}) {
      BRepLProp_SLProps at(surface,
                           std::lerp(surface.FirstUParameter(), surface.LastUParameter(), u),
                           std::lerp(surface.FirstVParameter(), surface.LastVParameter(), v), 2,
                           Precision::Confusion());
      curvatures.push_back(at.IsCurvatureDefined() ? std::abs(at.GaussianCurvature()) : 0);
    }
  }
  std::sort(curvatures.begin(), curvatures.end());
  GProp_GProps area;
  BRepGProp::SurfaceProperties(face, area);
  return std::abs(area.Mass()) * std::sqrt(curvatures[curvatures.size() / 2]) / (2.6 * tolerance);
}

/// The kernel would work for many minutes even at the `finest` tolerance that it is given.
void requireRoom(const BodyList& bodies, double tolerance, double finest, const std::string& name) {
  constexpr double quicklyMade = 1e5, bytesPerTriangle = 500;
  double atFinest = 0;
  for (const TopoDS_Face& face : allFaces(bodies)) atFinest += trianglesOf(face, finest);
  const double triangles = atFinest * finest / tolerance;
  const double memory = bytesPerTriangle * triangles, limit = memoryAllowance(0);
  if (atFinest < quicklyMade || !(memory > limit)) return;
  fail(Code::tooLarge, {name},
       fmt::format("the faces of '{}' would take about {:.2g} triangles at this tolerance, and "
                   "about {} of memory; the limit is {}",
                   name, triangles, describeBytes(memory), describeBytes(limit)),
       "Use a coarser --tolerance.");
}

class ExactPart : public FacedPart {
 public:
  ExactPart(BodyList bodies, std::string name, const Context& context)
      : FacedPart(allFaces(bodies), std::move(name)),
        solid_(std::make_shared<ExactSolid::Bodies>(ExactSolid::Bodies{std::move(bodies)})) {
    // Of an assembly, only one body may be wanted.
    if (solid_.bodies().list.size() == 1) cachedBounds(context);
  }

  Bounds bounds() const override { return cachedBounds({}); }
  std::shared_ptr<const Mesh> mesh(double tolerance) const override {
    // Finer than this is below the accuracy of the file's own edges.
    const double finest = 1e-6 * norm(bounds().size());
    if (tolerance > 0 && tolerance < finest) {
      guarded([&] { requireRoom(solid_.bodies().list, tolerance, finest, name()); });
    }
    return cachedMesh(std::max(tolerance, finest), {});
  }
  const ExactSolid* exact() const override { return &solid_; }

 private:
  Bounds cachedBounds(const Context& context) const {
    const std::lock_guard lock(boundsMutex_);
    if (!bounds_) bounds_ = guarded([&] { return searchedBounds(context); });
    return *bounds_;
  }

  Bounds searchedBounds(const Context& context) const {
    const BodyList& list = solid_.bodies().list;
    Bounds bounds = tightBoundsOf(list);
    if (std::none_of(list.begin(), list.end(), isFreeForm)) return bounds;
    // The kernel's box can be far too large around trimmed free-form faces.
    const double tolerance = 4e-4 * norm(bounds.size());
    Bounds ofMesh;
    for (const Vec3& vertex : cachedMesh(tolerance, context)->vertices) ofMesh.add(vertex);
    for (int axis = 0; axis < 3; ++axis) {
      const auto side = [&](double ofKernel, double ofVertices, double outward) {
        const double excess = (ofKernel - ofVertices) * outward;
        return excess < 1e-6 ? ofVertices : ofVertices + std::min(excess, tolerance) * outward;
      };
      bounds.low[axis] = side(bounds.low[axis], ofMesh.low[axis], -1);
      bounds.high[axis] = side(bounds.high[axis], ofMesh.high[axis], 1);
    }
    return bounds;
  }

  std::shared_ptr<const Mesh> cachedMesh(double tolerance, const Context& context) const {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<const Mesh>& mesh = meshes_[tolerance];
    if (mesh) return mesh;
    return mesh = std::make_shared<Mesh>(
               guarded([&] { return tessellate(solid_.bodies().list, tolerance, context); }));
  }

  template <class Step>
  std::invoke_result_t<Step> guarded(const Step& step) const {
    try {
      return translatingFailures(step);
    } catch (const KernelFailure& failure) {
      fail(Code::badPart, {name()},
           fmt::format("'{}' holds a damaged solid: {}", name(), failure.what()));
    }
  }

  ExactSolid solid_;
  mutable std::optional<Bounds> bounds_;
  mutable std::mutex boundsMutex_, mutex_;
  mutable std::map<double, std::shared_ptr<const Mesh>> meshes_;
};

}  // namespace

std::shared_ptr<const ImportedPart> makeExactPart(BodyList bodies, const std::string& name,
                                                  const Context& context) {
  return std::make_shared<ExactPart>(std::move(bodies), name, context);
}

}  // namespace meso::brep

namespace meso {

const ExactSolid* exactSolidOf(const ImportedPart& part) {
  const auto* faced = dynamic_cast<const brep::FacedPart*>(&part);
  return faced == nullptr ? nullptr : faced->exact();
}

}  // namespace meso
