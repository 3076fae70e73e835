// What parts with exact faces share, whether or not those enclose a solid.
#pragma once

#include <string>

#include "brep/kernel.hpp"

namespace meso::brep {

class FacedPart : public ImportedPart {
 public:
  /// `name` is for messages.
  FacedPart(std::vector<TopoDS_Face> faces, std::string name)
      : faces_(std::move(faces)), name_(std::move(name)) {}

  std::optional<double> millimetresPerUnit() const override { return 1.0; }
  std::size_t faceCount() const final { return faces_.size(); }
  std::function<Vec3(const Vec2&)> face(std::size_t number) const final;

  /// Null if the faces enclose nothing.
  virtual const ExactSolid* exact() const { return nullptr; }
  const std::vector<TopoDS_Face>& faces() const { return faces_; }
  const std::string& name() const { return name_; }

 private:
  std::vector<TopoDS_Face> faces_;
  std::string name_;
};

/// A part of faces that enclose nothing. Asking it for its solid throws `bad-part` with `fault`.
std::shared_ptr<const ImportedPart> makeOpenPart(const TopoDS_Shape& shape, const std::string& name,
                                                 const std::string& fault);

}  // namespace meso::brep
