// Interpolation within finite elements, and from their nearest point outside them.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "field/element_mesh.hpp"
#include "field/interpolator.hpp"

namespace meso::field {
namespace {

using Piece = ElementMesh::Piece;
using Values = std::span<const double>;

constexpr expr::Range nothing{infinity, -infinity};

expr::Range joined(const expr::Range& a, const expr::Range& b) {
  return {std::min(a.low, b.low), std::max(a.high, b.high)};
}

double squaredGap(const Bounds& a, const Bounds& b) {
  const Vec3 gap = max(max(a.low - b.high, b.low - a.high), {});
  return dot(gap, gap);
}

bool holds(const Bounds& box, const Vec3& p) {
  return p.x >= box.low.x && p.x <= box.high.x && p.y >= box.low.y && p.y <= box.high.y &&
         p.z >= box.low.z && p.z <= box.high.z;
}

/// Boxes around a run of pieces. Node n has the children 2n and 2n + 1, the root is 1, and all
/// leaves are equally deep. Unlike scene::BoxTree it keeps no box for each of millions of pieces.
class PieceTree {
 public:
  PieceTree(const ElementMesh& mesh, std::size_t first, std::size_t end, double margin) {
    const std::size_t size = end - first, leafSize = size > 2'000'000 ? 8 : 2;
    while (leaves_ * leafSize < size) leaves_ *= 2;
    order_.resize(size);
    sort(mesh, first);
    boxes_.resize(2 * leaves_);
    for (std::size_t node = nodeCount() - 1; node > 0; --node) {
      Bounds& box = boxes_[node];
      if (isLeaf(node)) {
        for (const std::uint32_t n : piecesOf(node)) {
          box.add(mesh.geometryOf(mesh.pieces[n]).bounds().grown(margin));
        }
      } else {
        box = boxes_[2 * node];
        box.add(boxes_[2 * node + 1]);
      }
    }
  }

  std::size_t nodeCount() const { return boxes_.size(); }
  bool isLeaf(std::size_t node) const { return node >= leaves_; }
  const Bounds& box(std::size_t node) const { return boxes_[node]; }
  std::span<const std::uint32_t> piecesOf(std::size_t leaf) const {
    const std::size_t first = startOf(leaf - leaves_);
    return std::span(order_).subspan(first, startOf(leaf - leaves_ + 1) - first);
  }

  /// Depth first. `enter` says whether to look into a node.
  template <class Enter>
  void walk(const Enter& enter) const {
    for (std::size_t node = 1;;) {
      if (enter(node) && !isLeaf(node)) {
        node *= 2;
        continue;
      }
      while (node % 2 == 1) node /= 2;
      if (node++ == 0) return;
    }
  }

 private:
  std::size_t startOf(std::size_t leaf) const { return leaf * order_.size() / leaves_; }

  /// Halves each run at the median of its widest axis.
  void sort(const ElementMesh& mesh, std::size_t first) {
    struct Item {
      std::array<float, 3> centre;
      std::uint32_t piece;
    };
    if (order_.empty()) return;
    Bounds all;
    for (const Vec3& point : mesh.points) all.add(point);
    const double scale = 1 / std::max(norm(all.size()), 1e-200);
    const Vec3 origin = mesh.position(mesh.nodes[mesh.pieces[first].start]);
    std::vector<Item> items(order_.size());
    for (std::size_t n = 0; n < items.size(); ++n) {
      Bounds box;
      for (const std::uint32_t node : mesh.nodesOf(mesh.pieces[first + n])) {
        box.add(mesh.position(node));
      }
      const Vec3 centre = (box.centre() - origin) * scale;
      for (int axis = 0; axis < 3; ++axis) items[n].centre[axis] = static_cast<float>(centre[axis]);
      items[n].piece = first + n;
    }
    const auto split = [&](const auto& self, std::size_t leaf, std::size_t count) -> void {
      if (count == 1) return;
      const auto from = items.begin() + startOf(leaf), to = items.begin() + startOf(leaf + count);
      std::array<float, 3> low = from->centre, high = low;
      for (auto item = from; item != to; ++item) {
        for (int axis = 0; axis < 3; ++axis) {
          low[axis] = std::min(low[axis], item->centre[axis]);
          high[axis] = std::max(high[axis], item->centre[axis]);
        }
      }
      int widest = 0;
      for (int axis = 1; axis < 3; ++axis) {
        if (high[axis] - low[axis] > high[widest] - low[widest]) widest = axis;
      }
      std::nth_element(
          from, items.begin() + startOf(leaf + count / 2), to,
          [widest](const Item& a, const Item& b) { return a.centre[widest] < b.centre[widest]; });
      self(self, leaf, count / 2);
      self(self, leaf + count / 2, count / 2);
    };
    split(split, 0, leaves_);
    for (std::size_t n = 0; n < items.size(); ++n) order_[n] = items[n].piece;
  }

  std::size_t leaves_ = 1;
  std::vector<std::uint32_t> order_;
  std::vector<Bounds> boxes_;
};

/// Its values are: the samples of elements, if any; those of the nodes; and the least and the
/// greatest under each node of the two trees.
class ElementInterpolator final : public Interpolator {
 public:
  ElementInterpolator(ElementMesh mesh, const ElementSamples& samples, double tolerance)
      : mesh_(std::move(mesh)),
        tolerance_(tolerance),
        planar_(samples.planar),
        firstNode_(samples.ofElements.empty()
                       ? 0
                       : *std::max_element(samples.ofElements.begin(), samples.ofElements.end()) +
                             1),
        solids_{{mesh_, 0, mesh_.solids, 2 * tolerance},
                firstNode_ + mesh_.points.size() + mesh_.hubs.size()},
        skin_{{mesh_, mesh_.solids, mesh_.pieces.size(), 2 * tolerance},
              solids_.firstRange + 2 * solids_.tree.nodeCount()} {
    for (std::size_t n = mesh_.solids; n < mesh_.pieces.size(); ++n) {
      sags_.push_back(mesh_.geometryOf(mesh_.pieces[n]).sag());
    }
    for (std::uint32_t& owner : mesh_.owners) owner = samples.ofElements[owner];
  }

  std::vector<double> spread(std::vector<double> values) const override {
    values.reserve(skin_.firstRange + 2 * skin_.tree.nodeCount());
    values.resize(solids_.firstRange);
    if (perElement()) {
      spreadToNodes(values);
    } else {
      for (std::size_t n = 0; n < mesh_.hubs.size(); ++n) {
        double &mean = values[mesh_.points.size() + n], count = 0;
        for (const std::uint32_t node : mesh_.hubs[n].around)
          mean += (values[node] - mean) / ++count;
      }
    }
    for (const Layer* layer : {&solids_, &skin_}) {
      const PieceTree& tree = layer->tree;
      values.resize(values.size() + 2 * tree.nodeCount());
      for (std::size_t node = tree.nodeCount() - 1; node > 0; --node) {
        expr::Range range = nothing;
        if (tree.isLeaf(node)) {
          for (const auto piece : tree.piecesOf(node))
            range = joined(range, rangeOf(values, piece));
        } else {
          range = joined(layer->range(values, 2 * node), layer->range(values, 2 * node + 1));
        }
        values[layer->firstRange + 2 * node] = range.low;
        values[layer->firstRange + 2 * node + 1] = range.high;
      }
    }
    return values;
  }

  double at(Values values, const Vec3& position) const override {
    return valueAt(values, siteOf(position));
  }

  void atEachOf(std::span<const std::vector<double>> columns, std::span<const Vec3> positions,
                std::span<double> results) const override {
    for (std::size_t n = 0; n < positions.size(); ++n) {
      const Site site = siteOf(positions[n]);
      for (std::size_t c = 0; c < columns.size(); ++c) {
        results[c * positions.size() + n] = valueAt(columns[c], site);
      }
    }
  }

  expr::Range range(Values values, const Bounds& outer) const override {
    const Bounds box{inReach(outer.low), inReach(outer.high)};
    const double radius = norm(box.size()) / 2;
    expr::Range result = nothing;
    gather(solids_, values, box, 0, result, [&](std::uint32_t piece) {
      const ElementGeometry geometry = mesh_.geometryOf(mesh_.pieces[piece]);
      if (!geometry.mayMeet(box.grown(2 * tolerance_))) return nothing;
      return rangeNear(values, piece, geometry, box);
    });

    // Where the skin does not pass through the box, all of it is inside or all is outside.
    bool crossed = false;
    skin_.tree.walk([&](std::size_t node) {
      if (crossed || squaredGap(skin_.tree.box(node), box) > 0) return false;
      crossed = skin_.tree.isLeaf(node);
      return true;
    });
    const Hit hit = find(box.centre());
    if (!crossed && hit.foot.distance <= tolerance_) return result;
    const double reach = (hit.foot.distance + radius) * (1 + 1e-6) + tolerance_;
    gather(skin_, values, box, reach, result, [&](std::uint32_t piece) {
      const ElementGeometry geometry = mesh_.geometryOf(mesh_.pieces[piece]);
      if (!geometry.mayMeet(box.grown(reach))) return nothing;
      if (sags_[piece - mesh_.solids] > tolerance_ / 100)
        return rangeNear(values, piece, geometry, box.grown(reach));
      // The nearest point of a flat, convex piece moves no further than the position does.
      const Foot foot = geometry.nearest(box.centre());
      if (foot.distance > reach + radius) return nothing;
      const Vec3 nearest = geometry.tangentAt(foot.place).origin;
      const double slack =
          radius + std::sqrt(tolerance_ * (foot.distance + radius)) + 1e-6 * foot.distance;
      return rangeNear(values, piece, geometry, Bounds{nearest, nearest}.grown(slack));
    });
    return result.low <= result.high ? result : expr::Range{};
  }

  Cover cover() const override {
    Cover cover{.solid = mesh_.solids > 0};
    for (std::size_t n = mesh_.solids; n < mesh_.pieces.size(); ++n) {
      for (const auto node : mesh_.nodesOf(mesh_.pieces[n])) {
        cover.outline.push_back(mesh_.position(node));
      }
    }
    return cover;
  }

 private:
  struct Layer {
    PieceTree tree;
    std::size_t firstRange = 0;

    expr::Range range(Values values, std::size_t node) const {
      return {values[firstRange + 2 * node], values[firstRange + 2 * node + 1]};
    }
  };
  struct Hit {
    std::uint32_t piece = 0;
    Foot foot;
  };
  /// How the values of a piece mix at one position.
  struct Site {
    std::uint32_t piece = 0;
    /// The node that lies there, or else -1.
    int node = -1;
    AtNodes<double> weights;
    /// Of the sample of the element.
    double peak = 0;
  };

  bool perElement() const { return firstNode_ > 0; }
  bool hasPeak(std::uint32_t piece) const { return perElement() && mesh_.pieces[piece].whole; }

  /// Keeps squares of distances finite.
  Vec3 inReach(const Vec3& p) const {
    constexpr double far = 1e120;
    return min(max({p.x, p.y, planar_ ? 0 : p.z}, {-far, -far, -far}), {far, far, far});
  }

  void spreadToNodes(std::vector<double>& values) const {
    std::vector<std::uint32_t> counts(solids_.firstRange - firstNode_);
    for (std::size_t piece = 0; piece < mesh_.owners.size(); ++piece) {
      for (const std::uint32_t node : mesh_.nodesOf(mesh_.pieces[piece])) {
        double& mean = values[firstNode_ + node];
        mean += (values[mesh_.owners[piece]] - mean) / ++counts[node];
      }
    }
  }

  /// Of the solids whose boxes hold the position: the first that holds it, or else the closest.
  void findInside(const Vec3& position, bool thorough, Hit& best) const {
    solids_.tree.walk([&](std::size_t node) {
      if (best.foot.distance <= tolerance_ || !holds(solids_.tree.box(node), position))
        return false;
      if (!solids_.tree.isLeaf(node)) return true;
      for (const std::uint32_t piece : solids_.tree.piecesOf(node)) {
        const ElementGeometry geometry = mesh_.geometryOf(mesh_.pieces[piece]);
        if (!holds(geometry.bounds().grown(2 * tolerance_), position)) continue;
        const Foot foot = geometry.locate(position, tolerance_, thorough);
        if (foot.distance < best.foot.distance) best = {piece, foot};
        if (foot.distance <= tolerance_) break;
      }
      return false;
    });
  }

  /// Pieces of the skin that may be the nearest, judged by their corners.
  struct Shortlist {
    /// With the least distance that each may have.
    std::vector<std::pair<double, std::uint32_t>> pieces;
    /// The nearest is no further.
    double reach = infinity;
  };

  void shortlist(const Vec3& position, std::size_t node, Shortlist& list) const {
    const Bounds point{position, position};
    if (skin_.tree.isLeaf(node)) {
      for (const std::uint32_t number : skin_.tree.piecesOf(node)) {
        const Piece& piece = mesh_.pieces[number];
        const std::size_t count = ElementShape::of(piece.shape).corners;
        std::array<Vec3, 4> corners;
        for (std::size_t n = 0; n < count; ++n) {
          corners[n] = mesh_.position(mesh_.nodes[piece.start + n]) - position;
        }
        const double distance = distanceToCorners(std::span(corners).first(count));
        const double sag = sags_[number - mesh_.solids];
        if (distance - sag <= list.reach) list.pieces.emplace_back(distance - sag, number);
        list.reach = std::min(list.reach, distance + sag);
      }
      return;
    }
    const std::array gaps{squaredGap(skin_.tree.box(2 * node), point),
                          squaredGap(skin_.tree.box(2 * node + 1), point)};
    const std::size_t nearer = gaps[1] < gaps[0] ? 1 : 0;
    for (const std::size_t child : {nearer, 1 - nearer}) {
      if (gaps[child] < list.reach * list.reach) shortlist(position, 2 * node + child, list);
    }
  }

  /// Depends on nothing but the position, so that every order of work gives the same bits.
  Hit find(const Vec3& position) const {
    Hit inner, outer{static_cast<std::uint32_t>(mesh_.solids)};
    findInside(position, false, inner);
    if (inner.foot.distance > tolerance_ && inner.foot.distance < infinity) {
      findInside(position, true, inner);
    }
    if (inner.foot.distance <= tolerance_) return inner;
    Shortlist list;
    list.pieces.reserve(16);
    shortlist(position, 1, list);
    std::sort(list.pieces.begin(), list.pieces.end());
    for (const auto& [least, piece] : list.pieces) {
      if (least >= outer.foot.distance * (1 - 1e-13)) break;
      const Foot foot = mesh_.geometryOf(mesh_.pieces[piece]).nearest(position);
      if (foot.distance < outer.foot.distance) outer = {piece, foot};
    }
    // A solid is closer than the skin only if it is so tangled that the search in it failed.
    return inner.foot.distance < outer.foot.distance / 2 ? inner : outer;
  }

  Site siteOf(const Vec3& anywhere) const {
    const Vec3 position = inReach(anywhere);
    const Hit hit = find(position);
    const Piece& piece = mesh_.pieces[hit.piece];
    const ElementShape& shape = ElementShape::of(piece.shape);
    const std::span<const std::uint32_t> nodes = mesh_.nodesOf(piece);
    Site site;
    site.piece = hit.piece;
    shape.weigh(hit.foot.place, site.weights);
    for (int n = 0; n < (perElement() ? shape.corners : shape.nodes); ++n) {
      const Vec3 offset = mesh_.position(nodes[n]) - position;
      if (dot(offset, offset) <= tolerance_ * tolerance_) site.node = n;
    }
    if (hasPeak(hit.piece)) addPeak(piece, site);
    return site;
  }

  /// Gives the element's sample as much weight as the corners can spare in the proportions that
  /// they have at its position: all of it there, and none on the element's sides.
  void addPeak(const Piece& piece, Site& site) const {
    const ElementShape& shape = ElementShape::of(piece.shape);
    Vec3 place = shape.centre;
    if (shape.nodes > shape.corners) {
      Vec3 sum;
      for (const std::uint32_t node : mesh_.nodesOf(piece)) sum = sum + mesh_.position(node);
      const ElementGeometry geometry = mesh_.geometryOf(piece);
      const Vec3 mean = sum / shape.nodes;
      place =
          (shape.dimension == 3 ? geometry.locate(mean, tolerance_, false) : geometry.nearest(mean))
              .place;
    }
    AtNodes<double> there;
    shape.weigh(place, there);
    site.peak = 1;
    for (int n = 0; n < shape.corners; ++n) {
      if (there[n] > 0) site.peak = std::min(site.peak, site.weights[n] / there[n]);
    }
    for (int n = 0; n < shape.corners; ++n) site.weights[n] -= site.peak * there[n];
  }

  double valueAt(Values values, const Site& site) const {
    const Piece& piece = mesh_.pieces[site.piece];
    const ElementShape& shape = ElementShape::of(piece.shape);
    const std::uint32_t* nodes = &mesh_.nodes[piece.start];
    if (site.node >= 0) return values[firstNode_ + nodes[site.node]];
    const bool peaked = hasPeak(site.piece);
    const double base = values[peaked ? mesh_.owners[site.piece] : firstNode_ + nodes[0]];
    if (site.peak > 1 - 1e-9) return base;
    const int count = perElement() ? shape.corners : shape.nodes;
    AtNodes<double> factors;
    expr::Range range{base, base};
    for (int n = 0; n < count; ++n) {
      const double value = values[firstNode_ + nodes[n]];
      range = joined(range, {value, value});
      factors[n] = value - base;
    }
    if (!perElement()) shape.toFactors(factors);
    double sum = 0;
    for (int n = 0; n < count; ++n) sum += site.weights[n] * factors[n];
    return std::clamp(base + sum, range.low, range.high);
  }

  expr::Range rangeOf(Values values, std::uint32_t piece) const {
    expr::Range range = nothing;
    if (hasPeak(piece)) range = {values[mesh_.owners[piece]], values[mesh_.owners[piece]]};
    for (const std::uint32_t node : mesh_.nodesOf(mesh_.pieces[piece])) {
      range = joined(range, {values[firstNode_ + node], values[firstNode_ + node]});
    }
    return range;
  }

  /// Over the part of a piece that lies in a box. The values are a linear function of position,
  /// which the shape functions reproduce, and a small rest.
  expr::Range rangeNear(Values values, std::uint32_t number, const ElementGeometry& geometry,
                        const Bounds& box) const {
    const expr::Range whole = rangeOf(values, number);
    const Piece& piece = mesh_.pieces[number];
    const ElementShape& shape = ElementShape::of(piece.shape);
    if (whole.low == whole.high || (perElement() && shape.nodes > shape.corners)) return whole;
    const std::span<const std::uint32_t> nodes = mesh_.nodesOf(piece);
    AtNodes<double> own{};
    for (int n = 0; n < shape.nodes; ++n) own[n] = values[firstNode_ + nodes[n]];
    const Vec3 slope = geometry.slopeOf(own);
    const Vec3 origin = box.centre(), half = box.size() / 2;
    const double swing = dot(max(slope, -slope), half);
    if (!(swing < whole.high - whole.low)) return whole;
    double rise = hasPeak(number) ? values[mesh_.owners[number]] : 0;
    for (int n = 0; n < shape.nodes; ++n) {
      if (hasPeak(number)) rise -= own[n] / shape.nodes;
      own[n] -= dot(slope, mesh_.position(nodes[n]) - origin);
    }
    shape.toFactors(own);
    const expr::Range rest = shape.hull(own);
    const double margin = swing + 4 * tolerance_ * norm(slope);
    return {std::clamp(rest.low + std::min(rise, 0.0) - margin, whole.low, whole.high),
            std::clamp(rest.high + std::max(rise, 0.0) + margin, whole.low, whole.high)};
  }

  /// Widens `result` by the pieces within `reach` of the box. Only those that are large beside the
  /// box are worth `closely`, so the work does not grow with their number.
  template <class Closely>
  static void gather(const Layer& layer, Values values, const Bounds& box, double reach,
                     expr::Range& result, const Closely& closely) {
    const double small = std::max(norm(box.size()), reach / 8) / 2;
    layer.tree.walk([&](std::size_t node) {
      const Bounds& own = layer.tree.box(node);
      const expr::Range range = layer.range(values, node);
      if (range.low >= result.low && range.high <= result.high) return false;
      if (squaredGap(own, box) > reach * reach) return false;
      if (dot(own.size(), own.size()) < small * small) {
        result = joined(result, range);
        return false;
      }
      if (layer.tree.isLeaf(node)) {
        for (const auto piece : layer.tree.piecesOf(node)) result = joined(result, closely(piece));
      }
      return true;
    });
  }

  ElementMesh mesh_;
  double tolerance_;
  bool planar_;
  std::size_t firstNode_;
  Layer solids_, skin_;
  /// Of each piece of the skin.
  std::vector<double> sags_;
};

}  // namespace

std::unique_ptr<const Interpolator> elementInterpolator(const ElementSamples& samples,
                                                        double tolerance) {
  ElementMesh mesh(*samples.elements, samples.points, samples.ofNodes, !samples.ofElements.empty());
  if (mesh.pieces.size() == mesh.solids) return nullptr;
  return std::make_unique<ElementInterpolator>(std::move(mesh), samples, tolerance);
}

}  // namespace meso::field
