#include "brep/strut_curve_faces.hpp"

#include <BRep_Builder.hxx>
#include <Geom2d_Line.hxx>
#include <TopoDS_Edge.hxx>
#include <TopoDS_Vertex.hxx>
#include <map>

#include "brep/strut_curve_fit.hpp"
#include "brep/strut_curve_patch.hpp"
#include "mesh/disjoint_sets.hpp"

namespace meso::brep {
namespace {

constexpr double pi = std::numbers::pi;
/// The kernel's least tolerance.
constexpr double confusion = 1e-7;
/// Curves follow their paths to this share of the radius.
constexpr double fitShare = 2e-6;
constexpr int samples = 24;

/// A crease, and the vertices along it by their t.
struct Crease {
  FittedCurve curve;
  std::array<std::uint32_t, 2> sides{};
  std::map<double, std::uint32_t> vertices;
};

/// Lies between two halves, which are numbered as twice their patch and the next.
struct Edge {
  Tube::Path path;
  std::array<std::uint32_t, 2> vertices{};
  /// To its left and its right.
  std::array<std::uint32_t, 2> halves{};
  /// Of an edge along a meridian: the parameters of its ends.
  std::optional<std::array<Vec2, 2>> meridian;

  FittedCurve curve;
  std::array<Handle(Geom2d_Curve), 2> traces;
  double tolerance = confusion;
  TopoDS_Edge shape;
};

struct Loop {
  TopoDS_Wire wire;
  /// In the parameters of its half.
  std::vector<Vec3> outline;

  /// Twice that, and negative around a hole.
  double area() const {
    double sum = 0;
    for (std::size_t n = 2; n < outline.size(); ++n) {
      sum += cross(outline[n - 1] - outline[0], outline[n] - outline[0]).z;
    }
    return sum;
  }
  bool holds(const Vec3& point) const {
    double turned = 0;
    for (std::size_t n = 0; n < outline.size(); ++n) {
      const Vec3 a = outline[n] - point, b = outline[(n + 1) % outline.size()] - point;
      turned += std::atan2(cross(a, b).z, dot(a, b));
    }
    return turned > pi;
  }
};

/// An angle in the widest gap among these, all taken within half a turn.
double clearOf(std::vector<double> angles, int variant) {
  for (double& angle : angles) angle = std::remainder(angle, pi);
  std::sort(angles.begin(), angles.end());
  angles.push_back(angles.empty() ? 0 : angles.front() + pi);
  double start = 0, widest = 0;
  for (std::size_t n = 1; n < angles.size(); ++n) {
    if (angles[n] - angles[n - 1] <= widest) continue;
    widest = angles[n] - angles[n - 1];
    start = angles[n - 1] + widest * (0.47 + 0.08 * variant);
  }
  return start;
}

class Writer {
 public:
  Writer(const TubeGraph& graph, const std::vector<TubeCreases>& all, const Context& context)
      : context_(context), creasesOf_(graph.links.size() + graph.nodes.size()) {
    for (const TubeGraph::Link& link : graph.links) patches_.emplace_back(link.tube);
    std::vector<std::pair<const Tube::Path*, double>> paths;
    for (std::size_t node = 0; node < all.size(); ++node) {
      const auto first = static_cast<std::uint32_t>(points_.size());
      points_.insert(points_.end(), all[node].vertices.begin(), all[node].vertices.end());
      for (const TubeCreases::Edge& edge : all[node].edges) {
        for (const std::uint32_t side : edge.sides) creasesOf_[side].push_back(creases_.size());
        creases_.push_back(
            {{}, edge.sides, {{0, first + edge.vertices[0]}, {1, first + edge.vertices[1]}}});
        paths.emplace_back(&edge.path, graph.nodes[node].radius);
      }
    }
    forEachInParallel(paths.size(), context, [&](std::size_t n) {
      creases_[n].curve = curveAlong(*paths[n].first, fitShare * paths[n].second);
    });
    for (const TubeGraph::Node& node : graph.nodes) {
      std::vector<Vec3> rim;
      for (const std::size_t n : creasesOf_[patches_.size()]) {
        for (int k = 0; k <= samples; ++k) rim.push_back(creases_[n].curve.at(1.0 * k / samples));
      }
      patches_.emplace_back(graph, node, rim);
    }
  }

  void makeEdges(int variant) {
    for (std::uint32_t n = 0; n < patches_.size(); ++n) {
      context_.throwIfCancelled();
      cut(n, variant);
    }
    for (const Crease& crease : creases_) addEdges(crease);
    edgesOf_.resize(2 * patches_.size());
    for (std::size_t n = 0; n < edges_.size(); ++n) {
      for (const std::uint32_t half : edges_[n].halves) edgesOf_[half].push_back(n);
    }
    surfaces_.resize(edgesOf_.size());
    forEachInParallel(surfaces_.size(), context_, [&](std::size_t n) {
      if (!edgesOf_[n].empty()) surfaces_[n] = patches_[n / 2].surfaceOf(static_cast<int>(n % 2));
    });
    forEachInParallel(edges_.size(), context_, [&](std::size_t n) { fit(edges_[n]); });
    vertices_.resize(points_.size());
    for (std::size_t n = 0; n < points_.size(); ++n) {
      builder_.MakeVertex(vertices_[n], toPoint(points_[n]), confusion);
    }
    for (Edge& edge : edges_) write(edge);
  }

  void addFaces(std::uint32_t half, TopoDS_Shell& shell) const {
    const std::vector<Loop> loops = loopsOf(half);
    std::size_t used = 0;
    for (const Loop& outer : loops) {
      if (outer.area() <= 0) continue;
      TopoDS_Face face;
      builder_.MakeFace(face, surfaces_[half], confusion);
      builder_.Add(face, outer.wire);
      ++used;
      for (const Loop& hole : loops) {
        if (hole.area() > 0 || !outer.holds(hole.outline[0])) continue;
        builder_.Add(face, hole.wire);
        ++used;
      }
      builder_.Add(shell, face);
    }
    if (used != loops.size()) throw KernelFailure("the edges of a curved strut bound no face");
  }

 private:
  /// The angles of even samples, each within half a turn of the last.
  static std::array<double, samples + 1> anglesOf(const Crease& crease, const TubePatch& patch) {
    std::array<double, samples + 1> angles{};
    for (int n = 0; n <= samples; ++n) {
      const double angle = patch.parametersOf(crease.curve.at(1.0 * n / samples)).x;
      angles[n] = n == 0 ? angle : angles[n - 1] + std::remainder(angle - angles[n - 1], 2 * pi);
    }
    return angles;
  }

  /// Chooses meridians that pass no vertex and graze no crease, and adds the edges along them.
  void cut(std::uint32_t number, int variant) {
    TubePatch& patch = patches_[number];
    std::vector<std::array<double, samples + 1>> angles;
    std::vector<double> avoided;
    for (const std::size_t n : creasesOf_[number]) {
      const auto& own = angles.emplace_back(anglesOf(creases_[n], patch));
      for (const auto& vertex : creases_[n].vertices) {
        avoided.push_back(patch.parametersOf(points_[vertex.second]).x);
      }
      for (int k = 1; k < samples; ++k) {
        if ((own[k] - own[k - 1]) * (own[k + 1] - own[k]) <= 0) avoided.push_back(own[k]);
      }
    }
    patch.start = clearOf(avoided, variant);

    std::array<std::map<double, std::uint32_t>, 2> stops;
    for (const double level : patch.poles()) {
      stops[0][level] = stops[1][level] = addPoint(patch.at({0, level}));
    }
    for (std::size_t n = 0; n < angles.size(); ++n) {
      Crease& crease = creases_[creasesOf_[number][n]];
      const auto halfTurns = [&](int k) { return std::floor((angles[n][k] - patch.start) / pi); };
      for (int k = 0; k < samples; ++k) {
        if (halfTurns(k) == halfTurns(k + 1)) continue;
        const double meridian = std::max(halfTurns(k), halfTurns(k + 1));
        const double t = crossing(crease, patch, patch.start + meridian * pi, k);
        const Vec3 point = crease.curve.at(t);
        stops[static_cast<int>(meridian) & 1][patch.parametersOf(point).y] = crease.vertices[t] =
            addPoint(point);
      }
    }
    for (std::uint32_t side = 0; side < 2; ++side) addMeridian(number, side, stops[side]);
  }

  /// Where the crease passes the angle, after the sample of that number.
  static double crossing(const Crease& crease, const TubePatch& patch, double angle, int sample) {
    const auto beyond = [&](double t) {
      return std::sin(patch.parametersOf(crease.curve.at(t)).x - angle) > 0;
    };
    double low = 1.0 * sample / samples, high = (sample + 1.0) / samples;
    for (const bool first = beyond(low); high - low > 1e-12;) {
      const double middle = (low + high) / 2;
      (beyond(middle) == first ? low : high) = middle;
    }
    return high;
  }

  std::uint32_t addPoint(const Vec3& point) {
    points_.push_back(point);
    return static_cast<std::uint32_t>(points_.size() - 1);
  }

  /// The patch shows from each first stop to each second.
  void addMeridian(std::uint32_t number, std::uint32_t side,
                   const std::map<double, std::uint32_t>& stops) {
    if (stops.size() % 2 == 1) throw KernelFailure("a line along a curved strut has one end");
    const TubePatch& patch = patches_[number];
    const double angle = patch.start + side * pi;
    for (auto stop = stops.begin(); stop != stops.end();) {
      const auto low = *stop++, high = *stop++;
      edges_.push_back({[=, &patch](double t) {
                          return patch.at({angle, std::lerp(low.first, high.first, t)});
                        },
                        {low.second, high.second},
                        {2 * number + 1 - side, 2 * number + side},
                        std::array{Vec2{angle, low.first}, Vec2{angle, high.first}}});
    }
  }

  void addEdges(const Crease& crease) {
    for (auto next = std::next(crease.vertices.begin()); next != crease.vertices.end(); ++next) {
      const auto from = *std::prev(next), to = *next;
      Edge edge{
          [=, &crease](double t) { return crease.curve.at(std::lerp(from.first, to.first, t)); },
          {from.second, to.second}};
      for (int side = 0; side < 2; ++side) {
        const TubePatch& patch = patches_[crease.sides[side]];
        const bool first = std::sin(patch.parametersOf(edge.path(0.5)).x - patch.start) > 0;
        edge.halves[side] = 2 * crease.sides[side] + (first ? 0 : 1);
      }
      edges_.push_back(std::move(edge));
    }
  }

  Vec3 traceAt(const Edge& edge, int side, double t) const {
    const TubePatch& patch = patches_[edge.halves[side] / 2];
    const auto& ends = edge.meridian;
    return patch.inHalf(static_cast<int>(edge.halves[side] % 2),
                        ends ? Vec2{(*ends)[0].x, std::lerp((*ends)[0].y, (*ends)[1].y, t)}
                             : patch.parametersOf(edge.path(t)));
  }

  Vec3 pointOn(const Edge& edge, int side, double t) const {
    const gp_Pnt2d at = edge.traces[side]->Value(std::lerp(edge.curve.from, edge.curve.to, t));
    return toVec3(surfaces_[edge.halves[side]]->Value(at.X(), at.Y()).XYZ());
  }

  void fit(Edge& edge) const {
    const double radius =
        std::max(patches_[edge.halves[0] / 2].radius(), patches_[edge.halves[1] / 2].radius());
    edge.curve = curveAlong(edge.path, fitShare * radius);
    for (int side = 0; side < 2; ++side) {
      edge.traces[side] = flatCurveAlong([&](double t) { return traceAt(edge, side, t); },
                                         edge.curve, fitShare / 10);
      for (int n = 0; n <= samples; ++n) {
        const double t = 1.0 * n / samples;
        edge.tolerance =
            std::max(edge.tolerance, 2 * norm(pointOn(edge, side, t) - edge.curve.at(t)));
      }
    }
    if (edge.tolerance > 2 * Tube::strayShare * radius) {
      throw KernelFailure("a crease between curved struts is too sharply bent");
    }
  }

  void write(Edge& edge) {
    builder_.MakeEdge(edge.shape, edge.curve.curve, edge.tolerance);
    for (int n = 0; n < 2; ++n) {
      builder_.UpdateEdge(edge.shape, edge.traces[n], surfaces_[edge.halves[n]], {}, 0);
      const TopoDS_Vertex& vertex = vertices_[edge.vertices[n]];
      builder_.UpdateVertex(vertex,
                            edge.tolerance + norm(edge.curve.at(n) - points_[edge.vertices[n]]));
      builder_.Add(edge.shape, vertex.Oriented(n == 0 ? TopAbs_FORWARD : TopAbs_REVERSED));
    }
    builder_.Range(edge.shape, edge.curve.from, edge.curve.to);
  }

  /// The edge of no length that runs along a pole.
  TopoDS_Edge poleEdge(std::uint32_t half, std::uint32_t vertex, const Vec3& from,
                       const Vec3& to) const {
    TopoDS_Edge edge;
    builder_.MakeEdge(edge);
    builder_.UpdateEdge(edge, new Geom2d_Line(gp_Pnt2d(from.x, from.y), gp_Dir2d(to.x - from.x, 0)),
                        surfaces_[half], {}, confusion);
    builder_.Degenerated(edge, true);
    builder_.Add(edge, vertices_[vertex].Oriented(TopAbs_FORWARD));
    builder_.Add(edge, vertices_[vertex].Oriented(TopAbs_REVERSED));
    builder_.Range(edge, 0, norm(to - from));
    return edge;
  }

  std::vector<Loop> loopsOf(std::uint32_t half) const {
    // An edge runs forwards for the half to its left, and backwards for that to its right.
    const auto sideOf = [&](const Edge& edge) { return edge.halves[0] == half ? 0 : 1; };
    std::map<std::uint32_t, const Edge*> leaving;
    for (const std::size_t n : edgesOf_[half])
      leaving[edges_[n].vertices[sideOf(edges_[n])]] = &edges_[n];
    std::vector<Loop> loops;
    while (!leaving.empty()) {
      Loop& loop = loops.emplace_back();
      builder_.MakeWire(loop.wire);
      const Edge* first = leaving.begin()->second;
      for (const Edge* edge = first;;) {
        const int side = sideOf(*edge);
        builder_.Add(loop.wire, edge->shape.Oriented(side == 0 ? TopAbs_FORWARD : TopAbs_REVERSED));
        for (int n = 0; n <= 8; ++n)
          loop.outline.push_back(traceAt(*edge, side, std::abs(side - n / 8.0)));
        const std::uint32_t vertex = edge->vertices[1 - side];
        const auto next = leaving.extract(vertex);
        if (next.empty()) throw KernelFailure("the edges of a curved strut do not close");
        const Edge* after = next.mapped();
        if (edge->meridian && after->meridian) {
          const Vec3 to = traceAt(*after, sideOf(*after), sideOf(*after));
          builder_.Add(loop.wire, poleEdge(half, vertex, loop.outline.back(), to));
        }
        if (after == first) break;
        edge = after;
      }
      loop.wire.Closed(true);
    }
    return loops;
  }

  const Context& context_;
  BRep_Builder builder_;
  std::vector<TubePatch> patches_;
  std::vector<Crease> creases_;
  std::vector<Edge> edges_;
  /// By patch, and by half.
  std::vector<std::vector<std::size_t>> creasesOf_, edgesOf_;
  std::vector<Handle(Geom_Surface)> surfaces_;
  std::vector<Vec3> points_;
  std::vector<TopoDS_Vertex> vertices_;
};

}  // namespace

BodyList bodiesOf(const TubeGraph& graph, const std::vector<TubeCreases>& creases, int variant,
                  const Context& context) {
  Writer writer(graph, creases, context);
  writer.makeEdges(variant);
  const auto linkCount = static_cast<std::uint32_t>(graph.links.size());
  DisjointSets sets(linkCount + graph.nodes.size());
  for (std::uint32_t n = 0; n < linkCount; ++n) {
    for (const std::uint32_t node : graph.links[n].nodes) sets.join(n, linkCount + node);
  }
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> bodyOf = std::move(sets).labels(count);
  std::vector<TopoDS_Shell> shells(count);
  for (TopoDS_Shell& shell : shells) BRep_Builder().MakeShell(shell);
  for (std::uint32_t half = 0; half < 2 * bodyOf.size(); ++half) {
    context.throwIfCancelled();
    writer.addFaces(half, shells[bodyOf[half / 2]]);
  }
  BodyList bodies;
  for (TopoDS_Shell& shell : shells) {
    shell.Closed(true);
    bodies.push_back({measured(shell), {}});
  }
  return bodies;
}

}  // namespace meso::brep
