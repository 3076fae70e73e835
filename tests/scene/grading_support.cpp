#include "grading_support.hpp"

#include <map>
#include <set>

namespace meso::test {
namespace {

using Key = std::array<double, 3>;
Key keyOf(const Vec3& p) { return {p.x, p.y, p.z}; }

/// A strut that is not round must have one section throughout.
bool holds(const Strut& strut, const Vec3& point) {
  const Vec3 to = point - strut.ends[0];
  const double length = norm(strut.ends[1] - strut.ends[0]);
  if (length == 0) return norm(to) <= strut.radii[0];
  const Vec3 axis = (strut.ends[1] - strut.ends[0]) / length;
  const double along = dot(to, axis);
  if (strut.roundness[0] == 1) {
    const double slope = (strut.radii[1] - strut.radii[0]) / length;
    const double off = norm(to - axis * along);
    const double lean = std::clamp(slope, -0.999999, 0.999999);
    const double t = std::clamp(along + off * lean / std::sqrt(1 - lean * lean), 0.0, length);
    return norm(to - axis * t) <= strut.radii[0] + slope * t;
  }
  const Vec3 y = normalized(cross(axis, strut.across));
  const double rounding = strut.radii[0] * strut.roundness[0];
  const double flat = strut.radii[0] - rounding;
  const Vec3 out{std::abs(dot(to, cross(y, axis))) - flat, std::abs(dot(to, y)) - flat,
                 std::abs(along - length / 2) - length / 2 - flat};
  return norm(max(out, Vec3{})) <= rounding;
}

/// Curved struts come as short straight ones.
std::vector<Strut> chordsIn(const BoundPattern& pattern, const Bounds& box) {
  if (!pattern.morphed()) return pattern.struts(box);
  constexpr int pieces = 8;
  std::vector<Strut> chords;
  for (const Strut& strut : pattern.struts(box)) {
    for (int n = 0; n < pieces; ++n) {
      Strut chord = strut;
      for (int end = 0; end < 2; ++end) {
        const double t = static_cast<double>(n + end) / pieces;
        chord.ends[end] =
            pattern.position(strut.coordinates[0] * (1 - t) + strut.coordinates[1] * t);
        chord.radii[end] = std::lerp(strut.radii[0], strut.radii[1], t);
      }
      const Bounds around{min(chord.ends[0], chord.ends[1]), max(chord.ends[0], chord.ends[1])};
      if (around.grown(2 * std::max(chord.radii[0], chord.radii[1])).overlaps(box))
        chords.push_back(chord);
    }
  }
  return chords;
}

}  // namespace

std::string set(const std::string& name, const std::string& value) {
  return "<set name='" + name + "' value='" + value + "'/>";
}

std::string lattice(const std::string& cell, const std::string& content,
                    const std::string& attributes) {
  return "<pattern cell='std:" + cell + "' " + attributes + ">" + content + "</pattern>";
}

std::vector<Strut> allStruts(const BoundPattern& pattern) {
  return pattern.struts(pattern.bounds());
}

std::vector<std::string> standardStrutCells() {
  std::vector<std::string> names;
  for (const StandardCell& cell : standardCells()) {
    if (std::holds_alternative<UnitCell::Struts>(cell.cell.content)) names.push_back(cell.name);
  }
  return names;
}

double solidShareIn(const BoundPattern& pattern, const Bounds& box, int side,
                    const std::function<bool(const Vec3&)>& within) {
  const int blocks = side / 8;
  const Vec3 size = box.size() / blocks;
  // The powers of the root of x^4 = x + 1 spread points evenly in a cube.
  const Vec3 stride{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  double counted = 0;
  double solid = 0;
  Vec3 share;
  for (int block = 0; block < blocks * blocks * blocks; ++block) {
    Vec3 low = box.low;
    for (int a = 0, rest = block; a < 3; ++a, rest /= blocks) low[a] += size[a] * (rest % blocks);
    const std::vector<Strut> struts = chordsIn(pattern, {low, low + size});
    for (int n = 0; n < 8 * 8 * 8; ++n) {
      for (int a = 0; a < 3; ++a) share[a] += stride[a] - (share[a] + stride[a] >= 1 ? 1 : 0);
      const Vec3 point = low + Transform::scaling(size)(share);
      if (within && !within(point)) continue;
      ++counted;
      solid += std::any_of(struts.begin(), struts.end(),
                           [&](const Strut& strut) { return holds(strut, point); });
    }
  }
  return solid / counted;
}

std::size_t piecesOf(const std::vector<Strut>& struts) {
  std::map<Key, std::size_t> numbers;
  std::vector<std::size_t> parents;
  const auto rootOf = [&](const Vec3& end) {
    std::size_t node = numbers.emplace(keyOf(end), parents.size()).first->second;
    if (node == parents.size()) parents.push_back(node);
    while (parents[node] != node) node = parents[node] = parents[parents[node]];
    return node;
  };
  std::size_t joins = 0;
  for (const Strut& strut : struts) {
    const std::size_t a = rootOf(strut.ends[0]);
    const std::size_t b = rootOf(strut.ends[1]);
    joins += a != b ? 1 : 0;
    parents[a] = b;
  }
  return parents.size() - joins;
}

std::size_t nearMisses(const std::vector<Strut>& struts) {
  std::set<Key> ends;
  for (const Strut& strut : struts) ends.insert({keyOf(strut.ends[0]), keyOf(strut.ends[1])});
  std::size_t misses = 0;
  for (const Strut& strut : struts) {
    const Vec3 along = strut.ends[1] - strut.ends[0];
    const Bounds box =
        Bounds{min(strut.ends[0], strut.ends[1]), max(strut.ends[0], strut.ends[1])}.grown(1e-6);
    for (auto end = ends.lower_bound(keyOf(box.low)); end != ends.end() && (*end)[0] <= box.high.x;
         ++end) {
      const Vec3 point{(*end)[0], (*end)[1], (*end)[2]};
      if (!box.overlaps({point, point}) || point == strut.ends[0] || point == strut.ends[1])
        continue;
      const double t = norm(along) > 0 ? dot(point - strut.ends[0], along) / dot(along, along) : 0;
      misses += norm(strut.ends[0] + along * std::clamp(t, 0.0, 1.0) - point) < 1e-6 ? 1 : 0;
    }
  }
  return misses;
}

}  // namespace meso::test
