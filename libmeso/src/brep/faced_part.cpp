#include "brep/faced_part.hpp"

#include <fmt/format.h>

#include <BRepAdaptor_Surface.hxx>
#include <BRepGProp.hxx>
#include <GProp_GProps.hxx>

#include "brep/face_parameters.hpp"
#include "brep/part_faces.hpp"
#include "diagnostics/codes.hpp"

namespace meso::brep {
namespace {

class OpenPart final : public FacedPart {
 public:
  OpenPart(const TopoDS_Shape& shape, std::string name, std::string fault)
      : FacedPart(facesOf(shape), std::move(name)), fault_(std::move(fault)) {}

  Bounds bounds() const override { refuse(); }
  std::shared_ptr<const Mesh> mesh(double) const override { refuse(); }

 private:
  [[noreturn]] void refuse() const { fail(Code::badPart, {name()}, fault_); }

  std::string fault_;
};

std::string_view kindOf(const TopoDS_Face& face) {
  // In the order of GeomAbs_SurfaceType.
  constexpr std::array names{"plane",  "cylinder",   "cone",      "sphere", "torus", "spline",
                             "spline", "revolution", "extrusion", "offset", "other"};
  return names.at(BRepAdaptor_Surface(face, false).GetType());
}

Vec2 lengthsOf(const std::function<Vec3(const Vec2&)>& face) {
  constexpr int steps = 256;
  Vec2 lengths;
  for (int n = 0; n < steps; ++n) {
    const double from = 1.0 * n / steps, to = (n + 1.0) / steps;
    lengths.x += norm(face({to, 0.5}) - face({from, 0.5}));
    lengths.y += norm(face({0.5, to}) - face({0.5, from}));
  }
  return lengths;
}

}  // namespace

std::function<Vec3(const Vec2&)> FacedPart::face(std::size_t number) const {
  if (number >= faces_.size()) return nullptr;
  try {
    return parametersAcross(faces_[number]);
  } catch (const Standard_Failure& failure) {
    fail(Code::badPart, {name_},
         fmt::format("face {} of '{}' is damaged ({})", number + 1, name_,
                     failure.DynamicType()->Name()));
  }
}

std::shared_ptr<const ImportedPart> makeOpenPart(const TopoDS_Shape& shape, const std::string& name,
                                                 const std::string& fault) {
  return std::make_shared<OpenPart>(shape, name, fault);
}

}  // namespace meso::brep

namespace meso {

std::vector<FaceSummary> describeFaces(const ImportedPart& part) {
  const auto* faced = dynamic_cast<const brep::FacedPart*>(&part);
  std::vector<FaceSummary> summaries;
  for (std::size_t n = 0; faced != nullptr && n < faced->faceCount(); ++n) {
    const TopoDS_Face& face = faced->faces()[n];
    const Vec2 lengths = brep::lengthsOf(part.face(n));
    GProp_GProps sums;
    BRepGProp::SurfaceProperties(face, sums, 1e-6);
    summaries.push_back(
        {brep::kindOf(face), sums.Mass(), brep::toVec3(sums.CentreOfMass().XYZ()), lengths});
  }
  return summaries;
}

}  // namespace meso
