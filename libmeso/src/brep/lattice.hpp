// The faces of a union of round struts, cut by convex walls, written down without the kernel and in
// time linear in the struts. Shows no type of the kernel.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "brep/lattice_crease.hpp"
#include "meso/context.hpp"
#include "meso/mesh.hpp"
#include "struts/strut_graph.hpp"

namespace meso::brep::direct {

inline constexpr std::uint32_t none = UINT32_MAX;

/// The side of a link, the ball of a node, or a wall. Its faces are its parts that show.
struct Patch : Quadric {
  bool wall = false;
  /// The nodes at the ends of a link, with the radii there; a ball has its node first.
  std::array<std::uint32_t, 2> nodes{none, none};
  std::array<double, 2> radii{};
  std::vector<std::uint32_t> edges;

  /// Whether the south and the north pole of a ball show.
  std::array<bool, 2> poles{};
  /// The values of u, rising from 0, along which its faces are cut so that none wraps around.
  std::vector<double> seams;
  /// The vertices on the seams, each with the number of its seam.
  std::vector<std::array<std::uint32_t, 2>> stops;
};

struct Vertex {
  Vec3 position;
  /// How far the ends of its edges lie from it.
  double spread = 0;
};

struct Edge : Arc {
  /// A closed arc has none until the seams are cut.
  std::array<std::uint32_t, 2> vertices{none, none};
  std::array<std::uint32_t, 2> patches{};
  /// Whether each patch shows to its left, seen from outside the patch's quadric.
  std::array<bool, 2> left{};
  /// Its number among the seams of its patch, which is on both sides. A seam runs with v.
  std::uint32_t seam = none;
};

struct Face {
  /// An edge in the direction that has the face to its left, seen from outside the quadric.
  struct Step {
    std::uint32_t edge = 0;
    bool forward = true;
  };
  using Loop = std::vector<Step>;

  std::uint32_t patch = 0;
  /// The outer one first. A loop may pass through a pole.
  std::vector<Loop> loops;
  /// The face's own direction for u = 0, which it does not cross.
  Vec3 x;
  /// Whether the material lies outside the quadric.
  bool reversed = false;
  double area = 0;
  /// The integral of the quadric's normal over it.
  Vec3 flux;
};

struct Lattice {
  struct Shell {
    std::vector<std::uint32_t> faces;
    /// Negative around a void.
    double volume = 0;
    double area = 0;
    Bounds bounds;
    /// Of a void, the shell around it.
    std::uint32_t outer = none;
  };

  /// The links', the nodes', then the walls.
  std::vector<Patch> patches;
  std::vector<Vertex> vertices;
  std::vector<Edge> edges;
  std::vector<Face> faces;
  std::vector<Shell> shells;
  /// The points of balls that show and lie farthest along an axis, each with its patch.
  std::vector<std::pair<std::uint32_t, Vec3>> summits;
  /// Patches whose faces rounding left open. If there is one, the rest is of no use.
  std::vector<std::uint32_t> faults;
};

struct Enclosure {
  /// The solid lies inside all of these, which must be bounded if there are any.
  std::vector<Quadric> walls;
  /// Holds all that is inside the walls.
  Bounds bounds;
  /// Whether the solid is what the struts leave of that space, and not what they fill.
  bool carved = false;
};

inline constexpr int variantCount = 4;

/// Each `variant` puts the seams elsewhere, and has its own tolerance for points that coincide.
Lattice latticeOf(const StrutGraph& graph, const Enclosure& enclosure, int variant,
                  const Context& context);

/// Makes `lattice` what is left of `outer` without it. It lies within `outer`, clear of its faces.
void enclose(Lattice& lattice, Lattice outer, const Context& context);

Measures measure(const Lattice& lattice);

// The stages of latticeOf, in their order.

/// The patches, the creases between them, their vertices, the poles and the summits.
Lattice findEdges(const StrutGraph& graph, const Enclosure& enclosure, int variant,
                  const Context& context);
/// Gives the edges their vertices: ends within `weld` share one, and ends a little farther apart
/// if the loops need that to close.
void weldEnds(Lattice& lattice, double weld);
void cutSeams(Lattice& lattice, int variant, const Context& context);
void traceFaces(Lattice& lattice, bool carved, const Context& context);
void gatherShells(Lattice& lattice, const Context& context);
/// Has the kernel check the few faces at vertices whose edges do not quite meet.
void checkWelds(Lattice& lattice, const Context& context);

/// Whether an edge that ends on the seam at this u comes there from the side of lower u.
bool endsBelow(const Patch& patch, const Edge& edge, int end, double seam);

/// Whether a face holds a point of its patch that is not near its edges.
bool holds(const Lattice& lattice, const Face& face, const Vec3& point);

/// The face's quadric in the face's own parameters.
inline Quadric quadricOf(const Lattice& lattice, const Face& face) {
  Quadric quadric = lattice.patches[face.patch];
  quadric.x = face.x;
  return quadric;
}

/// A clamped B-spline whose inner knots are simple.
struct Spline {
  int degree = 0;
  std::vector<double> knots;
  std::vector<Vec3> poles;
};

/// Within 1e-7 of the arc at each parameter. Throws KernelFailure.
Spline splineOf(const Arc& arc);

}  // namespace meso::brep::direct
