#include "mesh/surplus.hpp"

#include <algorithm>
#include <map>

#include "mesh/disjoint_sets.hpp"
#include "mesh/edges.hpp"

namespace meso {
namespace {

using Sides = std::span<const SideIndex>;

std::uint32_t apexOf(const Mesh& mesh, SideIndex side) { return endOf(mesh, nextSide(side)); }

Vec3 vectorOf(const Mesh& mesh, SideIndex side) {
  return mesh.vertices[endOf(mesh, side)] - mesh.vertices[startOf(mesh, side)];
}

/// Six times that of the tetrahedron from `apex` to the triangle.
double volumeFrom(const Vec3& apex, const Mesh& mesh, std::uint32_t t) {
  return dot(mesh.vertices[mesh.triangles[t][0]] - apex, areaVector(mesh, t));
}

/// No closed surfaces meet in an odd number of sides.
bool branches(std::size_t sides) { return sides >= 3 && sides % 2 == 1; }

bool anyHinges(const Edges& edges) {
  bool any = false;
  edges.forEach([&](Sides sides) { any = any || sides.size() > 2; });
  return any;
}

/// The sum of the `areaVector`s of some triangles, and that of their lengths.
struct Expanse {
  Vec3 span;
  double area = 0;
  bool nearlyClosed() const { return norm(span) < 0.3 * area; }
};

std::vector<Expanse> expansesOf(const Mesh& mesh, const std::vector<std::uint32_t>& pieceOf,
                                std::uint32_t count) {
  std::vector<Expanse> all(count);
  for (std::size_t t = 0; t < pieceOf.size(); ++t) {
    const Vec3 area = areaVector(mesh, t);
    all[pieceOf[t]].span = all[pieceOf[t]].span + area;
    all[pieceOf[t]].area += norm(area);
  }
  return all;
}

struct Polygon {
  /// The numbers of its edges, rising.
  std::vector<std::uint32_t> rim;
  std::vector<std::uint32_t> triangles;
  /// The sum of the triangles' areas, as vectors and as numbers.
  Vec3 span;
  double area = 0;
};

/// The patches of a mesh, and the hinges, edges with three sides or more, that join them in groups.
class Patches {
 public:
  explicit Patches(const Mesh& mesh) : mesh_(mesh), edges_(mesh) {
    DisjointSets sets(mesh.triangles.size());
    edges_.forEach([&](Sides sides) {
      if (sides.size() == 2) sets.join(sides[0] / 3, sides[1] / 3);
      if (sides.size() > 2) hinges_.push_back(sides);
    });
    patchOf_ = std::move(sets).labels(count_);
    DisjointSets groups(count_);
    for (const Sides sides : hinges_) {
      for (const SideIndex side : sides) groups.join(patchOf(sides[0]), patchOf(side));
    }
    groupOf_ = std::move(groups).labels(groups_);
  }

  bool anyBranches() const {
    return std::ranges::any_of(hinges_, [](Sides sides) { return branches(sides.size()); });
  }

  /// The patches that are polygons: about flat, of several triangles, and with hinges all round.
  std::vector<Polygon> polygons() const {
    std::vector<std::uint32_t> sizes(count_), rims(count_), numbers(count_);
    for (const std::uint32_t p : patchOf_) ++sizes[p];
    for (const Sides sides : hinges_) {
      for (const SideIndex side : sides) ++rims[patchOf(side)];
    }
    const auto isPolygon = [&](std::uint32_t p) { return sizes[p] > 1 && rims[p] == sizes[p] + 2; };
    std::uint32_t count = 0;
    for (std::uint32_t p = 0; p < count_; ++p) numbers[p] = isPolygon(p) ? count++ : 0;
    std::vector<Polygon> all(count);
    for (std::uint32_t hinge = 0; hinge < hinges_.size(); ++hinge) {
      for (const SideIndex side : hinges_[hinge]) {
        if (isPolygon(patchOf(side))) all[numbers[patchOf(side)]].rim.push_back(hinge);
      }
    }
    for (std::uint32_t t = 0; t < patchOf_.size(); ++t) {
      if (!isPolygon(patchOf_[t])) continue;
      Polygon& own = all[numbers[patchOf_[t]]];
      own.triangles.push_back(t);
      own.span = own.span + areaVector(mesh_, t);
      own.area += norm(areaVector(mesh_, t));
    }
    // Two faces of a regular tetrahedron span 0.58 of their area.
    std::erase_if(all, [](const Polygon& one) { return norm(one.span) < 0.7 * one.area; });
    return all;
  }

  /// The patches that have holes but are nearly closed: bodies, whatever they hang on. Each patch
  /// must face one way.
  std::vector<bool> leakyBodies() const {
    const std::vector<Expanse> patches = expansesOf(mesh_, patchOf_, count_);
    std::vector<bool> leaky(count_);
    edges_.forEach([&](Sides sides) {
      const std::uint32_t p = patchOf(sides[0]);
      if (sides.size() == 1) leaky[p] = patches[p].nearlyClosed();
    });
    return leaky;
  }

  /// A flap ends at its hinges, has a free rim about as long or longer, and hangs on something
  /// larger. Each patch must face one way.
  std::vector<bool> flaps() const {
    struct Tally {
      double area = 0, free = 0, odd = 0, even = 0;
      bool passes = false;
      const SideIndex* lastHinge = nullptr;
    };
    std::vector<Tally> tallies(count_);
    edges_.forEach([&](Sides sides) {
      if (sides.size() == 2) return;
      const double length = norm(vectorOf(mesh_, sides[0]));
      for (const SideIndex side : sides) {
        Tally& own = tallies[patchOf(side)];
        (sides.size() == 1 ? own.free : branches(sides.size()) ? own.odd : own.even) += length;
        own.passes = own.passes || own.lastHinge == sides.data();
        own.lastHinge = sides.data();
      }
    });
    std::vector<double> largest(groups_);
    std::vector<Vec3> spans(count_);
    for (std::uint32_t t = 0; t < patchOf_.size(); ++t) {
      const Vec3 area = areaVector(mesh_, t);
      spans[patchOf_[t]] = spans[patchOf_[t]] + area;
      double& most = largest[groupOf_[patchOf_[t]]];
      most = std::max(most, tallies[patchOf_[t]].area += norm(area));
    }
    std::vector<bool> holdsBody(groups_);
    for (std::uint32_t p = 0; p < count_; ++p) {
      if (tallies[p].passes || tallies[p].free == 0) holdsBody[groupOf_[p]] = true;
    }
    const std::vector<bool> leaky = leakyBodies();
    return marked([&](std::uint32_t p) {
      if (leaky[p]) return false;
      const Tally& own = tallies[p];
      const bool flat = norm(spans[p]) > 0.9 * own.area;
      const bool lesser = own.area < largest[groupOf_[p]] || (flat && holdsBody[groupOf_[p]]);
      return !own.passes && own.free > 0 && own.free >= 0.9 * (own.odd + own.even) && lesser &&
             (own.odd > own.even || flat);
    });
  }

  /// The patches of a group divide space into rooms, and a wall does not face the outer one. Each
  /// patch must face one way.
  std::vector<bool> walls() const {
    DisjointSets rooms = findRooms();
    std::vector<double> volumes(2 * std::size_t{count_});
    std::vector<Bounds> bounds(groups_);
    for (std::uint32_t t = 0; t < patchOf_.size(); ++t) {
      addCorners(bounds[groupOf_[patchOf_[t]]], t);
    }
    for (std::uint32_t t = 0; t < patchOf_.size(); ++t) {
      const std::uint32_t p = patchOf_[t];
      const double volume = volumeFrom(bounds[groupOf_[p]].centre(), mesh_, t);
      volumes[rooms.find(2 * p)] -= volume;
      volumes[rooms.find(2 * p + 1)] += volume;
    }
    std::vector<std::pair<double, std::uint32_t>> outer(groups_, {infinity, 0});
    for (std::uint32_t face = 0; face < volumes.size(); ++face) {
      auto& least = outer[groupOf_[face / 2]];
      least = std::min(least, {volumes[rooms.find(face)], rooms.find(face)});
    }
    const std::vector<bool> leaky = leakyBodies();
    const auto inner = [&](std::uint32_t p) {
      const std::uint32_t room = outer[groupOf_[p]].second;
      return !leaky[p] && rooms.find(2 * p) != room && rooms.find(2 * p + 1) != room;
    };
    // Faces that coincide have no order around a hinge, so the result must prove itself.
    std::vector<bool> mended(groups_), harmed(groups_);
    std::vector<Bounds> kept(groups_);
    for (std::uint32_t t = 0; t < patchOf_.size(); ++t) {
      if (!inner(patchOf_[t])) addCorners(kept[groupOf_[patchOf_[t]]], t);
    }
    for (std::uint32_t g = 0; g < groups_; ++g) harmed[g] = kept[g].size() != bounds[g].size();
    for (const Sides sides : hinges_) {
      const auto left =
          std::ranges::count_if(sides, [&](SideIndex side) { return !inner(patchOf(side)); });
      const std::uint32_t group = groupOf_[patchOf(sides[0])];
      if (left % 2 == 0 && sides.size() % 2 == 1) mended[group] = true;
      if (left == 1) harmed[group] = true;
    }
    return marked(
        [&](std::uint32_t p) { return mended[groupOf_[p]] && !harmed[groupOf_[p]] && inner(p); });
  }

 private:
  std::uint32_t patchOf(SideIndex side) const { return patchOf_[side / 3]; }

  void addCorners(Bounds& bounds, std::uint32_t t) const {
    for (const std::uint32_t v : mesh_.triangles[t]) bounds.add(mesh_.vertices[v]);
  }

  template <typename Test>
  std::vector<bool> marked(Test test) const {
    std::vector<bool> ofPatch(count_), result(patchOf_.size());
    for (std::uint32_t p = 0; p < count_; ++p) ofPatch[p] = test(p);
    for (std::size_t t = 0; t < result.size(); ++t) result[t] = ofPatch[patchOf_[t]];
    return result;
  }

  /// Member 2p is the front of patch p, and 2p + 1 its back.
  DisjointSets findRooms() const {
    DisjointSets rooms(2 * std::size_t{count_});
    // By angle about the hinge: the face that looks towards greater angles.
    std::vector<std::pair<double, std::uint32_t>> around;
    for (const Sides sides : hinges_) {
      const Vec3& origin = mesh_.vertices[startOf(mesh_, sides[0])];
      const Vec3 axis = normalized(vectorOf(mesh_, sides[0]));
      const Vec3 up = cross(axis, std::abs(axis.x) < 0.5 ? Vec3{1, 0, 0} : Vec3{0, 1, 0});
      const Vec3 right = cross(up, axis);
      around.clear();
      for (const SideIndex side : sides) {
        const Vec3 out = mesh_.vertices[apexOf(mesh_, side)] - origin;
        around.emplace_back(std::atan2(dot(out, up), dot(out, right)),
                            2 * patchOf(side) + (rises(mesh_, side) != rises(mesh_, sides[0])));
      }
      std::ranges::sort(around);
      for (std::size_t n = 0; n < around.size(); ++n) {
        rooms.join(around[n].second, around[(n + 1) % around.size()].second ^ 1U);
      }
    }
    return rooms;
  }

  const Mesh& mesh_;
  Edges edges_;
  std::vector<Sides> hinges_;
  std::vector<std::uint32_t> patchOf_, groupOf_;
  std::uint32_t count_ = 0, groups_ = 0;
};

/// Divides a polygon that is there again, as the back of a two-sided face is, like the first.
void divideAlike(Mesh& mesh) {
  std::vector<Polygon> polygons = Patches(mesh).polygons();
  std::ranges::stable_sort(polygons, {}, &Polygon::rim);
  for (std::size_t first = 0, n = 1; n < polygons.size(); ++n) {
    const Polygon &original = polygons[first], &copy = polygons[n];
    if (copy.rim != original.rim) {
      first = n;
      continue;
    }
    for (std::size_t k = 0; k < copy.triangles.size(); ++k) {
      mesh.triangles[copy.triangles[k]] = mesh.triangles[original.triangles[k]];
      if (dot(copy.span, original.span) < 0) flip(mesh, copy.triangles[k]);
    }
  }
}

bool disagree(const Mesh& mesh, Sides sides) {
  return rises(mesh, sides[0]) == rises(mesh, sides[1]);
}

/// Marks the first side of each edge where two bodies with holes happen to meet: their sides
/// disagree, but each is nearly closed, and the seam is far too short to turn either.
std::vector<bool> chanceSeams(const Mesh& mesh, const Edges& edges) {
  DisjointSets sets(mesh.triangles.size());
  std::vector<Sides> seams;
  edges.forEach([&](Sides sides) {
    if (sides.size() != 2) return;
    if (disagree(mesh, sides)) {
      seams.push_back(sides);
    } else {
      sets.join(sides[0] / 3, sides[1] / 3);
    }
  });
  std::vector<bool> marks(3 * mesh.triangles.size());
  if (seams.empty()) return marks;
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> pieceOf = std::move(sets).labels(count);
  const std::vector<Expanse> pieces = expansesOf(mesh, pieceOf, count);
  std::erase_if(seams, [&](Sides sides) {
    return !pieces[pieceOf[sides[0] / 3]].nearlyClosed() ||
           !pieces[pieceOf[sides[1] / 3]].nearlyClosed();
  });
  const auto pairOf = [&](Sides sides) -> std::pair<std::uint32_t, std::uint32_t> {
    return std::minmax(pieceOf[sides[0] / 3], pieceOf[sides[1] / 3]);
  };
  std::map<std::pair<std::uint32_t, std::uint32_t>, double> lengths;
  for (const Sides sides : seams) lengths[pairOf(sides)] += norm(vectorOf(mesh, sides[0]));
  for (const Sides sides : seams) {
    const auto pair = pairOf(sides);
    marks[sides[0]] = lengths[pair] <
                      0.3 * std::sqrt(std::min(pieces[pair.first].area, pieces[pair.second].area));
  }
  return marks;
}

/// For each triangle, the first on the same corners.
std::vector<std::uint32_t> findOriginals(const Mesh& mesh, const Edges& edges) {
  DisjointSets same(mesh.triangles.size());
  std::vector<std::pair<std::uint32_t, std::uint32_t>> apexes;
  edges.forEach([&](Sides sides) {
    apexes.clear();
    for (const SideIndex side : sides) apexes.emplace_back(apexOf(mesh, side), side / 3);
    if (sides.size() > 2) std::ranges::sort(apexes);
    for (std::size_t n = 1; n < apexes.size(); ++n) {
      if (apexes[n].first == apexes[n - 1].first) same.join(apexes[n].second, apexes[n - 1].second);
    }
  });
  std::vector<std::uint32_t> originals(mesh.triangles.size());
  for (std::uint32_t t = 0; t < originals.size(); ++t) originals[t] = same.find(t);
  return originals;
}

}  // namespace

std::size_t dropMarked(Mesh& mesh, const std::vector<bool>& marked) {
  std::size_t count = 0;
  for (std::size_t t = 0; t < marked.size(); ++t) {
    if (!marked[t]) mesh.triangles[count++] = mesh.triangles[t];
  }
  mesh.triangles.resize(count);
  return marked.size() - count;
}

std::size_t dropRepeats(Mesh& mesh) {
  Edges edges(mesh);
  if (anyHinges(edges)) {
    divideAlike(mesh);
    edges = Edges(mesh);
  }
  const std::vector<std::uint32_t> originals = findOriginals(mesh, edges);
  std::vector<bool> repeat(originals.size()), repeated(originals.size());
  for (std::uint32_t t = 0; t < originals.size(); ++t) {
    if (originals[t] != t) repeat[t] = repeated[originals[t]] = true;
  }
  if (std::ranges::count(repeat, true) == 0) return 0;

  // Repeats that hang together go or stay together.
  struct Cluster {
    std::ptrdiff_t newBranches = 0;
    bool alone = true, twoSided = false;
    double volume = 0;
  };
  DisjointSets sets(originals.size());
  const auto firstRepeat = [&](Sides sides) {
    return std::ranges::find_if(sides, [&](SideIndex side) { return repeat[side / 3]; });
  };
  edges.forEach([&](Sides sides) {
    const auto first = firstRepeat(sides);
    for (auto side = first; side != sides.end(); ++side) {
      if (repeat[*side / 3]) sets.join(originals[*first / 3], originals[*side / 3]);
    }
  });
  std::map<std::uint32_t, Cluster> clusters;
  const auto nameOf = [&](std::uint32_t t) { return sets.find(originals[t]); };
  edges.forEach([&](Sides sides) {
    const auto first = firstRepeat(sides);
    if (first == sides.end()) return;
    Cluster& cluster = clusters[nameOf(*first / 3)];
    std::size_t left = 0;
    for (const SideIndex side : sides) {
      const std::uint32_t t = side / 3;
      left += !repeat[t];
      cluster.alone = cluster.alone && repeated[originals[t]];
      cluster.twoSided =
          cluster.twoSided || dot(areaVector(mesh, t), areaVector(mesh, originals[t])) < 0;
    }
    cluster.newBranches += int{branches(left)} - int{branches(sides.size())};
  });
  for (std::uint32_t t = 0; t < originals.size(); ++t) {
    if (!repeated[t]) continue;
    clusters[nameOf(t)].volume += volumeFrom(mesh.vertices[mesh.triangles[nameOf(t)][0]], mesh, t);
  }
  // Where all is two-sided, the first copies tell bodies from voids.
  bool allTwoSided =
      std::ranges::all_of(originals, [&](std::uint32_t t) -> bool { return repeated[t]; });
  double volume = 0;
  for (const auto& cluster : clusters) {
    allTwoSided = allTwoSided && cluster.second.twoSided;
    volume += cluster.second.volume;
  }
  for (std::uint32_t t = 0; t < originals.size(); ++t) {
    if (!repeated[originals[t]]) continue;
    const Cluster& cluster = clusters[nameOf(t)];
    if (cluster.newBranches > 0) repeat[t] = false;
    // Else a shell that is there both ways is no void.
    if (cluster.alone && cluster.twoSided && (allTwoSided ? volume : cluster.volume) < 0)
      flip(mesh, t);
  }
  return dropMarked(mesh, repeat);
}

std::size_t dropBranches(Mesh& mesh) {
  if (!anyHinges(Edges(mesh))) return 0;
  // A flap may hang on another.
  constexpr int mostRounds = 4;
  std::size_t count = 0;
  for (int round = 0;; ++round) {
    Mesh oriented = mesh;
    orientPatches(oriented);
    const Patches patches(oriented);
    const std::size_t flaps = round < mostRounds ? dropMarked(mesh, patches.flaps()) : 0;
    count += flaps;
    if (flaps > 0) continue;
    return count + (patches.anyBranches() ? dropMarked(mesh, patches.walls()) : 0);
  }
}

std::vector<bool> orientPatches(Mesh& mesh) {
  // Member 2t stands for triangle t as it is, and 2t + 1 for it turned over.
  DisjointSets agreeing(2 * mesh.triangles.size());
  const Edges edges(mesh);
  const std::vector<bool> byChance = chanceSeams(mesh, edges);
  edges.forEach([&](Sides sides) {
    if (sides.size() != 2 || byChance[sides[0]]) return;
    const std::uint32_t a = sides[0] / 3 * 2;
    const std::uint32_t b = sides[1] / 3 * 2 + disagree(mesh, sides);
    if (agreeing.find(a) == agreeing.find(b ^ 1)) return;  // A Moebius strip.
    agreeing.join(a, b);
    agreeing.join(a ^ 1, b ^ 1);
  });
  std::vector<double> votes(2 * mesh.triangles.size());
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    votes[agreeing.find(2 * t)] += norm(areaVector(mesh, t));
  }
  std::vector<bool> flipped(mesh.triangles.size());
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t) {
    const std::uint32_t kept = agreeing.find(2 * t), turned = agreeing.find(2 * t + 1);
    flipped[t] = std::pair(votes[turned], turned) > std::pair(votes[kept], kept);
    if (flipped[t]) flip(mesh, t);
  }
  return flipped;
}

}  // namespace meso
