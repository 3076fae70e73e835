// voro++ cuts each cell by itself. Only its topology is taken: a vertex is named by the four points
// around it and computed from them, so that all cells agree on it to the last bit.
//
// voro++ prints and exits only when a cell passes its limits, of 16 million vertices or of 2048
// edges at one vertex. Points at random have three edges at a vertex. Its containers, which have
// further limits and one block size for all spacings, are not used.
#include "scene/voronoi.hpp"

#include <voro++/cell.hh>

#include "mesh/disjoint_sets.hpp"
#include "mesh/point_table.hpp"
#include "scene/point_tree.hpp"

namespace meso::scene {
namespace {

/// The cell of one point at a time.
class VoronoiCell {
 public:
  explicit VoronoiCell(const Scatter& scatter)
      : scatter_(scatter),
        tree_(scatter.points),
        widest_(*std::max_element(scatter.spacings.begin(), scatter.spacings.end())) {}

  /// Calls `take` with each kept point, once this is its cell.
  template <class Take>
  void forEach(const Context& context, const Take& take) {
    for (std::uint32_t point = 0; point < scatter_.points.size(); ++point) {
      if (point % 1024 == 0) context.throwIfCancelled();
      if (scatter_.kept[point] && cut(point)) take(point);
    }
  }

  int vertexCount() const { return cell_.p; }
  int order(int vertex) const { return cell_.nu[vertex]; }
  int farEnd(int vertex, int edge) const { return cell_.ed[vertex][edge]; }
  /// The point across a face at the vertex; negative for a wall.
  int across(int vertex, int face) const { return cell_.ne[vertex][face]; }

 private:
  bool cut(std::uint32_t point) {
    own_ = scatter_.points[point];
    // In units of the spacing, as voro++ has a fixed tolerance.
    scale_ = scatter_.spacings[point];
    const double wall = 8 * widest_ / scale_;
    cell_.init(-wall, wall, -wall, wall, -wall, wall);
    std::array<std::uint32_t, 28> nearest{};
    std::array<double, 28> squares{};
    const std::size_t count = tree_.nearest(own_, nearest, squares);
    cutBy_.clear();
    for (std::size_t n = 0; n < count; ++n) {
      if (nearest[n] == point) continue;
      if (squares[n] == 0 || !cutBy(nearest[n])) return false;
    }
    // A farther point matters only if it is nearer to some vertex than the cell's own.
    const double safe = squares[count - 1] / 4;
    proven_.clear();
    for (int vertex = 0; vertex < cell_.p; ++vertex) {
      const double* twice = cell_.pts + std::ptrdiff_t{3} * vertex;
      const Vec3 offset = Vec3{twice[0], twice[1], twice[2]} * (scale_ / 2);
      if (dot(offset, offset) < safe || contains(proven_, offset)) continue;
      tree_.nearest(own_ + offset, {nearest.data(), 1}, {squares.data(), 1});
      if (nearest[0] == point || contains(cutBy_, nearest[0])) {
        proven_.push_back(offset);
        continue;
      }
      if (!cutBy(nearest[0])) return false;
      vertex = -1;
    }
    return true;
  }

  bool cutBy(std::uint32_t other) {
    cutBy_.push_back(other);
    const Vec3 to = (scatter_.points[other] - own_) / scale_;
    return cell_.nplane(to.x, to.y, to.z, static_cast<int>(other));
  }

  template <class Item>
  static bool contains(const std::vector<Item>& items, const Item& item) {
    return std::find(items.begin(), items.end(), item) != items.end();
  }

  const Scatter& scatter_;
  PointTree tree_;
  double widest_;
  voro::voronoicell_neighbor cell_;
  Vec3 own_;
  double scale_ = 1;
  std::vector<std::uint32_t> cutBy_;
  std::vector<Vec3> proven_;
};

Vec3 circumcentre(const std::vector<Vec3>& points, const std::vector<int>& corners) {
  const Vec3& first = points[corners[0]];
  const Vec3 a = points[corners[1]] - first;
  const Vec3 b = points[corners[2]] - first;
  const Vec3 c = points[corners[3]] - first;
  return first + (cross(b, c) * dot(a, a) + cross(c, a) * dot(b, b) + cross(a, b) * dot(c, c)) /
                     (2 * dot(a, cross(b, c)));
}

/// Puts each edge's lower node first, and drops loops and repeats.
void tidy(std::vector<Graph::Edge>& edges) {
  std::erase_if(edges, [](const Graph::Edge& edge) { return edge[0] == edge[1]; });
  for (Graph::Edge& edge : edges) {
    if (edge[0] > edge[1]) std::swap(edge[0], edge[1]);
  }
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
}

/// Joins the ends of short edges at their mean, the shortest first, and drops unused nodes.
Graph withoutShortEdges(Graph graph, const std::vector<double>& spacings) {
  std::vector<Vec3>& nodes = graph.nodes;
  DisjointSets sets(nodes.size());
  std::vector<double> weights(nodes.size(), 1);
  const auto length = [&](std::uint32_t a, std::uint32_t b) {
    return norm(nodes[a] - nodes[b]) / std::min(spacings[a], spacings[b]);
  };
  for (bool joined = true; joined;) {
    std::vector<std::pair<double, Graph::Edge>> brief;
    for (Graph::Edge& edge : graph.edges) {
      edge = {sets.find(edge[0]), sets.find(edge[1])};
      const double own = length(edge[0], edge[1]);
      if (edge[0] != edge[1] && own < shortestEdge) brief.emplace_back(own, edge);
    }
    std::sort(brief.begin(), brief.end());
    joined = !brief.empty();
    for (const auto& entry : brief) {
      const std::uint32_t a = std::min(sets.find(entry.second[0]), sets.find(entry.second[1]));
      const std::uint32_t b = std::max(sets.find(entry.second[0]), sets.find(entry.second[1]));
      if (a == b || length(a, b) >= shortestEdge) continue;
      nodes[a] = (nodes[a] * weights[a] + nodes[b] * weights[b]) / (weights[a] + weights[b]);
      weights[a] += weights[b];
      sets.join(a, b);
    }
  }
  tidy(graph.edges);
  std::vector<std::uint32_t> numbers(nodes.size(), UINT32_MAX);
  std::vector<Vec3> used;
  for (Graph::Edge& edge : graph.edges) {
    for (std::uint32_t& node : edge) {
      if (numbers[node] == UINT32_MAX) {
        numbers[node] = static_cast<std::uint32_t>(used.size());
        used.push_back(nodes[node]);
      }
      node = numbers[node];
    }
  }
  nodes = std::move(used);
  return graph;
}

}  // namespace

Graph voronoiGraph(const Scatter& scatter, const Context& context) {
  constexpr std::size_t verticesPerPoint = 7;
  constexpr std::uint32_t onWall = UINT32_MAX;
  Graph graph;
  PointTable table(verticesPerPoint * scatter.points.size());
  std::vector<double> spacings;
  std::vector<std::vector<int>> corners;
  std::vector<int> order;
  std::vector<std::uint32_t> nodes;
  VoronoiCell cell(scatter);
  cell.forEach(context, [&](std::uint32_t point) {
    const int count = cell.vertexCount();
    corners.resize(std::max<std::size_t>(corners.size(), count));
    order.resize(count);
    for (int vertex = 0; vertex < count; ++vertex) {
      corners[vertex].assign(1, static_cast<int>(point));
      for (int face = 0; face < cell.order(vertex); ++face) {
        corners[vertex].push_back(cell.across(vertex, face));
      }
      std::sort(corners[vertex].begin(), corners[vertex].end());
      order[vertex] = vertex;
    }
    // The numbers of the nodes must not depend on the order in which voro++ keeps vertices.
    std::sort(order.begin(), order.end(), [&](int a, int b) { return corners[a] < corners[b]; });
    nodes.assign(count, onWall);
    for (const int vertex : order) {
      if (corners[vertex][0] < 0) continue;
      const Vec3 centre = circumcentre(scatter.points, corners[vertex]);
      if (!std::isfinite(norm(centre))) continue;
      const auto entry = table.insert(centre);
      nodes[vertex] = entry.first;
      if (entry.second) spacings.push_back(scatter.spacings[point]);
    }
    for (int vertex = 0; vertex < count; ++vertex) {
      for (int edge = 0; edge < cell.order(vertex); ++edge) {
        const std::uint32_t far = nodes[cell.farEnd(vertex, edge)];
        if (nodes[vertex] < far && far != onWall) graph.edges.push_back({nodes[vertex], far});
      }
    }
  });
  tidy(graph.edges);
  graph.nodes = std::move(table).points();
  return withoutShortEdges(std::move(graph), spacings);
}

Graph delaunayGraph(const Scatter& scatter, const Context& context) {
  Graph graph{.nodes = scatter.points};
  std::vector<int> neighbours;
  VoronoiCell cell(scatter);
  cell.forEach(context, [&](std::uint32_t point) {
    neighbours.clear();
    for (int vertex = 0; vertex < cell.vertexCount(); ++vertex) {
      for (int face = 0; face < cell.order(vertex); ++face) {
        neighbours.push_back(cell.across(vertex, face));
      }
    }
    std::sort(neighbours.begin(), neighbours.end());
    neighbours.erase(std::unique(neighbours.begin(), neighbours.end()), neighbours.end());
    for (const int other : neighbours) {
      if (other >= 0) graph.edges.push_back({point, static_cast<std::uint32_t>(other)});
    }
  });
  tidy(graph.edges);
  return withoutShortEdges(std::move(graph), scatter.spacings);
}

}  // namespace meso::scene
