// Cuts faces that wrap around their surface into patches that do not.
#include <BRepAdaptor_Surface.hxx>
#include <BRepAlgoAPI_Splitter.hxx>
#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRep_Tool.hxx>
#include <Geom_Surface.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>

#include "brep/kernel.hpp"

namespace meso::brep {

bool wrapsAround(const TopoDS_Face& face) {
  const GeomAbs_SurfaceType type = BRepAdaptor_Surface(face, false).GetType();
  if (type == GeomAbs_Plane || type == GeomAbs_Cylinder) return false;
  for (TopExp_Explorer explorer(face, TopAbs_EDGE); explorer.More(); explorer.Next()) {
    const TopoDS_Edge& edge = TopoDS::Edge(explorer.Current());
    if (BRep_Tool::Degenerated(edge)) return true;
    if (type != GeomAbs_Cone && BRep_Tool::IsClosed(edge, face)) return true;
  }
  return false;
}

Shell divided(const Shell& shell, const std::vector<TopoDS_Face>& faces, int variant,
              const Context& context) {
  TopTools_ListOfShape arguments, knives;
  arguments.Append(shell.shape);
  for (const TopoDS_Face& face : faces) {
    const BRepAdaptor_Surface range(face);
    const Handle(Geom_Surface) surface = BRep_Tool::Surface(face);
    const double u0 = range.FirstUParameter(), u1 = range.LastUParameter();
    const double v0 = range.FirstVParameter(), v1 = range.LastVParameter();
    // Off the thirds, where edges are likely to lie already.
    for (const double share : {0.31 - 0.047 * variant, 0.64 + 0.029 * variant}) {
      knives.Append(BRepBuilderAPI_MakeEdge(surface->UIso(u0 + (u1 - u0) * share), v0, v1));
      knives.Append(BRepBuilderAPI_MakeEdge(surface->VIso(v0 + (v1 - v0) * share), u0, u1));
    }
  }
  BRepAlgoAPI_Splitter splitter;
  splitter.SetArguments(arguments);
  splitter.SetTools(knives);
  splitter.SetNonDestructive(true);
  splitter.SetToFillHistory(false);
  KernelProgress progress(context);
  splitter.Build(progress.Start());
  context.throwIfCancelled();
  if (!splitter.HasErrors()) {
    for (TopExp_Explorer part(splitter.Shape(), TopAbs_SHELL); part.More(); part.Next()) {
      BodyList result{{measured(TopoDS::Shell(part.Current())), {}}};
      Shell& found = result[0].outer;
      if (found.volume * shell.volume < 0) found = reversed(found);
      requireValid(result, context);
      if (std::abs(found.volume / shell.volume - 1) < 1e-4) return found;
    }
  }
  throw KernelFailure("a face that wraps around could not be divided");
}

}  // namespace meso::brep
