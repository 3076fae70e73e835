#include <fmt/format.h>
#include <libdeflate.h>

#include <Interface_Check.hxx>
#include <Interface_InterfaceModel.hxx>
#include <STEPConstruct_UnitContext.hxx>
#include <STEPControl_Reader.hxx>
#include <StepBasic_Document.hxx>
#include <StepBasic_Product.hxx>
#include <StepBasic_ProductDefinition.hxx>
#include <StepBasic_ProductDefinitionFormation.hxx>
#include <StepGeom_CartesianPoint.hxx>
#include <StepGeom_GeomRepContextAndGlobUnitAssCtxAndGlobUncertaintyAssCtx.hxx>
#include <StepGeom_GeometricRepresentationContextAndGlobalUnitAssignedContext.hxx>
#include <StepRepr_GlobalUnitAssignedContext.hxx>
#include <StepRepr_MappedItem.hxx>
#include <StepRepr_NextAssemblyUsageOccurrence.hxx>
#include <StepRepr_PropertyDefinition.hxx>
#include <StepRepr_Representation.hxx>
#include <StepRepr_RepresentationRelationship.hxx>
#include <StepShape_ContextDependentShapeRepresentation.hxx>
#include <StepShape_ManifoldSolidBrep.hxx>
#include <StepShape_ShapeDefinitionRepresentation.hxx>
#include <StepShape_ShapeRepresentation.hxx>
#include <StepShape_ShellBasedSurfaceModel.hxx>
#include <TCollection_HAsciiString.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS_Iterator.hxx>
#include <TransferBRep.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>
#include <map>
#include <set>
#include <sstream>

#include "cad_file.hpp"
#include "diagnostics/codes.hpp"
#include "document/archive.hpp"
#include "document/limits.hpp"
#include "entity_graph.hpp"
#include "field/table_text.hpp"
#include "mesh_file.hpp"
#include "step.hpp"
#include "step_session.hpp"

namespace meso {
namespace {

using brep::KernelFailure;
using Entity = Handle(Standard_Transient);
using Definition = Handle(StepBasic_ProductDefinition);
using Usage = StepRepr_NextAssemblyUsageOccurrence;

bool isGzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

std::string gunzipped(const std::string& name, std::string_view bytes) {
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  // STEP packs to a fifth or so. The size in the trailer is not to be trusted.
  for (const std::size_t ratio : {8, 32, 128}) {
    std::string text(std::min<std::size_t>(ratio * bytes.size(), limits::unpackedBytes), '\0');
    std::size_t size = 0;
    const libdeflate_result result = libdeflate_gzip_decompress(
        inflater.get(), bytes.data(), bytes.size(), text.data(), text.size(), &size);
    if (result == LIBDEFLATE_INSUFFICIENT_SPACE) continue;
    if (result != LIBDEFLATE_SUCCESS) throw KernelFailure("its gzip data is damaged or cut short");
    text.resize(size);
    return text;
  }
  fail(Code::tooLarge, {name}, fmt::format("'{}' unpacks to far more than its size", name),
       "Unpack it first.");
}

/// A `.stpZ` is packed with gzip or as a ZIP archive, and is at times renamed.
std::string unpacked(const std::string& name, const std::string& bytes) {
  if (isGzip(bytes)) return gunzipped(name, bytes);
  if (!looksLikeZip(bytes)) return bytes;
  const Archive archive(bytes, [&](const std::string& cause, std::string hint) {
    return diagnose(Code::badPart, {name}, fmt::format("'{}' {}", name, cause), std::move(hint));
  });
  std::vector<std::string> files;
  for (const auto& entry : archive.entries()) {
    if (!entry.first.starts_with("__MACOSX/")) files.push_back(entry.first);
  }
  if (files.size() != 1) archive.refuse(fmt::format("holds {} files, not one", files.size()));
  return archive.read(files[0]);
}

/// The exchange structure alone, without whatever surrounds it.
std::string exchangeStructure(const std::string& bytes) {
  // The kernel takes names for UTF-8, whatever they are.
  std::string storage;
  const std::string_view text = field::decodeText(bytes, storage).value_or(bytes);
  const std::size_t begin = text.find("ISO-10303-21");
  if (begin == std::string::npos) throw KernelFailure("it does not begin with ISO-10303-21");
  const std::size_t end = text.rfind("END-ISO-10303-21");
  if (end == std::string::npos || end < begin) {
    throw KernelFailure("it is cut short, before END-ISO-10303-21");
  }
  return std::string(text.substr(begin, end - begin)) + "END-ISO-10303-21;\n";
}

std::string textOf(const Handle(TCollection_HAsciiString) & text) {
  const std::string plain = joinedPath("", text ? text->ToCString() : "");
  return plain == "NONE" ? "" : plain;
}

std::string nameOf(const Definition& definition) {
  if (!definition->Formation() || !definition->Formation()->OfProduct()) return {};
  const Handle(StepBasic_Product) product = definition->Formation()->OfProduct();
  const std::string name = textOf(product->Name());
  return name.empty() ? textOf(product->Id()) : name;
}

bool isEndless(const Entity& entity) {
  const auto point = Handle(StepGeom_CartesianPoint)::DownCast(entity);
  for (int n = 1; point && n <= point->NbCoordinates(); ++n) {
    if (!(std::abs(point->CoordinatesValue(n)) <= largestCadNumber)) return true;
  }
  return false;
}

class Translator {
 public:
  Translator(const std::string& text, const std::string& name, const Context& context)
      : name_(name), context_(context) {
    std::istringstream stream(text);
    if (reader_.ReadStream("part", stream) != IFSelect_RetDone) {
      throw KernelFailure("its text does not follow the syntax of STEP");
    }
    model_ = reader_.Model();
    for (const char* type : {"TESSELLATED_SOLID", "TESSELLATED_SHELL", "TESSELLATED_SHAPE_REP"}) {
      tessellated_ = tessellated_ || text.find(type) != std::string::npos;
    }
  }

  CadFile read() {
    requireSoundEntities();
    requireFiniteAssembly();
    context_.throwIfCancelled();
    reader_.SetSystemLengthUnit(1);
    brep::KernelProgress progress(context_, "Reading STEP");
    reader_.TransferRoots(progress.Start());
    context_.throwIfCancelled();
    process_ = reader_.WS()->TransferReader()->TransientProcess();
    checkSolids();
    checkProducts();
    findNames();
    for (int n = 1; n <= reader_.NbShapes(); ++n) collect(reader_.Shape(n), "", 0);
    if (file_.items.empty() && file_.lack.empty()) file_.lack = "it holds no shape";
    file_.unit = unit();
    return std::move(file_);
  }

 private:
  template <class Type>
  std::vector<Handle(Type)> all() const {
    std::vector<Handle(Type)> found;
    for (int n = 1; n <= model_->NbEntities(); ++n) {
      if (auto entity = Handle(Type)::DownCast(model_->Value(n))) found.push_back(entity);
    }
    return found;
  }
  std::string labelOf(const Entity& entity) const {
    return model_->StringLabel(entity)->ToCString();
  }
  TopoDS_Shape shapeOf(const Entity& entity) const {
    return process_ ? TransferBRep::ShapeResult(process_, entity) : TopoDS_Shape();
  }
  static bool hasFace(const TopoDS_Shape& shape) {
    return !shape.IsNull() && TopExp_Explorer(shape, TopAbs_FACE).More();
  }

  bool holdsShape(const Entity& representation) const {
    for (auto item = reader_.WS()->Graph().Shareds(representation); item.More(); item.Next()) {
      if (item.Value()->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep)) ||
          item.Value()->IsKind(STANDARD_TYPE(StepShape_ShellBasedSurfaceModel)) ||
          item.Value()->IsKind(STANDARD_TYPE(StepRepr_MappedItem))) {
        return true;
      }
    }
    return false;
  }

  /// The translator follows a reference to nothing without looking, and crashes.
  void requireSoundEntities() const {
    EntityGraph graph(reader_.WS()->Graph());
    const auto walk = [&](const Entity& start, const auto& matters) {
      const int looped = graph.walk(model_->Number(start), [&](int number) {
        if (!matters(model_->Value(number))) return false;
        const Handle(Interface_Check) check = model_->Check(number, true);
        for (int n = 1; n <= check->NbFails(); ++n) {
          // Many programs leave names out.
          const std::string_view fault = check->CFail(n);
          const auto isOf = [&](const char* word) { return fault.find(word) != fault.npos; };
          if (isOf("name)") || isOf("description)") || isOf("(context_")) continue;
          // The kernel does not know that kind of representation.
          if (tessellated_ && isOf("(rep_") && isOf("illegal type")) continue;
          throw KernelFailure(fmt::format("its entity {} is damaged: {}",
                                          labelOf(model_->Value(number)), joinedPath("", fault)));
        }
        if (isEndless(model_->Value(number))) {
          throw KernelFailure(
              fmt::format("its point {} is out of reach", labelOf(model_->Value(number))));
        }
        return true;
      });
      if (looped == 0) return;
      throw KernelFailure(
          fmt::format("its entity {} is part of itself", labelOf(model_->Value(looped))));
    };
    const auto any = [](const Entity&) { return true; };
    for (const auto& solid : all<StepShape_ManifoldSolidBrep>()) walk(solid, any);
    for (const auto& surface : all<StepShape_ShellBasedSurfaceModel>()) walk(surface, any);
    // What places the shapes and gives their units. Annotations and curves may be as they like.
    const auto placing = [](const Entity& entity) {
      const std::string_view type = entity->DynamicType()->Name();
      for (const char* word :
           {"Representation", "Transformation", "Placement", "MappedItem", "Unit", "Ctx", "Shape",
            "CartesianPoint", "Direction", "NextAssembly"}) {
        if (type.find(word, type.find('_')) != type.npos) return true;
      }
      return false;
    };
    for (const auto& link : all<StepShape_ContextDependentShapeRepresentation>())
      walk(link, placing);
    for (const auto& usage : all<Usage>()) walk(usage, placing);
    for (const auto& representation : all<StepShape_ShapeRepresentation>()) {
      if (holdsShape(representation)) walk(representation, placing);
    }
    for (const auto& link : all<StepShape_ShapeDefinitionRepresentation>()) {
      const Entity shape = link->UsedRepresentation();
      if (!shape || link->Definition().PropertyDefinition()) continue;
      for (auto user = reader_.WS()->Graph().Sharings(shape); user.More(); user.Next()) {
        if (!user.Value()->IsKind(STANDARD_TYPE(StepRepr_RepresentationRelationship))) continue;
        throw KernelFailure(fmt::format("its entity {} has lost its product", labelOf(link)));
      }
    }
  }

  void requireFiniteAssembly() const {
    std::multimap<const void*, Definition> parts;
    for (const Handle(Usage) & usage : all<Usage>()) {
      if (!usage->RelatedProductDefinition()) continue;
      parts.emplace(usage->RelatingProductDefinition().get(), usage->RelatedProductDefinition());
    }
    // 0 while a product's parts are being counted.
    std::map<const void*, double> sizes;
    const auto sizeOf = [&](const auto& self, const Definition& product,
                            std::size_t depth) -> double {
      requireRoomForAssembly(name_, depth, 0);
      const auto [entry, isNew] = sizes.try_emplace(product.get(), 0);
      if (!isNew && entry->second == 0) {
        throw KernelFailure(fmt::format("its assembly '{}' is part of itself", nameOf(product)));
      }
      if (!isNew) return entry->second;
      double size = 1;
      for (auto [part, end] = parts.equal_range(product.get()); part != end; ++part) {
        size += self(self, part->second, depth + 1);
      }
      return entry->second = size;
    };
    for (const Definition& product : all<StepBasic_ProductDefinition>()) {
      requireRoomForAssembly(name_, 0, sizeOf(sizeOf, product, 0));
    }
  }

  /// The kernel skips a solid that it cannot translate, which would leave a part of the part.
  void checkSolids() {
    std::size_t unused = 0;
    for (const auto& solid : all<StepShape_SolidModel>()) {
      const bool exact = solid->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep));
      if (hasFace(shapeOf(solid))) continue;
      if (!exact) {
        file_.lack =
            fmt::format("its solid {} is swept or constructive, and has no faces", labelOf(solid));
      } else if (process_ && process_->Find(solid)) {
        throw KernelFailure(fmt::format("its solid {} is damaged", labelOf(solid)));
      }
      ++unused;
    }
    if (unused == 0) return;
    file_.leftOut.push_back(counted(unused, "solid") + " without faces or without a product");
    if (file_.lack.empty()) file_.lack = "no product uses its solids";
  }

  /// The file that holds the shape of a product, if it names one.
  std::string externalFileOf(const Definition& product) const {
    const Interface_Graph& graph = reader_.WS()->Graph();
    std::vector<Entity> links{Entity(product.get())};
    for (auto user = graph.Sharings(product); user.More(); user.Next())
      links.push_back(user.Value());
    for (const Entity& link : links) {
      for (auto used = graph.Shareds(link); used.More(); used.Next()) {
        const auto document = Handle(StepBasic_Document)::DownCast(used.Value());
        if (!document) continue;
        const std::string id = textOf(document->Id());
        return id.empty() ? textOf(document->Name()) : id;
      }
    }
    return {};
  }

  void checkProducts() {
    constexpr const char* triangles = "only triangles (tessellated geometry of AP242)";
    if (tessellated_) {
      file_.lack = fmt::format("it holds {}; export exact solids, or STL or 3MF", triangles);
    }
    const bool mapped = !all<StepRepr_MappedItem>().empty();
    std::set<const void*> assemblies;
    std::size_t unplaced = 0;
    for (const Handle(Usage) & usage : all<Usage>()) {
      assemblies.insert(usage->RelatingProductDefinition().get());
      const Definition part = usage->RelatedProductDefinition();
      if (!mapped && part && hasFace(shapeOf(part)) && !hasFace(shapeOf(usage))) ++unplaced;
    }
    if (unplaced > 0) file_.leftOut.push_back(counted(unplaced, "component") + " without a place");
    std::vector<std::string> empty;
    for (const Handle(Usage) & usage : all<Usage>()) {
      const Definition part = usage->RelatedProductDefinition();
      if (!part || hasFace(shapeOf(part)) || !assemblies.insert(part.get()).second) continue;
      empty.push_back(nameOf(part));
      const std::string other = externalFileOf(part);
      if (other.empty()) continue;
      fail(Code::badPart, {name_},
           fmt::format(
               "cannot read '{}' as a STEP part: its component '{}' is in another file, '{}'",
               name_, nameOf(part), other),
           "Export the assembly as one file, without external references, or import that file.");
    }
    if (empty.empty() || mapped) return;
    file_.leftOut.push_back(fmt::format("{} with {}, such as '{}'",
                                        counted(empty.size(), "component"),
                                        tessellated_ ? triangles : "no faces", empty[0]));
  }

  /// The kernel keeps the shape that it made of each entity, parts before what holds them.
  void findNames() {
    for (int n = 1; process_ && n <= process_->NbMapped(); ++n) {
      const Entity& entity = process_->Mapped(n);
      const auto product = Definition::DownCast(entity);
      const bool solid = entity->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep));
      if (!product && !solid && !entity->IsKind(STANDARD_TYPE(StepShape_ShellBasedSurfaceModel))) {
        continue;
      }
      const TopoDS_Shape shape = shapeOf(entity);
      if (shape.IsNull()) continue;
      Names& names = names_[shape.TShape().get()];
      if (product) {
        names.product = nameOf(product);
      } else {
        names.body = textOf(Handle(StepRepr_RepresentationItem)::DownCast(entity)->Name());
        if (solid) names.solid = "solid " + labelOf(entity);
      }
    }
  }

  void collect(const TopoDS_Shape& shape, std::string path, std::size_t owner) {
    if (shape.IsNull()) return;
    const auto found = names_.find(shape.TShape().get());
    const Names names = found == names_.end() ? Names{} : found->second;
    if (names.product) {
      path = joinedPath(path, *names.product);
      owner = ++owners_;
    }
    if (names.body || shape.ShapeType() != TopAbs_COMPOUND) {
      const std::string own = names.body.value_or("");
      if (!("/" + path).ends_with("/" + own)) path = joinedPath(path, own);
      file_.items.push_back({path, shape, owner, names.solid});
      requireRoomForAssembly(name_, 0, static_cast<double>(file_.items.size()));
      return;
    }
    for (TopoDS_Iterator part(shape); part.More(); part.Next()) collect(part.Value(), path, owner);
  }

  /// Millimetres in the unit of the first representation that has a face.
  double unit() const {
    using Both = StepGeom_GeometricRepresentationContextAndGlobalUnitAssignedContext;
    using Three = StepGeom_GeomRepContextAndGlobUnitAssCtxAndGlobUncertaintyAssCtx;
    for (const auto& representation : all<StepShape_ShapeRepresentation>()) {
      if (!hasFace(shapeOf(representation))) continue;
      const Entity context = representation->ContextOfItems();
      auto units = Handle(StepRepr_GlobalUnitAssignedContext)::DownCast(context);
      if (const auto both = Handle(Both)::DownCast(context))
        units = both->GlobalUnitAssignedContext();
      if (const auto three = Handle(Three)::DownCast(context)) {
        units = three->GlobalUnitAssignedContext();
      }
      if (!units) continue;
      STEPConstruct_UnitContext factors;
      factors.ComputeFactors(units);
      if (factors.LengthDone() && factors.LengthFactor() > 0) return factors.LengthFactor();
    }
    return 1;
  }

  /// A product of one solid is the same shape as that solid.
  struct Names {
    std::optional<std::string> product, body;
    std::string solid;
  };

  const std::string& name_;
  const Context& context_;
  StepSession session_;
  STEPControl_Reader reader_;
  Handle(Interface_InterfaceModel) model_;
  Handle(Transfer_TransientProcess) process_;
  bool tessellated_ = false;
  std::map<const void*, Names> names_;
  std::size_t owners_ = 0;
  CadFile file_;
};

}  // namespace

std::shared_ptr<const ImportedPart> readStep(const std::string& name, const std::string& bytes,
                                             const Context& context) {
  const auto read = [&] {
    const std::string text = exchangeStructure(narrowText(unpacked(name, bytes)));
    return Translator(text, name, context).read();
  };
  const auto part = [&] { return cadPart(name, "a STEP", read, context); };
  return isGzip(bytes) || looksLikeZip(bytes) ? part() : readAs("STEP", name, bytes, part);
}

}  // namespace meso
