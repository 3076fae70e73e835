#include "cad_file.hpp"

#include <fmt/format.h>

#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Compound.hxx>
#include <algorithm>
#include <map>

#include "brep/faced_part.hpp"
#include "brep/sewing.hpp"
#include "cad_formats.hpp"
#include "diagnostics/codes.hpp"
#include "field/table_text.hpp"
#include "mesh/overlaps.hpp"
#include "mesh_file.hpp"
#include "scene/box_tree.hpp"
#include "scene/imports.hpp"

namespace meso {
namespace {

using brep::BodyList;
using brep::KernelFailure;

/// A part with the unit and the names that its file gives it.
class CadPart final : public brep::FacedPart, public scene::ConvertedPart {
 public:
  /// `names` has one for each body of `geometry`, which is a FacedPart.
  CadPart(std::shared_ptr<const ImportedPart> geometry, std::vector<std::string> names,
          std::optional<double> unit)
      : FacedPart(dynamic_cast<const FacedPart&>(*geometry)),
        geometry_(std::move(geometry)),
        names_(std::move(names)),
        unit_(unit) {}

  std::optional<double> millimetresPerUnit() const override {
    return unit_ ? std::optional(1.0) : std::nullopt;
  }
  double conversion() const override { return unit_.value_or(1); }
  Bounds bounds() const override { return geometry_->bounds(); }
  std::shared_ptr<const Mesh> mesh(double tolerance) const override {
    return geometry_->mesh(tolerance);
  }
  const ExactSolid* exact() const override { return exactSolidOf(*geometry_); }
  std::vector<std::string> bodyNames() const override { return names_; }

  std::shared_ptr<const ImportedPart> pick(std::span<const std::size_t> numbers,
                                           const Context& context) const override {
    if (numbers.size() >= names_.size()) return std::make_shared<CadPart>(geometry_, names_, unit_);
    BodyList bodies;
    std::vector<std::string> names;
    for (const std::size_t number : numbers) {
      bodies.push_back(exact()->bodies().list.at(number));
      names.push_back(names_[number]);
    }
    return std::make_shared<CadPart>(brep::makeExactPart(std::move(bodies), name(), context),
                                     std::move(names), unit_);
  }

 private:
  std::shared_ptr<const ImportedPart> geometry_;
  std::vector<std::string> names_;
  std::optional<double> unit_;
};

std::size_t countOf(const TopoDS_Shape& shape, TopAbs_ShapeEnum kind,
                    TopAbs_ShapeEnum outside = TopAbs_SHAPE) {
  std::size_t count = 0;
  for (TopExp_Explorer found(shape, kind, outside); found.More(); found.Next()) ++count;
  return count;
}

std::string commonPath(std::string a, const std::string& b) {
  while (!a.empty() && !(b + "/").starts_with(a + "/")) {
    const std::size_t slash = a.rfind('/');
    a.erase(slash == std::string::npos ? 0 : slash);
  }
  return a;
}

/// Makes the bodies of a file: first its solids, then what its loose faces enclose.
class BodyMaker {
 public:
  BodyMaker(const CadFile& file, const Context& context) : curves(file.curves), context_(context) {
    BRep_Builder().MakeCompound(all);
    for (const CadItem& item : file.items) BRep_Builder().Add(all, item.shape);
    for (const TopoDS_Face& face : brep::facesOf(all)) {
      TopLoc_Location place;
      if (BRep_Tool::Surface(face, place).IsNull()) {
        throw KernelFailure("it has a face without an exact surface");
      }
    }
    std::map<std::size_t, std::vector<Surface>> ofOwner;
    for (const CadItem& item : file.items) {
      context.throwIfCancelled();
      curves += countOf(item.shape, TopAbs_EDGE, TopAbs_FACE);
      Surface loose{item.name, item.owner, takeSolids(item)};
      if (!loose.shells.empty()) sew(loose);
      if (loose.shells.empty()) continue;
      if (!item.solid.empty()) throw KernelFailure(fmt::format("its {} is not closed", item.solid));
      ofOwner[item.owner].push_back(std::move(loose));
    }
    // Some programs make a group or a product of every face.
    std::vector<Surface> rest;
    for (const auto& entry : ofOwner) {
      Surface left = sewnTogether(entry.second);
      if (!left.shells.empty()) rest.push_back(std::move(left));
    }
    open = sewnTogether(rest).shells;
    for (const auto& entry : closed_) addNested(entry.second);
  }

  TopoDS_Compound all;
  BodyList bodies;
  std::vector<std::string> names;
  std::vector<TopoDS_Shell> open;
  std::size_t curves = 0;

 private:
  struct Surface {
    std::string name;
    std::size_t owner = 0;
    std::vector<TopoDS_Shell> shells;
  };
  struct Closed {
    std::vector<std::string> names;
    std::vector<brep::Shell> shells;
  };

  /// The mesher closes the slits that sliver faces leave.
  bool isClosed(const TopoDS_Shape& solid) const {
    bool closed = true;
    for (TopExp_Explorer shell(solid, TopAbs_SHELL); shell.More(); shell.Next()) {
      closed = closed && BRep_Tool::IsClosed(shell.Current());
    }
    if (closed) return true;
    try {
      brep::tessellate(brep::bodiesOf(solid), 4e-4 * norm(brep::boundsOf(solid).size()), context_);
      return true;
    } catch (const KernelFailure&) {
      return false;
    }
  }

  /// Gives the item's other faces.
  std::vector<TopoDS_Shell> takeSolids(const CadItem& item) {
    std::vector<TopoDS_Shell> loose = brep::looseShellsOf(item.shape);
    for (TopExp_Explorer solid(item.shape, TopAbs_SOLID); solid.More(); solid.Next()) {
      if (countOf(solid.Current(), TopAbs_FACE) == 0) continue;
      constexpr double largest = 1e12;
      if (!(norm(brep::boundsOf(solid.Current()).size()) < largest)) {
        throw KernelFailure("it has a solid without an end");
      }
      if (isClosed(solid.Current())) {
        for (brep::Body& body : brep::bodiesOf(solid.Current())) {
          bodies.push_back(std::move(body));
          names.push_back(item.name);
        }
        continue;
      }
      Surface faces{item.name, item.owner, {}};
      for (TopExp_Explorer shell(solid.Current(), TopAbs_SHELL); shell.More(); shell.Next()) {
        faces.shells.push_back(TopoDS::Shell(shell.Current()));
      }
      sew(faces);
      if (faces.shells.empty()) continue;
      throw KernelFailure(
          fmt::format("its {} is not closed", item.solid.empty() ? "solid" : item.solid));
    }
    return loose;
  }

  /// Leaves in `surface` what stays open.
  void sew(Surface& surface) {
    brep::Sewn sewn = brep::sew(surface.shells, context_);
    for (brep::Shell& shell : sewn.closed) {
      closed_[surface.owner].names.push_back(surface.name);
      closed_[surface.owner].shells.push_back(std::move(shell));
    }
    surface.shells = std::move(sewn.open);
  }

  Surface sewnTogether(const std::vector<Surface>& surfaces) {
    if (surfaces.empty()) return {};
    Surface whole = surfaces[0];
    for (std::size_t n = 1; n < surfaces.size(); ++n) {
      whole.name = commonPath(whole.name, surfaces[n].name);
      whole.shells.insert(whole.shells.end(), surfaces[n].shells.begin(), surfaces[n].shells.end());
    }
    if (surfaces.size() > 1) sew(whole);
    return whole;
  }

  void addNested(const Closed& closed) {
    const std::vector<std::size_t> owners = brep::bodiesAround(closed.shells, context_);
    std::vector<std::size_t> numbers(owners.size());
    for (std::size_t n = 0; n < owners.size(); ++n) {
      if (owners[n] != n) continue;
      numbers[n] = bodies.size();
      bodies.push_back({closed.shells[n], {}});
      names.push_back(closed.names[n]);
    }
    for (std::size_t n = 0; n < owners.size(); ++n) {
      if (owners[n] != n) bodies[numbers[owners[n]]].voids.push_back(reversed(closed.shells[n]));
    }
  }

  const Context& context_;
  /// By owner.
  std::map<std::size_t, Closed> closed_;
};

std::string placeText(const Vec3& at) {
  return fmt::format("({:.6g}, {:.6g}, {:.6g})", at.x + 0.0, at.y + 0.0, at.z + 0.0);
}

/// The kernel reads faces that do not meet without a word, and their volume means nothing.
void requireFacesMeet(const BodyMaker& made, const std::string& name, const Context& context) {
  const double whole = norm(brep::boundsOf(made.bodies).size());
  bool warned = false;
  for (std::size_t n = 0; n < made.bodies.size(); ++n) {
    context.throwIfCancelled();
    for (const brep::Shell& shell : brep::shellsOf({made.bodies[n]})) {
      const brep::Gap gap = brep::widestGap(shell);
      if (gap.width <= 0.01 * norm(shell.bounds.size())) continue;
      const std::string fault =
          fmt::format("the faces of body {} do not meet near {}", n + 1, placeText(gap.place));
      if (!(gap.width <= 0.002 * whole)) throw KernelFailure(fault);
      if (std::exchange(warned, true)) continue;
      context.warn(diagnose(Code::imperfectMesh, {name}, fmt::format("in '{}', {}", name, fault),
                            "Check the result, or export the part again."));
    }
  }
}

/// Empty if the bodies are what the file means.
std::string lackOf(const CadFile& file, const BodyMaker& made) {
  const bool solids = countOf(made.all, TopAbs_SOLID) > 0;
  for (const TopoDS_Shell& shell : made.open) {
    const std::optional<brep::Gap> hole = brep::holeOf(shell);
    if (solids || !hole) continue;
    return fmt::format(
        "it holds {}: {} leave an opening {:.3g} long near {}",
        made.bodies.empty() ? "no solid and no closed surface" : "a surface that does not close",
        counted(shell.NbChildren(), "face"), hole->width, placeText(hole->place));
  }
  if (!made.bodies.empty()) return {};
  if (!file.lack.empty()) return file.lack;
  return made.open.empty() && made.curves > 0 ? "it holds only curves, and no solid"
                                              : "it holds no solid and no closed surface";
}

void warnOfLeftOut(std::vector<std::string> things, const BodyMaker& made, const std::string& name,
                   const Context& context) {
  std::size_t faces = 0;
  for (const TopoDS_Shell& shell : made.open) faces += shell.NbChildren();
  if (faces > 0) things.push_back(counted(faces, "face") + " of open surfaces");
  if (made.curves > 0) things.push_back(counted(made.curves, "loose curve"));
  if (things.empty()) return;
  context.warn(diagnose(Code::imperfectMesh, {name},
                        fmt::format("left out of '{}': {}", name, fmt::join(things, ", ")),
                        "If they belong to the part, export them as visible, exact solids."));
}

}  // namespace

std::shared_ptr<const ImportedPart> cadPart(const std::string& name, std::string_view kind,
                                            const std::function<CadFile()>& read,
                                            const Context& context) {
  std::string cause;
  const auto fault = [&] {
    return fmt::format("cannot read '{}' as {} part: {}", name, kind, cause);
  };
  try {
    const CadFile file = read();
    BodyMaker made(file, context);
    cause = lackOf(file, made);
    if (cause.empty()) {
      requireFacesMeet(made, name, context);
      warnOfLeftOut(file.leftOut, made, name, context);
      return std::make_shared<CadPart>(brep::makeExactPart(std::move(made.bodies), name, context),
                                       std::move(made.names), file.unit);
    }
    // A mapped system can use its faces all the same.
    if (countOf(made.all, TopAbs_FACE) > 0) {
      return std::make_shared<CadPart>(brep::makeOpenPart(made.all, name, fault()),
                                       std::vector<std::string>(), file.unit);
    }
  } catch (const DamagedFile& damage) {
    cause = damage.what();
  } catch (const KernelFailure& failure) {
    cause = failure.what();
  } catch (const Standard_Failure& failure) {
    cause = fmt::format("its geometry is damaged ({})", failure.DynamicType()->Name());
  }
  fail(Code::badPart, {name}, fault());
}

Measures measureCadPart(const ImportedPart& part, const Context& context) {
  Measures exact = measure(*exactSolidOf(part));
  exact.bounds = part.bounds();
  std::vector<Bounds> boxes;
  for (const brep::Body& body : exactSolidOf(part)->bodies().list)
    boxes.push_back(body.outer.bounds);
  const scene::BoxTree tree(boxes);
  if (std::all_of(boxes.begin(), boxes.end(),
                  [&](const Bounds& box) { return tree.count(box) <= 1; })) {
    return exact;
  }
  const double tolerance =
      std::min(1e-4 * norm(exact.bounds.size()), 0.02 * exact.volume / exact.area);
  const std::shared_ptr<const Mesh> mesh = part.mesh(tolerance);
  const std::optional<UnitedSurface> surface = uniteShells(*mesh, context);
  if (!surface) return exact;
  const Measures apart = measure(*mesh), united = surface->measures();
  // The triangles of curved faces that touch reach into each other, by less than the tolerance.
  if (surface->sharedVolume <= tolerance * (apart.area - united.area) / 4) return exact;
  exact.volume *= united.volume / apart.volume;
  exact.area *= united.area / apart.area;
  exact.bodies = united.bodies;
  exact.voids = united.voids;
  return exact;
}

std::string joinedPath(const std::string& path, std::string_view name) {
  const std::string text = nameOfBody(name);
  return text.empty() || path.empty() ? path + text : path + "/" + text;
}

std::string counted(std::size_t count, std::string_view thing) {
  return fmt::format("{} {}{}", count, thing, count == 1 ? "" : "s");
}

std::string narrowText(const std::string& bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) return bytes.substr(3);
  if (!bytes.starts_with("\xFF\xFE") && !bytes.starts_with("\xFE\xFF")) return bytes;
  std::string storage;
  const std::string_view whole(bytes.data(), bytes.size() / 2 * 2);
  const std::optional<std::string_view> text = field::decodeText(whole, storage);
  if (!text) throw KernelFailure("it begins as UTF-16, but does not go on so");
  return std::string(*text);
}

}  // namespace meso
