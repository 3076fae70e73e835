#include <fmt/format.h>

#include <BRepBuilderAPI_Sewing.hxx>
#include <BRep_Tool.hxx>
#include <Interface_Check.hxx>
#include <Interface_EntityIterator.hxx>
#include <Interface_Graph.hxx>
#include <Interface_InterfaceModel.hxx>
#include <STEPControl_Reader.hxx>
#include <ShapeFix_Solid.hxx>
#include <Standard_Failure.hxx>
#include <StepShape_ManifoldSolidBrep.hxx>
#include <StepShape_ShellBasedSurfaceModel.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TransferBRep.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>
#include <sstream>

#include "brep/faced_part.hpp"
#include "diagnostics/codes.hpp"
#include "step.hpp"
#include "step_session.hpp"

namespace meso {
namespace {

using brep::KernelFailure;

/// The exchange structure alone, without a byte-order mark or whatever else surrounds it.
std::string exchangeStructure(const std::string& bytes) {
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    // UTF-16, from a text editor. Only names can hold more than ASCII, and they are not read.
    const std::size_t low = bytes[0] == '\xFF' ? 0 : 1;
    std::string narrow;
    for (std::size_t n = 2; n + 1 < bytes.size(); n += 2) {
      narrow += bytes[n + 1 - low] == 0 && bytes[n + low] >= 0 ? bytes[n + low] : '?';
    }
    return exchangeStructure(narrow);
  }
  const std::size_t begin = bytes.find("ISO-10303-21");
  if (begin == std::string::npos) throw KernelFailure("it does not begin with ISO-10303-21");
  const std::size_t end = bytes.rfind("END-ISO-10303-21");
  if (end == std::string::npos || end < begin) {
    throw KernelFailure("it is cut short, before END-ISO-10303-21");
  }
  return bytes.substr(begin, end - begin) + "END-ISO-10303-21;\n";
}

/// The translator follows a reference to nothing without looking, and crashes.
void requireSoundEntities(const STEPControl_Reader& reader) {
  const Handle(Interface_InterfaceModel) model = reader.Model();
  const Interface_Graph& graph = reader.WS()->Graph();
  std::vector<bool> seen(model->NbEntities() + 1);
  std::vector<int> waiting;
  for (int n = 1; n <= model->NbEntities(); ++n) {
    if (model->Value(n)->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep)) ||
        model->Value(n)->IsKind(STANDARD_TYPE(StepShape_ShellBasedSurfaceModel))) {
      waiting.push_back(n);
    }
  }
  while (!waiting.empty()) {
    const int number = waiting.back();
    waiting.pop_back();
    if (number == 0 || seen[number]) continue;
    seen[number] = true;
    const Handle(Interface_Check) check = model->Check(number, true);
    for (int n = 1; n <= check->NbFails(); ++n) {
      // Many programs leave names out.
      if (std::string_view(check->CFail(n)).find("(name)") != std::string_view::npos) continue;
      throw KernelFailure(fmt::format("its entity {} is damaged: {}",
                                      model->StringLabel(model->Value(number))->ToCString(),
                                      check->CFail(n)));
    }
    for (auto used = graph.Shareds(model->Value(number)); used.More(); used.Next()) {
      waiting.push_back(model->Number(used.Value()));
    }
  }
}

/// The kernel skips a solid that it cannot translate, which would leave a part of the part.
void requireEverySolid(const STEPControl_Reader& reader) {
  const Handle(Interface_InterfaceModel) model = reader.Model();
  const Handle(Transfer_TransientProcess) process =
      reader.WS()->TransferReader()->TransientProcess();
  for (int n = 1; n <= model->NbEntities(); ++n) {
    const Handle(Standard_Transient)& entity = model->Value(n);
    if (!entity->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep))) continue;
    if (process->Find(entity).IsNull()) continue;  // No product uses it.
    const TopoDS_Shape shape = TransferBRep::ShapeResult(process, entity);
    if (shape.IsNull() || !TopExp_Explorer(shape, TopAbs_FACE).More()) {
      throw KernelFailure(
          fmt::format("its solid {} is damaged", model->StringLabel(entity)->ToCString()));
    }
    for (TopExp_Explorer shell(shape, TopAbs_SHELL, TopAbs_SOLID); shell.More(); shell.Next()) {
      throw KernelFailure(
          fmt::format("its solid {} is not closed", model->StringLabel(entity)->ToCString()));
    }
  }
}

TopoDS_Shape translate(const std::string& bytes, const Context& context) {
  std::istringstream stream(exchangeStructure(bytes));
  const StepSession session;
  STEPControl_Reader reader;
  if (reader.ReadStream("part", stream) != IFSelect_RetDone) {
    throw KernelFailure("its text does not follow the syntax of STEP");
  }
  requireSoundEntities(reader);
  context.throwIfCancelled();
  reader.SetSystemLengthUnit(1);
  brep::KernelProgress progress(context, "Reading STEP");
  reader.TransferRoots(progress.Start());
  context.throwIfCancelled();
  if (reader.NbShapes() == 0) throw KernelFailure("it holds no shape");
  requireEverySolid(reader);
  return reader.OneShape();
}

/// For a file of surfaces alone, which may still enclose space.
brep::BodyList sewnBodies(const TopoDS_Shape& shape) {
  if (!TopExp_Explorer(shape, TopAbs_FACE).More()) return {};
  BRepBuilderAPI_Sewing sewing(1e-6 * norm(brep::boundsOf(shape).size()));
  sewing.Add(shape);
  sewing.Perform();
  brep::BodyList bodies;
  if (sewing.NbFreeEdges() > 0) return bodies;
  for (TopExp_Explorer shell(sewing.SewedShape(), TopAbs_SHELL); shell.More(); shell.Next()) {
    const TopoDS_Solid solid = ShapeFix_Solid().SolidFromShell(TopoDS::Shell(shell.Current()));
    for (brep::Body& body : brep::bodiesOf(solid)) bodies.push_back(std::move(body));
  }
  return bodies;
}

}  // namespace

std::shared_ptr<const ImportedPart> readStep(const std::string& name, const std::string& bytes,
                                             const Context& context) {
  std::string cause;
  const auto fault = [&] {
    return fmt::format("cannot read '{}' as a STEP part: {}", name, cause);
  };
  try {
    const TopoDS_Shape shape = translate(bytes, context);
    brep::BodyList bodies = brep::bodiesOf(shape);
    if (bodies.empty()) bodies = sewnBodies(shape);
    if (!bodies.empty()) return brep::makeExactPart(std::move(bodies), name, context);
    cause = "it holds no solid and no closed surface";
    // A mapped system can use its faces all the same.
    if (!brep::facesOf(shape).empty()) return brep::makeOpenPart(shape, name, fault());
  } catch (const KernelFailure& failure) {
    cause = failure.what();
  } catch (const Standard_Failure& failure) {
    cause = fmt::format("its geometry is damaged ({})", failure.DynamicType()->Name());
  }
  fail(Code::badPart, {name}, fault());
}

}  // namespace meso
