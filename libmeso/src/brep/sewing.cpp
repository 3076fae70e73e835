#include "brep/sewing.hpp"

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Curve2d.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepBuilderAPI_Copy.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepCheck_Shell.hxx>
#include <BRepClass3d_SolidClassifier.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <GCPnts_AbscissaPoint.hxx>
#include <ShapeFix_Shell.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_DataMapOfShapeInteger.hxx>
#include <TopTools_MapOfShape.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Compound.hxx>
#include <algorithm>
#include <map>
#include <numeric>

#include "scene/box_tree.hpp"

namespace meso::brep {
namespace {

using Shells = std::vector<TopoDS_Shell>;

TopoDS_Shell shellOf(const TopoDS_Shape& face) {
  TopoDS_Shell shell;
  BRep_Builder().MakeShell(shell);
  BRep_Builder().Add(shell, face);
  return shell;
}

TopoDS_Compound compoundOf(const Shells& shells) {
  TopoDS_Compound compound;
  BRep_Builder().MakeCompound(compound);
  for (const TopoDS_Shell& shell : shells) BRep_Builder().Add(compound, shell);
  return compound;
}

/// Takes from `edges` those that the face closes, and adds those that it opens.
void toggleEdges(const TopoDS_Shape& face, TopTools_MapOfShape& edges) {
  for (TopExp_Explorer edge(face, TopAbs_EDGE); edge.More(); edge.Next()) {
    if (BRep_Tool::Degenerated(TopoDS::Edge(edge.Current()))) continue;
    if (!edges.Add(edge.Current())) edges.Remove(edge.Current());
  }
}

void perform(BRepBuilderAPI_Sewing& sewing, const Context& context) {
  KernelProgress progress(context);
  sewing.Perform(progress.Start());
  context.throwIfCancelled();
}

/// Where bodies touch, four faces meet at an edge, and sewing may pair them wrongly. Files list
/// faces body by body, so each run that closes up is sewn by itself.
std::vector<Shells> runsOf(const Shells& shells, double tolerance, const Context& context) {
  // Sewing changes the tolerances and curves of the edges that it is given.
  const Shells copies = looseShellsOf(BRepBuilderAPI_Copy(compoundOf(shells), false));
  BRepBuilderAPI_Sewing sewing(tolerance, true, true, true, true);
  for (const TopoDS_Shell& shell : copies) sewing.Add(shell);
  perform(sewing, context);
  if (sewing.NbMultipleEdges() == 0 || copies.size() != shells.size()) return {shells};
  std::vector<Shells> runs(1);
  TopTools_MapOfShape free;
  for (std::size_t n = 0; n < shells.size(); ++n) {
    for (const TopoDS_Face& face : facesOf(copies[n])) {
      toggleEdges(sewing.ModifiedSubShape(face), free);
    }
    runs.back().push_back(shells[n]);
    if (free.IsEmpty() && n + 1 < shells.size()) runs.emplace_back();
  }
  return runs;
}

/// Adds the shell to `sewn.closed` if it encloses more than sewing within `tolerance` can make up.
bool takeIfClosed(TopoDS_Shell shell, double tolerance, Sewn& sewn) {
  if (!BRep_Tool::IsClosed(shell)) return false;
  if (BRepCheck_Shell(shell).Orientation() != BRepCheck_NoError) {
    ShapeFix_Shell turner;
    turner.FixFaceOrientation(shell);
    if (turner.NbShells() != 1) return false;
    shell = turner.Shell();
  }
  shell.Closed(true);
  const Shell result = measured(shell);
  // Twice the volume over the area is the thickness of a wall.
  const double thickness = 2 * std::abs(result.volume) / result.area;
  if (!(thickness > std::max(2 * tolerance, 1e-9 * norm(result.bounds.size())))) return false;
  sewn.closed.push_back(result.volume > 0 ? result : reversed(result));
  return true;
}

void sewRun(Shells open, double size, Sewn& sewn, const Context& context) {
  for (const double share : {1e-6, 1e-5, 1e-4, 4e-4, 1.5e-3, 5e-3}) {
    if (open.empty()) break;
    BRepBuilderAPI_Sewing sewing(share * size);
    for (const TopoDS_Shell& shell : open) sewing.Add(shell);
    perform(sewing, context);
    if (sewing.SewedShape().IsNull()) break;
    open.clear();
    for (const TopoDS_Shell& shell : looseShellsOf(sewing.SewedShape())) {
      if (!takeIfClosed(shell, share * size, sewn)) open.push_back(shell);
    }
  }
  sewn.open.insert(sewn.open.end(), open.begin(), open.end());
}

/// IN if `inner` lies within the classifier's solid, and ON if all of it is on the surface.
TopAbs_State stateOf(const Shell& inner, BRepClass3d_SolidClassifier& classifier) {
  constexpr int mostEdges = 60;
  TopTools_IndexedMapOfShape edges;
  TopExp::MapShapes(inner.shape, TopAbs_EDGE, edges);
  TopAbs_State state = TopAbs_ON;
  for (int n = 1; n <= edges.Extent(); n += 1 + edges.Extent() / mostEdges) {
    if (BRep_Tool::Degenerated(TopoDS::Edge(edges(n)))) continue;
    const BRepAdaptor_Curve curve(TopoDS::Edge(edges(n)));
    for (const double share : {0.0, 0.25, 0.5, 0.75}) {
      const double t = std::lerp(curve.FirstParameter(), curve.LastParameter(), share);
      classifier.Perform(curve.Value(t), 1e-6 * norm(inner.bounds.size()));
      if (classifier.State() == TopAbs_OUT) return TopAbs_OUT;
      if (classifier.State() == TopAbs_IN) state = TopAbs_IN;
    }
  }
  return state;
}

void widen(Gap& gap, const gp_Pnt& a, const gp_Pnt& b) {
  const double width = a.Distance(b);
  if (!(width <= gap.width)) gap = {std::isnan(width) ? infinity : width, toVec3(a.XYZ())};
}

}  // namespace

Shells looseShellsOf(const TopoDS_Shape& shape) {
  Shells shells;
  for (TopExp_Explorer shell(shape, TopAbs_SHELL, TopAbs_SOLID); shell.More(); shell.Next()) {
    if (shell.Current().NbChildren() > 0) shells.push_back(TopoDS::Shell(shell.Current()));
  }
  for (TopExp_Explorer face(shape, TopAbs_FACE, TopAbs_SHELL); face.More(); face.Next()) {
    shells.push_back(shellOf(face.Current()));
  }
  return shells;
}

Sewn sew(const Shells& shells, const Context& context) {
  Sewn sewn;
  Shells open;
  Bounds bounds;
  for (const TopoDS_Shell& shell : shells) {
    const Bounds own = boundsOf(shell);
    if (!(norm(own.size()) < 1e12)) {
      sewn.open.push_back(shell);  // Such as a whole plane.
    } else if (!takeIfClosed(shell, 0, sewn)) {
      open.push_back(shell);
      bounds.add(own);
    }
  }
  if (open.empty()) return sewn;
  // Placed copies share their edges, which sewing changes.
  open = looseShellsOf(BRepBuilderAPI_Copy(compoundOf(open), false));
  const double size = norm(bounds.size());
  for (const Shells& run :
       open.size() > 1 ? runsOf(open, 1e-5 * size, context) : std::vector<Shells>{open}) {
    sewRun(run, norm(boundsOf(compoundOf(run)).size()), sewn, context);
  }
  return sewn;
}

std::vector<std::size_t> bodiesAround(const std::vector<Shell>& shells, const Context& context) {
  std::vector<Bounds> boxes;
  boxes.reserve(shells.size());
  for (const Shell& shell : shells) boxes.push_back(shell.bounds);
  const scene::BoxTree tree(boxes);
  std::vector<std::size_t> owners(shells.size());
  std::iota(owners.begin(), owners.end(), 0);
  std::vector<std::size_t> order = owners, rank = owners;
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return shells[a].volume > shells[b].volume;
  });
  for (std::size_t n = 0; n < order.size(); ++n) rank[order[n]] = n;

  std::map<std::size_t, BRepClass3d_SolidClassifier> classifiers;
  for (const std::size_t inner : order) {
    std::vector<std::uint32_t> around = tree.find(boxes[inner]);
    std::erase_if(around, [&](std::size_t n) { return rank[n] >= rank[inner]; });
    std::sort(around.begin(), around.end(),
              [&](std::size_t a, std::size_t b) { return rank[a] > rank[b]; });
    for (const std::size_t outer : around) {
      context.throwIfCancelled();
      const auto [entry, isNew] = classifiers.try_emplace(outer);
      if (isNew) entry->second.Load(Body{shells[outer], {}}.solid());
      const TopAbs_State state = stateOf(shells[inner], entry->second);
      if (state == TopAbs_OUT) continue;
      // One that coincides with another repeats a body, or fills a void.
      if (state == TopAbs_IN && owners[outer] == outer) owners[inner] = outer;
      break;
    }
  }
  return owners;
}

Gap widestGap(const Shell& shell) {
  Gap gap;
  TopTools_DataMapOfShapeInteger senses;
  for (const TopoDS_Face& face : facesOf(shell.shape)) {
    const BRepAdaptor_Surface surface(face, false);
    for (TopExp_Explorer found(face, TopAbs_EDGE); found.More(); found.Next()) {
      const TopoDS_Edge& edge = TopoDS::Edge(found.Current());
      if (BRep_Tool::Degenerated(edge) || edge.Orientation() > TopAbs_REVERSED) continue;
      const int sense = edge.Orientation() == TopAbs_FORWARD ? 1 : -1;
      if (!senses.IsBound(edge)) senses.Bind(edge, 0);
      senses(edge) += sense;

      const BRepAdaptor_Curve curve(edge);
      const double first = curve.FirstParameter(), last = curve.LastParameter();
      for (const auto& [vertex, t] : {std::pair{TopExp::FirstVertex(edge), first},
                                      std::pair{TopExp::LastVertex(edge), last}}) {
        if (vertex.IsNull()) return {infinity, shell.bounds.centre()};
        widen(gap, BRep_Tool::Pnt(vertex), curve.Value(t));
      }
      if (!BRep_Tool::SameParameter(edge)) continue;
      const BRepAdaptor_Curve2d trace(edge, face);
      for (const double share : {0.0, 0.3, 0.7, 1.0}) {
        const gp_Pnt2d uv =
            trace.Value(std::lerp(trace.FirstParameter(), trace.LastParameter(), share));
        widen(gap, curve.Value(std::lerp(first, last, share)), surface.Value(uv.X(), uv.Y()));
      }
    }
  }
  // Two faces that run along their edge the same way face opposite ways.
  for (TopExp_Explorer edge(shell.shape, TopAbs_EDGE); edge.More(); edge.Next()) {
    const int* sum = senses.Seek(edge.Current());
    if (sum == nullptr || std::abs(*sum) < 2) continue;
    const Bounds box = boundsOf(edge.Current());
    if (norm(box.size()) > gap.width) gap = {norm(box.size()), box.centre()};
  }
  return gap;
}

std::optional<Gap> holeOf(const TopoDS_Shell& shell) {
  if (shell.NbChildren() < 3) return {};
  TopTools_MapOfShape free;
  for (const TopoDS_Face& face : facesOf(shell)) toggleEdges(face, free);
  Gap rim;
  for (TopExp_Explorer edge(shell, TopAbs_EDGE); edge.More(); edge.Next()) {
    if (!free.Contains(edge.Current())) continue;
    const BRepAdaptor_Curve curve(TopoDS::Edge(edge.Current()));
    if (rim.width == 0) rim.place = toVec3(curve.Value(curve.FirstParameter()).XYZ());
    rim.width += GCPnts_AbscissaPoint::Length(curve);
  }
  // The square of the rim is 4 pi times the area for a disc, and more for any other flat sheet.
  if (rim.width * rim.width > 12 * measured(shell).area) return {};
  return rim;
}

}  // namespace meso::brep
