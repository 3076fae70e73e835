#include "step_faces.hpp"

#include <BRepAdaptor_Surface.hxx>
#include <BRep_Builder.hxx>
#include <STEPControl_Reader.hxx>
#include <STEPControl_Writer.hxx>
#include <StepData_StepModel.hxx>
#include <XSControl_WorkSession.hxx>

namespace meso {
namespace {

TopoDS_Shell shellOf(const std::vector<TopoDS_Face>& faces) {
  const BRep_Builder builder;
  TopoDS_Shell shell;
  builder.MakeShell(shell);
  for (const TopoDS_Face& face : faces) builder.Add(shell, face);
  return shell;
}

/// Translates single faces to STEP and back, in memory.
class RoundTrip {
 public:
  bool keeps(const TopoDS_Face& face) {
    const TopoDS_Shell before = shellOf({face});
    writer_.Model(true);
    if (writer_.Transfer(before, STEPControl_AsIs) != IFSelect_RetDone) return false;
    STEPControl_Reader reader;
    reader.WS()->SetModel(writer_.Model());
    reader.WS()->InitTransferReader(4);  // Begins a transfer.
    reader.SetSystemLengthUnit(1);
    if (reader.TransferRoots() == 0) return false;
    const brep::Shell written = brep::measured(before);
    const brep::Shell read = brep::measured(shellOf(brep::facesOf(reader.OneShape())));
    return std::abs(read.area - written.area) < 1e-3 * written.area;
  }

 private:
  STEPControl_Writer writer_;
};

}  // namespace

brep::BodyList withReadableFaces(brep::BodyList bodies, const Context& context) {
  RoundTrip trip;
  const auto misread = [&](const brep::Shell& shell) {
    std::vector<TopoDS_Face> faces = brep::facesOf(shell.shape);
    // A whole ball or ring has no other side.
    if (faces.size() == 1 && BRepAdaptor_Surface(faces[0], false).GetType() <= GeomAbs_Torus)
      faces.clear();
    std::erase_if(faces, [&](const TopoDS_Face& face) {
      context.throwIfCancelled();
      return !brep::wrapsAround(face) || trip.keeps(face);
    });
    return faces;
  };
  const auto mend = [&](brep::Shell& shell) {
    const std::vector<TopoDS_Face> faces = misread(shell);
    if (faces.empty()) return;

    for (int variant = 0; variant < 3; ++variant) {
      try {
        const brep::Shell patched = brep::divided(shell, faces, variant, context);
        if (!misread(patched).empty()) continue;
        shell = patched;
        return;
      } catch (const brep::KernelFailure&) {
        continue;
      }
    }
    throw brep::KernelFailure("a face on a closed surface would not read back as it is");
  };
  for (brep::Body& body : bodies) {
    mend(body.outer);
    for (brep::Shell& shell : body.voids) mend(shell);
  }
  return bodies;
}

}  // namespace meso
