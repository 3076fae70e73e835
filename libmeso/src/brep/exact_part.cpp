// An imported part with exact faces.
#include <fmt/format.h>

#include <BRepAdaptor_Surface.hxx>
#include <map>
#include <mutex>

#include "brep/faced_part.hpp"
#include "diagnostics/codes.hpp"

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
    return cachedMesh(std::max(tolerance, 1e-6 * norm(bounds().size())), {});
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
