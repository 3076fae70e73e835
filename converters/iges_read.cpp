// IGES 5.3. The kernel translates single solids and faces. Subfigures, groups and their transforms
// are followed here, since it cannot scale or mirror them, and keeps no names.
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <BRepBuilderAPI_GTransform.hxx>
#include <BRepBuilderAPI_Transform.hxx>
#include <BRep_Builder.hxx>
#include <IGESBasic_Group.hxx>
#include <IGESBasic_Name.hxx>
#include <IGESBasic_SingularSubfigure.hxx>
#include <IGESBasic_SubfigureDef.hxx>
#include <IGESControl_Reader.hxx>
#include <IGESData_BasicEditor.hxx>
#include <IGESData_IGESModel.hxx>
#include <IGESGeom_TransformationMatrix.hxx>
#include <IGESSolid_EdgeList.hxx>
#include <IGESSolid_Loop.hxx>
#include <IGESSolid_SolidAssembly.hxx>
#include <IGESSolid_SolidInstance.hxx>
#include <IGESSolid_VertexList.hxx>
#include <IGESToBRep.hxx>
#include <Interface_Check.hxx>
#include <Interface_EntityIterator.hxx>
#include <Interface_Graph.hxx>
#include <TCollection_HAsciiString.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS_Compound.hxx>
#include <XSControl_WorkSession.hxx>
#include <cstdio>
#include <cstring>
#include <map>

#include "cad_file.hpp"
#include "cad_formats.hpp"
#include "entity_graph.hpp"
#include "mesh_file.hpp"
#include "step_session.hpp"

namespace meso {
namespace {

using brep::KernelFailure;
using Entity = Handle(IGESData_IGESEntity);

/// The kernel reads IGES only from a path.
void load(IGESControl_Reader& reader, const std::string& text) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(fdopen(memfd_create("part", MFD_CLOEXEC), "w"),
                                                   std::fclose);
  if (!file || std::fwrite(text.data(), 1, text.size(), file.get()) != text.size() ||
      std::fflush(file.get()) != 0) {
    throw KernelFailure(fmt::format("there is no room for a copy ({})", std::strerror(errno)));
  }
  const std::string path = fmt::format("/proc/self/fd/{}", fileno(file.get()));
  if (reader.ReadFile(path.c_str()) != IFSelect_RetDone) {
    throw KernelFailure("its text does not follow the syntax of IGES");
  }
}

/// In millimetres. The flag 3 leaves the unit to its name, which the kernel does not look at.
double settleUnit(IGESData_IGESModel& model) {
  IGESData_GlobalSection global = model.GlobalSection();
  if (global.UnitFlag() == 3 || global.UnitFlag() < 1 || global.UnitFlag() > 11) {
    TCollection_AsciiString name = global.UnitName() ? global.UnitName()->String() : "";
    name.UpperCase();
    name.RemoveAll(' ');
    const int flag = IGESData_BasicEditor::UnitNameFlag(name.ToCString());
    if (flag == 0) {
      throw KernelFailure(fmt::format("its unit, {} '{}', is none that IGES defines",
                                      global.UnitFlag(), joinedPath("", name.ToCString())));
    }
    global.SetUnitFlag(flag);
    model.SetGlobalSection(global);
  }
  return IGESData_BasicEditor::UnitFlagValue(global.UnitFlag());
}

TopoDS_Shape placed(const TopoDS_Shape& shape, const Transform& place) {
  if (place == Transform{}) return shape;
  const auto& [x, y, z] = place.axes;
  const Vec3& o = place.origin;
  const double scale = std::cbrt(place.determinant());
  if (!(std::abs(scale) > 1e-9 && std::isfinite(scale + norm(o)))) {
    throw KernelFailure("one of its transforms flattens a shape");
  }
  // Matrices are often written to six digits or fewer.
  double skew = 0;
  for (int a = 0; a < 3; ++a) {
    skew = std::max({skew, std::abs(norm(place.axes[a]) / std::abs(scale) - 1),
                     std::abs(dot(place.axes[a], place.axes[(a + 1) % 3])) / scale / scale});
  }
  if (skew > 1e-3) {
    const gp_Mat axes(brep::toPoint(x).XYZ(), brep::toPoint(y).XYZ(), brep::toPoint(z).XYZ());
    return BRepBuilderAPI_GTransform(shape, gp_GTrsf(axes, brep::toPoint(o).XYZ()), true);
  }
  gp_Trsf map;
  map.SetValues(x.x, y.x, z.x, o.x, x.y, y.y, z.y, o.y, x.z, y.z, z.z, o.z);
  if (std::abs(scale - 1) > 1e-4) return BRepBuilderAPI_Transform(shape, map, true);
  map.SetScaleFactor(1);
  return shape.Moved(map);
}

std::string nameOf(const Entity& entity, bool orLabel) {
  for (auto property = entity->Properties(); property.More(); property.Next()) {
    const auto name = Handle(IGESBasic_Name)::DownCast(property.Value());
    if (name && name->Value()) return name->Value()->ToCString();
  }
  const auto definition = Handle(IGESBasic_SubfigureDef)::DownCast(entity);
  if (definition && definition->Name()) return definition->Name()->ToCString();
  return orLabel && entity->HasShortLabel() ? entity->ShortLabel()->ToCString() : "";
}

/// The kernel looks these up unchecked.
bool hasSoundIndices(const Entity& entity) {
  const auto isIn = [](const Entity& list, int index) {
    const auto edges = Handle(IGESSolid_EdgeList)::DownCast(list);
    const auto vertices = Handle(IGESSolid_VertexList)::DownCast(list);
    return index >= 1 && index <= (edges      ? edges->NbEdges()
                                   : vertices ? vertices->NbVertices()
                                              : 0);
  };
  if (const auto loop = Handle(IGESSolid_Loop)::DownCast(entity)) {
    for (int n = 1; n <= loop->NbEdges(); ++n) {
      if (!isIn(loop->Edge(n), loop->ListIndex(n))) return false;
    }
  } else if (const auto edges = Handle(IGESSolid_EdgeList)::DownCast(entity)) {
    for (int n = 1; n <= edges->NbEdges(); ++n) {
      if (!isIn(edges->StartVertexList(n), edges->StartVertexIndex(n)) ||
          !isIn(edges->EndVertexList(n), edges->EndVertexIndex(n))) {
        return false;
      }
    }
  }
  return true;
}

class Walker {
 public:
  Walker(IGESControl_Reader& reader, std::set<int> endless, const std::string& name,
         const Context& context)
      : reader_(reader),
        model_(reader.IGESModel()),
        endless_(std::move(endless)),
        name_(name),
        context_(context),
        unit_(settleUnit(*model_)) {}

  CadFile read() {
    std::vector<Entity> roots, definitions;
    std::vector<bool> used(model_->NbEntities() + 1);
    for (int n = 1; n <= model_->NbEntities(); ++n) {
      // Drawings, views and the like name a shape without placing it.
      const int type = model_->Entity(n)->TypeNumber();
      if (type >= 200 && type < 500 && membersOf(model_->Entity(n)).empty()) continue;
      for (auto part = reader_.WS()->Graph().Shareds(model_->Entity(n)); part.More(); part.Next()) {
        used[model_->Number(part.Value())] = true;
      }
    }
    for (int n = 1; n <= model_->NbEntities(); ++n) {
      const Entity entity = model_->Entity(n);
      if (!used[n]) (entity->TypeNumber() == 308 ? definitions : roots).push_back(entity);
    }
    // A file may hold nothing but hidden shapes, or definitions that it never places.
    for (const auto& [start, hidden] :
         {std::pair{&roots, false}, std::pair{&definitions, false}, std::pair{&roots, true}}) {
      file_ = {.unit = unit_};
      faces_.clear();
      hidden_ = 0;
      takeHidden_ = hidden;
      double shapes = 0;
      for (const Entity& root : *start) shapes += sizeOf(root, 0);
      requireRoomForAssembly(name_, 0, shapes);
      for (const Entity& root : *start) visit(root, {});
      if (anyFace_) break;
    }
    if (hidden_ > 0) file_.leftOut.push_back(counted(hidden_, "hidden or construction shape"));
    return std::move(file_);
  }

 private:
  struct Place {
    std::string path;
    Transform transform;
    /// Numbers of the subfigure's copy, and of that or the innermost group.
    std::size_t owner = 0, group = 0;
    bool hidden = false;
  };
  struct Member {
    Entity entity;
    Transform transform;
  };

  std::string labelOf(const Entity& entity) const {
    return fmt::format("D{} (type {})", 2 * model_->Number(entity) - 1, entity->TypeNumber());
  }

  Transform transformOf(const gp_GTrsf& map) const {
    Transform transform;
    for (int row = 0; row < 3; ++row) {
      for (int a = 0; a < 3; ++a) transform.axes[a][row] = map.Value(row + 1, a + 1);
      transform.origin[row] = map.Value(row + 1, 4) * unit_;
    }
    return transform;
  }

  std::vector<Member> membersOf(const Entity& entity) const {
    std::vector<Member> members;
    if (model_->IsErrorEntity(model_->Number(entity))) return members;
    if (const auto copy = Handle(IGESBasic_SingularSubfigure)::DownCast(entity)) {
      const double scale = copy->HasScaleFactor() ? copy->ScaleFactor() : 1;
      members.push_back(
          {copy->Subfigure(), Transform::translation(brep::toVec3(copy->Translation()) * unit_) *
                                  Transform::scaling({scale, scale, scale})});
    } else if (const auto figure = Handle(IGESBasic_SubfigureDef)::DownCast(entity)) {
      for (int n = 1; n <= figure->NbEntities(); ++n)
        members.push_back({figure->AssociatedEntity(n), {}});
    } else if (const auto group = Handle(IGESBasic_Group)::DownCast(entity)) {
      for (int n = 1; n <= group->NbEntities(); ++n) members.push_back({group->Entity(n), {}});
    } else if (const auto assembly = Handle(IGESSolid_SolidAssembly)::DownCast(entity)) {
      for (int n = 1; n <= assembly->NbItems(); ++n) {
        const auto matrix = assembly->TransfMatrix(n);
        members.push_back({assembly->Item(n), matrix ? transformOf(matrix->Value()) : Transform{}});
      }
    } else if (const auto instance = Handle(IGESSolid_SolidInstance)::DownCast(entity)) {
      members.push_back({instance->Entity(), {}});
    }
    return members;
  }

  /// How many entities `visit` comes to.
  double sizeOf(const Entity& entity, std::size_t depth) {
    if (!entity) return 1;
    requireRoomForAssembly(name_, depth, 0);
    const auto [entry, isNew] = sizes_.try_emplace(entity.get(), 0);
    if (!isNew && entry->second == 0) {
      throw KernelFailure(fmt::format("its entity {} is part of itself", labelOf(entity)));
    }
    if (isNew) {
      double size = 1;
      for (const Member& member : membersOf(entity)) size += sizeOf(member.entity, depth + 1);
      entry->second = size;
    }
    return entry->second;
  }

  /// The kernel passes over a damaged entity, or follows its reference to nothing.
  void requireSound(const Entity& entity, bool withParts) {
    const auto check = [&](int number) {
      const Entity part = model_->Entity(number);
      // Colours, properties and the like.
      if (part != entity && part->TypeNumber() >= 200 && part->TypeNumber() < 500) return false;
      const Handle(Interface_Check) faults = model_->Check(number, true);
      if (faults->HasFailed()) {
        throw KernelFailure(fmt::format("its entity {} is damaged: {}", labelOf(part),
                                        joinedPath("", faults->CFail(1))));
      }
      if (endless_.contains(number)) {
        throw KernelFailure(fmt::format("its entity {} is out of reach", labelOf(part)));
      }
      if (!hasSoundIndices(part)) {
        throw KernelFailure(
            fmt::format("its entity {} names an edge or a vertex that is missing", labelOf(part)));
      }
      return withParts;
    };
    if (const int looped = graph_.walk(model_->Number(entity), check)) {
      throw KernelFailure(
          fmt::format("its entity {} is part of itself", labelOf(model_->Entity(looped))));
    }
  }

  const TopoDS_Shape& shapeOf(const Entity& entity) {
    const auto [entry, isNew] = shapes_.try_emplace(entity.get());
    if (!isNew) return entry->second;
    context_.progress("Reading IGES", 1.0 * model_->Number(entity) / model_->NbEntities());
    requireSound(entity, true);
    reader_.ClearShapes();
    brep::KernelProgress progress(context_);
    reader_.TransferEntity(entity, progress.Start());
    context_.throwIfCancelled();
    if (reader_.NbShapes() == 0 || !TopExp_Explorer(reader_.OneShape(), TopAbs_FACE).More()) {
      throw KernelFailure(fmt::format("its entity {} gives no face", labelOf(entity)));
    }
    return entry->second = reader_.OneShape();
  }

  void visit(const Entity& entity, Place place) {
    const int type = entity->TypeNumber(), use = entity->UseFlag();
    // The uses are annotation, parameter space and construction.
    place.hidden |= !takeHidden_ && (entity->BlankStatus() == 1 || use == 1 || use >= 5);
    const bool group = type == 402 && (entity->FormNumber() == 1 || entity->FormNumber() == 7 ||
                                       entity->FormNumber() == 14 || entity->FormNumber() == 15);
    if (group || type == 184 || type == 308 || type == 408 || type == 430) {
      visitMembers(entity, place);
    } else if (isSolid(type) || isFace(entity)) {
      place.hidden ? void(++hidden_) : addShape(entity, place);
    } else if (place.hidden) {
      return;
    } else if ((type >= 150 && type <= 180) || type == 412 || type == 414 || type == 416) {
      throw KernelFailure(fmt::format("its entity {} is {}, which is not supported",
                                      labelOf(entity),
                                      type == 416  ? "a reference to another file"
                                      : type > 400 ? "an array of subfigures"
                                                   : "a solid of constructive geometry"));
    } else if (type != 116 && IGESToBRep::IsTopoCurve(entity)) {
      ++file_.curves;
    }
  }

  static bool isSolid(int type) { return type == 186; }
  static bool isFace(const Entity& entity) {
    const int type = entity->TypeNumber();
    // A plane without a boundary, or an analytic surface, is only the carrier of a face.
    if ((type == 108 && entity->FormNumber() == 0) || (type >= 190 && type <= 194)) return false;
    for (const int known : {108, 114, 118, 120, 122, 128, 140, 143, 144, 196, 198, 510, 514}) {
      if (type == known) return true;
    }
    return type == 402 && entity->FormNumber() == 9;
  }

  void visitMembers(const Entity& entity, Place place) {
    context_.throwIfCancelled();
    if (!place.hidden) requireSound(entity, false);
    const int type = entity->TypeNumber();
    // A copy bears the name of its definition.
    if (type != 408 && type != 430)
      place.path = joinedPath(place.path, nameOf(entity, type != 402));
    if (entity->HasTransf()) {
      requireSound(entity->Transf(), true);
      place.transform = place.transform * transformOf(entity->CompoundLocation());
    }
    place.group = ++places_;
    for (const Member& member : membersOf(entity)) {
      if (!member.entity) {
        if (type == 402 || place.hidden) continue;
        throw KernelFailure(fmt::format("its entity {} refers to nothing", labelOf(entity)));
      }
      if (type == 184 || type == 408 || type == 430) place.owner = ++places_;
      Place inner = place;
      inner.transform = place.transform * member.transform;
      visit(member.entity, inner);
    }
  }

  void addShape(const Entity& entity, const Place& place) {
    const TopoDS_Shape shape = placed(shapeOf(entity), place.transform);
    anyFace_ = true;
    const bool solid = isSolid(entity->TypeNumber());
    const std::string own = joinedPath("", nameOf(entity, solid));
    const bool repeats = ("/" + place.path).ends_with("/" + own);
    const std::string name = repeats ? place.path : joinedPath(place.path, own);
    if (solid) {
      file_.items.push_back({name, shape, place.owner, "solid " + labelOf(entity)});
      return;
    }
    const auto [entry, isNew] = faces_.try_emplace({place.group, name}, file_.items.size());
    if (isNew) {
      TopoDS_Compound faces;
      BRep_Builder().MakeCompound(faces);
      file_.items.push_back({name, faces, place.owner, ""});
    }
    BRep_Builder().Add(file_.items[entry->second].shape, shape);
  }

  IGESControl_Reader& reader_;
  Handle(IGESData_IGESModel) model_;
  EntityGraph graph_{reader_.WS()->Graph()};
  std::set<int> endless_;
  const std::string& name_;
  const Context& context_;
  double unit_;
  CadFile file_;
  std::map<const void*, TopoDS_Shape> shapes_;
  /// 0 while an entity's members are being counted.
  std::map<const void*, double> sizes_;
  /// The item of the loose faces that a group has under one name.
  std::map<std::pair<std::size_t, std::string>, std::size_t> faces_;
  std::size_t places_ = 0, hidden_ = 0;
  bool takeHidden_ = false, anyFace_ = false;
};

}  // namespace

std::shared_ptr<const ImportedPart> readIges(const std::string& name, const std::string& bytes,
                                             const Context& context) {
  const auto read = [&] {
    std::set<int> endless;
    const std::string text = regularIges(narrowText(bytes), &endless);
    StepSession session;
    IGESControl_Reader reader;
    session.set("read.iges.onlyvisible", "Off");
    load(reader, text);
    return Walker(reader, std::move(endless), name, context).read();
  };
  return readAs("IGES", name, bytes, [&] { return cadPart(name, "an IGES", read, context); });
}

}  // namespace meso
