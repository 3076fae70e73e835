#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <Geom2d_Curve.hxx>
#include <GeomTools_Curve2dSet.hxx>
#include <GeomTools_CurveSet.hxx>
#include <GeomTools_SurfaceSet.hxx>
#include <Geom_Curve.hxx>
#include <Geom_Surface.hxx>
#include <sstream>

#include "cad_file.hpp"
#include "cad_formats.hpp"
#include "mesh_file.hpp"
#include "step_session.hpp"

namespace meso {
namespace {

bool canMake(BrepRecord record, const std::string& text) {
  std::istringstream stream(text);
  stream.imbue(std::locale::classic());
  if (record == BrepRecord::surface) return !GeomTools_SurfaceSet::ReadSurface(stream).IsNull();
  if (record == BrepRecord::curve) return !GeomTools_CurveSet::ReadCurve(stream).IsNull();
  return !GeomTools_Curve2dSet::ReadCurve2d(stream).IsNull();
}

}  // namespace

std::shared_ptr<const ImportedPart> readBrep(const std::string& name, const std::string& bytes,
                                             const Context& context) {
  const auto read = [&] {
    const StepSession session;
    std::istringstream stream(regularBrep(narrowText(bytes), name, canMake, context));
    TopoDS_Shape shape;
    brep::KernelProgress progress(context, "Reading BREP");
    BRepTools::Read(shape, stream, BRep_Builder(), progress.Start());
    context.throwIfCancelled();
    if (shape.IsNull()) throw DamagedFile("it holds no shape");
    return CadFile{.items = {{"", shape, 0, ""}}};
  };
  return readAs("BREP", name, bytes, [&] { return cadPart(name, "a BREP", read, context); });
}

}  // namespace meso
