#include "brep/fragments.hpp"

#include <BRep_Tool.hxx>
#include <TopExp.hxx>
#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS.hxx>

#include "brep/kernel.hpp"
#include "mesher/fragments.hpp"

namespace meso {
namespace {

std::vector<scene::Piece> piecesOf(const brep::BodyList& bodies) {
  std::vector<scene::Piece> pieces;
  for (const brep::Body& body : bodies) {
    scene::Piece& piece = pieces.emplace_back();
    piece.volume = brep::volumeOf({body});
    piece.bounds = body.outer.bounds;
    TopTools_IndexedMapOfShape vertices;
    TopExp::MapShapes(body.outer.shape, TopAbs_VERTEX, vertices);
    for (int n = 1; n <= vertices.Extent(); n += 1 + vertices.Extent() / 2000) {
      piece.points.push_back(brep::toVec3(BRep_Tool::Pnt(TopoDS::Vertex(vertices(n))).XYZ()));
    }
    if (piece.points.empty()) piece.points.push_back(piece.bounds.centre());
  }
  return pieces;
}

}  // namespace

void brep::dropFragments(BodyList& bodies, const Solid& solid, const Context& context) {
  if (bodies.size() < 2) return;
  const std::vector<bool> loose =
      scene::findLoose(solid, piecesOf(bodies), depthSource(context), context);
  BodyList kept;
  for (std::size_t n = 0; n < bodies.size(); ++n) {
    if (!loose[n]) kept.push_back(std::move(bodies[n]));
  }
  bodies = std::move(kept);
}

void warnOfFragments(const ExactSolid& built, const Solid& solid, const Context& context) {
  scene::warnOfLoose(solid, piecesOf(built.bodies().list), depthSource(context), context);
}

}  // namespace meso
