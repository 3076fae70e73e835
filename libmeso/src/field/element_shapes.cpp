#include "field/element_shapes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <string_view>

namespace meso::field {
namespace {

/// The factors of shape functions, as bits. `h` is the rest of `z` once more, for pyramids.
enum Factor : unsigned { x = 1, y = 2, z = 4, X = 8, Y = 16, Z = 32, xy = 64, xyz = 128, h = 256 };
constexpr int factorCount = 9;
constexpr std::array<Vec3, factorCount> slopes{{{1, 0, 0},
                                                {0, 1, 0},
                                                {0, 0, 1},
                                                {-1, 0, 0},
                                                {0, -1, 0},
                                                {0, 0, -1},
                                                {-1, -1, 0},
                                                {-1, -1, -1},
                                                {0, 0, -1}}};

std::array<double, factorCount> factorsAt(const Vec3& p) {
  return {p.x, p.y, p.z, 1 - p.x, 1 - p.y, 1 - p.z, 1 - p.x - p.y, 1 - p.x - p.y - p.z, 1 - p.z};
}

/// Shapes with the same corners. In the texts, each word lists corners by their digits.
struct Family {
  int dimension, simplexAxes;
  std::vector<unsigned> corners;
  /// What each further node lies in the middle of.
  std::string_view middles;
  std::string_view faces;
  std::vector<int> sizes;
};

/// In the order of ShapeId. A pyramid is a hexahedron whose top has shrunk to a point.
std::vector<Family> families() {
  return {{1, 0, {X, x}, "01", "", {2, 3}},
          {2, 2, {xy, x, y}, "01 12 20", "", {3, 6}},
          {2, 0, {X | Y, x | Y, x | y, X | y}, "01 12 23 30 0123", "", {4, 8, 9}},
          {3, 3, {xyz, x, y, z}, "01 12 20 03 13 23", "012 013 123 023", {4, 10}},
          {3,
           0,
           {X | Y | Z, x | Y | Z, x | y | Z, X | y | Z, X | Y | z, x | Y | z, x | y | z, X | y | z},
           "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
           "0374 1265 0154 3267 0123 4567",
           {8, 20, 27}},
          {3,
           2,
           {xy | Z, x | Z, y | Z, xy | z, x | z, y | z},
           "01 12 20 34 45 53 03 14 25 0143 1254 2035",
           "012 345 0143 1254 2035",
           {6, 15, 18}},
          {3,
           0,
           {X | Y | Z, x | Y | Z, x | y | Z, X | y | Z, z},
           "01 12 23 30 04 14 24 34",
           "0123 014 124 234 304",
           {5, 13}}};
}

std::vector<std::vector<int>> wordsOf(std::string_view text) {
  std::vector<std::vector<int>> words(text.empty() ? 0 : 1);
  for (const char letter : text) {
    if (letter == ' ') {
      words.emplace_back();
    } else {
      words.back().push_back(letter - '0');
    }
  }
  return words;
}

/// Where the factors are greatest together: those that add up to 1 share it evenly.
Vec3 peakOf(unsigned factors, const Family& family) {
  Vec3 place;
  for (int axis = 0; axis < family.dimension; ++axis) {
    const unsigned own = 1U << axis;
    const unsigned simplex = family.simplexAxes == 2 ? x | y | xy : x | y | z | xyz;
    const int sharing = std::popcount(factors & (axis < family.simplexAxes ? simplex : own * 9));
    place[axis] = sharing == 0 ? 0.5 : (factors & own) != 0 ? 1.0 / sharing : 0;
  }
  return place;
}

/// `masks` are the factors of each node of the solid.
ElementShape::Side sideOf(const std::vector<int>& corners, const std::vector<unsigned>& masks) {
  ElementShape::Side side{.nodes = corners};
  const auto add = [&](unsigned mask) {
    const auto found = std::find(masks.begin(), masks.end(), mask);
    if (found != masks.end()) side.nodes.push_back(static_cast<int>(found - masks.begin()));
  };
  unsigned all = 0;
  for (std::size_t n = 0; n < corners.size(); ++n) {
    add(masks[corners[n]] | masks[corners[(n + 1) % corners.size()]]);
    all |= masks[corners[n]];
  }
  if (corners.size() == 4) add(all);
  const std::size_t size = side.nodes.size();
  side.shape = size == 3   ? ShapeId::triangle3
               : size == 6 ? ShapeId::triangle6
               : size == 4 ? ShapeId::quad4
               : size == 8 ? ShapeId::quad8
                           : ShapeId::quad9;
  return side;
}

double greatestBubbleSum(const ElementShape& shape) {
  constexpr int steps = 12;
  double greatest = 0;
  AtNodes<double> weights{};
  for (int n = 0; n < steps * steps * steps; ++n) {
    const std::array at{n % steps, n / steps % steps, n / steps / steps};
    if (shape.simplexAxes > 0 && at[0] + at[1] + (shape.simplexAxes == 3 ? at[2] : 0) > steps) {
      continue;
    }
    shape.weigh(Vec3{1.0 * at[0], 1.0 * at[1], 1.0 * at[2]} / steps, weights);
    double sum = 0;
    for (int node = shape.corners; node < shape.nodes; ++node) sum += weights[node];
    greatest = std::max(greatest, sum);
  }
  // The sum is smooth, and rises by far less than this between the places tried.
  return 1.05 * greatest;
}

ElementShape shapeOf(const Family& family, int size) {
  ElementShape shape{.dimension = family.dimension,
                     .corners = static_cast<int>(family.corners.size()),
                     .nodes = size,
                     .simplexAxes = family.simplexAxes};
  std::vector<unsigned> masks = family.corners;
  for (const std::vector<int>& middle : wordsOf(family.middles)) {
    masks.push_back(0);
    for (const int corner : middle) masks.back() |= family.corners[corner];
  }
  masks.resize(size);
  const bool pyramid = shape.corners == 5;
  unsigned all = 0;
  for (int node = 0; node < size; ++node) {
    all |= masks[node];
    // So the slanted faces of a pyramid match those of a tetrahedron.
    const bool ofBase = pyramid && node >= shape.corners && (masks[node] & z) == 0;
    const Vec3 place = shape.places.emplace_back(peakOf(masks[node], family));
    ElementShape::Function& function = shape.functions.emplace_back();
    for (int factor = 0; factor < factorCount; ++factor) {
      if (((masks[node] | (ofBase ? h : 0U)) >> factor & 1) == 0) continue;
      function.factors[function.size++] = factor;
      function.scale /= factorsAt(place)[factor];
    }
  }
  shape.centre = pyramid ? Vec3{0.5, 0.5, 0.2} : peakOf(all, family);
  AtNodes<double> weights{};
  for (int to = shape.corners; to < size; ++to) {
    shape.weigh(shape.places[to], weights);
    for (int from = 0; from < to; ++from) {
      if (weights[from] != 0) shape.carries.push_back({from, to, weights[from]});
    }
  }
  if (size > shape.corners) shape.bubbleSum = greatestBubbleSum(shape);
  for (const std::vector<int>& face : wordsOf(family.faces)) {
    shape.sides.push_back(sideOf(face, masks));
  }
  return shape;
}

double largestOf(const Vec3& v) { return std::max({std::abs(v.x), std::abs(v.y), std::abs(v.z)}); }

/// The vector that the axes map to `v`. Not finite if they are flat.
Vec3 solved(const std::array<Vec3, 3>& axes, const Vec3& v) {
  const Vec3 normal = cross(axes[1], axes[2]), turn = cross(axes[0], v);
  return Vec3{dot(normal, v), dot(turn, axes[2]), -dot(turn, axes[1])} / dot(normal, axes[0]);
}

bool isFinite(const Vec3& v) { return std::isfinite(v.x + v.y + v.z); }

}  // namespace

const ElementShape& ElementShape::of(ShapeId id) {
  static const std::vector<ElementShape> shapes = [] {
    std::vector<ElementShape> all;
    for (const Family& family : families()) {
      for (const int size : family.sizes) all.push_back(shapeOf(family, size));
    }
    return all;
  }();
  return shapes[static_cast<std::size_t>(id)];
}

void ElementShape::weigh(const Vec3& place, AtNodes<double>& weights) const {
  const std::array<double, factorCount> values = factorsAt(place);
  for (int node = 0; node < nodes; ++node) {
    const Function& function = functions[node];
    double product = function.scale;
    for (int n = 0; n < function.size; ++n) product *= values[function.factors[n]];
    weights[node] = product;
  }
}

expr::Range ElementShape::hull(const AtNodes<double>& factors) const {
  double low = factors[0], high = low, below = 0, above = 0;
  for (int n = 1; n < corners; ++n) {
    low = std::min(low, factors[n]);
    high = std::max(high, factors[n]);
  }
  for (int n = corners; n < nodes; ++n) {
    below = std::min(below, factors[n]);
    above = std::max(above, factors[n]);
  }
  return {low + bubbleSum * below, high + bubbleSum * above};
}

Bounds ElementGeometry::bounds() const {
  const expr::Range a = shape_.hull(factors_[0]), b = shape_.hull(factors_[1]);
  const expr::Range c = shape_.hull(factors_[2]);
  return {origin_ + Vec3{a.low, b.low, c.low}, origin_ + Vec3{a.high, b.high, c.high}};
}

// Looks for a gap along the normals of the element's sides, as they are at its middle.
bool ElementGeometry::mayMeet(const Bounds& box) const {
  if (!bounds().overlaps(box)) return false;
  if (shape_.dimension == 1) return true;
  auto [a, b, c] = offsetAt(shape_.centre).axes;
  if (shape_.dimension == 2) c = normalized(cross(a, b));
  const Vec3 slanted = cross(b - a, shape_.simplexAxes == 3 ? c - a : c);
  const Vec3 middle = box.centre() - origin_, half = box.size() / 2;
  AtNodes<double> heights{};
  for (const Vec3& normal : {cross(a, b), cross(b, c), cross(c, a), slanted}) {
    for (int n = 0; n < shape_.nodes; ++n) {
      heights[n] = dot(normal, {factors_[0][n], factors_[1][n], factors_[2][n]});
    }
    const expr::Range own = shape_.hull(heights);
    const double height = dot(normal, middle), reach = dot(max(normal, -normal), half);
    if (height - reach > own.high || height + reach < own.low) return false;
  }
  return true;
}

Transform ElementGeometry::offsetAt(const Vec3& place) const {
  const auto factorOf = [&](int n) { return Vec3{factors_[0][n], factors_[1][n], factors_[2][n]}; };
  Transform result;
  result.axes = {};
  if (shape_.affine()) {
    for (int axis = 0; axis < shape_.dimension; ++axis) result.axes[axis] = factorOf(axis + 1);
    result.origin = result.direction(place);
    return result;
  }
  const std::array<double, factorCount> values = factorsAt(place);
  // The first node is the origin, and adds nothing.
  for (int node = 1; node < shape_.nodes; ++node) {
    const ElementShape::Function& function = shape_.functions[node];
    double product = function.scale;
    Vec3 slope;
    for (int n = 0; n < function.size; ++n) {
      const int factor = function.factors[n];
      slope = slope * values[factor] + slopes[factor] * product;
      product *= values[factor];
    }
    const Vec3 factor = factorOf(node);
    result.origin = result.origin + factor * product;
    result.axes = {result.axes[0] + factor * slope.x, result.axes[1] + factor * slope.y,
                   result.axes[2] + factor * slope.z};
  }
  return result;
}

Transform ElementGeometry::tangentAt(const Vec3& place) const {
  Transform result = offsetAt(place);
  result.origin = result.origin + origin_;
  return result;
}

Vec3 ElementGeometry::clamped(Vec3 place) const {
  place = max(place, {});
  const int axes = shape_.simplexAxes;
  const double sum = axes == 0 ? 0 : place.x + place.y + (axes == 3 ? place.z : 0);
  if (sum > 1) place = {place.x / sum, place.y / sum, axes == 3 ? place.z / sum : place.z};
  return min(place, {1, 1, 1});
}

// Newton's method, held within the element.
Foot ElementGeometry::newton(Vec3 place, const Vec3& offset, double tolerance) const {
  Foot best{place};
  for (int round = 0; round < 30; ++round) {
    const Transform here = offsetAt(place);
    const Vec3 rest = offset - here.origin;
    const double distance = norm(rest);
    if (distance < best.distance) best = {place, distance};
    if (distance <= tolerance || (round == 1 && shape_.affine())) break;
    Vec3 step = solved(here.axes, rest);
    // An edge or a face of the element has shrunk to nothing here.
    if (!isFinite(step)) step = (shape_.centre - place) / 64;
    const Vec3 next = clamped(place + step);
    const bool stuck = largestOf(next - place) <= 0.01 * std::min(largestOf(step), 1.0);
    if (stuck && !shape_.affine()) break;
    place = next;
  }
  return best;
}

bool ElementGeometry::distorted() const {
  if (shape_.affine()) return false;
  const Transform middle = offsetAt(shape_.centre);
  AtNodes<Vec3> offsets;
  for (int n = 0; n < shape_.nodes; ++n) {
    offsets[n] = {factors_[0][n], factors_[1][n], factors_[2][n]};
  }
  for (auto c = shape_.carries.rbegin(); c != shape_.carries.rend(); ++c) {
    offsets[c->to] = offsets[c->to] + offsets[c->from] * c->share;
  }
  for (int n = 0; n < shape_.nodes; ++n) {
    const Vec3 guess = shape_.centre + solved(middle.axes, offsets[n] - middle.origin);
    if (!isFinite(guess) || largestOf(guess - shape_.places[n]) > 0.15) return true;
  }
  return false;
}

Foot ElementGeometry::locate(const Vec3& position, double tolerance, bool thorough) const {
  const Vec3 offset = position - origin_;
  if (!thorough) return newton(shape_.centre, offset, tolerance);
  Foot best;
  if (!distorted()) return best;
  for (int n = 0; n < shape_.nodes && best.distance > tolerance; ++n) {
    const Foot foot = newton(shape_.places[n] * 0.8 + shape_.centre * 0.2, offset, tolerance);
    if (foot.distance < best.distance) best = foot;
  }
  return best;
}

/// `step` gives a better place from a place, the derivatives there, and the way to the position.
template <class Step>
Foot ElementGeometry::descend(const Vec3& start, const Vec3& offset, bool once,
                              const Step& step) const {
  Transform here = offsetAt(start);
  Foot best{start, norm(offset - here.origin)};
  Vec3 next = step(start, here, offset - here.origin);
  for (int round = 0; round < 40 && isFinite(next); ++round) {
    if (largestOf(next - best.place) < 1e-10) break;
    here = offsetAt(next);
    const double distance = norm(offset - here.origin);
    // Close to the foot, rounding hides the gain.
    if (distance > best.distance * (1 + 1e-14)) {
      if (once || largestOf(next - best.place) < 1e-4) break;
      next = (next + best.place) / 2;
      continue;
    }
    best = {next, distance};
    if (once) break;
    next = step(next, here, offset - here.origin);
  }
  return best;
}

// The method of Gauss and Newton: within the face, then along its edges unless the foot is inside.
Foot ElementGeometry::nearest(const Vec3& position) const {
  const Vec3 offset = position - origin_;
  Foot best{shape_.centre};
  if (shape_.dimension == 2) {
    bool inside = false;
    int blocked = 0;
    best = descend(shape_.centre, offset, shape_.affine(),
                   [&](const Vec3& place, const Transform& here, const Vec3& rest) {
                     const Vec3 normal = cross(here.axes[0], here.axes[1]);
                     const Vec3 step = solved({here.axes[0], here.axes[1], normal}, rest);
                     const Vec3 next = place + Vec3{step.x, step.y, 0};
                     inside = isFinite(next) && clamped(next) == next &&
                              (shape_.affine() || largestOf(next - place) < 1e-4);
                     blocked = clamped(next) == next ? 0 : blocked + 1;
                     if (blocked == 3) return Vec3{infinity};
                     return isFinite(next) ? clamped(next) : next;
                   });
    if (inside) return best;
  }
  for (int n = 0; n < (shape_.dimension == 2 ? shape_.corners : 1); ++n) {
    const Vec3 from = shape_.places[n], edge = shape_.places[(n + 1) % shape_.corners] - from;
    const Foot foot = descend(from + edge / 2, offset, shape_.nodes == shape_.corners,
                              [&](const Vec3& place, const Transform& here, const Vec3& rest) {
                                const Vec3 along = here.direction(edge);
                                const double t = dot(place - from, edge) / dot(edge, edge) +
                                                 dot(rest, along) / dot(along, along);
                                return from + edge * std::clamp(t, 0.0, 1.0);
                              });
    if (foot.distance < best.distance) best = foot;
  }
  return best;
}

Vec3 ElementGeometry::slopeOf(const AtNodes<double>& values) const {
  const ElementGeometry graph(shape_, [&](int n) { return Vec3{values[n], 0, 0}; });
  const std::array<Vec3, 3> rises = graph.offsetAt(shape_.centre).axes;
  auto [a, b, c] = offsetAt(shape_.centre).axes;
  if (shape_.dimension == 1) return a * (rises[0].x / dot(a, a));
  if (shape_.dimension == 2) c = normalized(cross(a, b));
  const Vec3 sum = cross(b, c) * rises[0].x + cross(c, a) * rises[1].x + cross(a, b) * rises[2].x;
  return sum / dot(a, cross(b, c));
}

double ElementGeometry::sag() const {
  const auto factor = [&](int n) { return Vec3{factors_[0][n], factors_[1][n], factors_[2][n]}; };
  double bulge = 0;
  for (int n = shape_.corners; n < shape_.nodes; ++n) bulge = std::max(bulge, norm(factor(n)));
  bulge *= shape_.bubbleSum;
  if (shape_.corners < 4) return bulge;
  const Vec3 normal = normalized(cross(factor(2), factor(3) - factor(1)));
  const Vec3 twist = factor(2) - factor(1) - factor(3);
  for (int n = 0; n < 4; ++n) {
    const Vec3 corner = factor((n + 1) % 4);
    const Vec3 turn = cross(corner - factor(n), factor((n + 2) % 4) - corner);
    if (dot(turn, normal) <= 0) return bulge + norm(twist) / 4;
  }
  // Seen along the normal, the face and the triangles cover the same.
  return bulge + std::abs(dot(twist, normal)) / 2;
}

double distanceToCorners(std::span<const Vec3> corners) {
  double least = infinity;
  const auto edge = [&](const Vec3& from, const Vec3& to) {
    const Vec3 along = to - from;
    const double ahead = -dot(from, along), length = dot(along, along);
    const Vec3 foot = ahead <= 0 ? from : ahead >= length ? to : from + along * (ahead / length);
    least = std::min(least, dot(foot, foot));
  };
  if (corners.size() == 2) edge(corners[0], corners[1]);
  for (std::size_t n = 2; n < corners.size(); ++n) {
    const std::array three{corners[0], corners[n - 1], corners[n], corners[0]};
    const Vec3 normal = cross(three[1] - three[0], three[2] - three[0]);
    bool above = true;
    for (int k = 0; k < 3; ++k) {
      if (dot(cross(three[k], three[k + 1] - three[k]), normal) > 0) continue;
      above = false;
      edge(three[k], three[k + 1]);
    }
    const double height = above ? dot(three[0], normalized(normal)) : infinity;
    least = std::min(least, height * height);
  }
  return std::sqrt(least);
}

}  // namespace meso::field
