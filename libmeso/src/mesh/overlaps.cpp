// Each triangle stands for a thin prism. Where others enter the prism, the triangle is cut into
// convex cells, and a cell is kept if the winding number is above 0 at the prism's back and not at
// its front. So faces that coincide, exactly or but for rounding, need no case of their own.
#include "mesh/overlaps.hpp"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <atomic>
#include <tuple>
#include <utility>

#include "mesh/disjoint_sets.hpp"
#include "mesh/edges.hpp"
#include "mesh/prism.hpp"
#include "mesh/triangle_boxes.hpp"

namespace meso {
namespace {

using namespace prism;
using Indices = std::array<std::uint32_t, 3>;

Corners cornersOf(const Mesh& mesh, std::uint32_t t) {
  const auto& [a, b, c] = mesh.triangles[t];
  return {mesh.vertices[a], mesh.vertices[b], mesh.vertices[c]};
}

/// Numbers the slopes: triangles that hang together, and face most along the same half axis.
std::vector<std::uint32_t> findSlopes(const Mesh& mesh, std::uint32_t& count) {
  constexpr std::uint32_t unseen = UINT32_MAX;
  std::vector<std::uint32_t> latest(mesh.vertices.size(), unseen);
  std::vector<std::uint8_t> facing(mesh.triangles.size());
  DisjointSets sets(facing.size());
  for (std::uint32_t t = 0; t < facing.size(); ++t) {
    const Vec3 normal = areaVector(mesh, t), size = max(normal, -normal);
    // Not quite equal weights, since many faces lie at 45 degrees.
    const double x = 1.02 * size.x, y = 1.01 * size.y;
    const int axis = x >= std::max(y, size.z) ? 0 : y >= size.z ? 1 : 2;
    facing[t] = static_cast<std::uint8_t>(2 * axis + (normal[axis] < 0));
    for (const std::uint32_t v : mesh.triangles[t]) {
      const std::uint32_t other = std::exchange(latest[v], t);
      if (other != unseen && facing[other] == facing[t]) sets.join(other, t);
    }
  }
  return std::move(sets).labels(count);
}

class Uniter {
 public:
  Uniter(const Mesh& mesh, const MeshShells& shells, double depth, const Context& context)
      : mesh_(mesh),
        shells_(shells),
        context_(context),
        depth_(depth),
        boxes_(mesh, depth),
        states_(mesh.triangles.size()),
        groups_(boxes_.groups()) {}

  std::optional<UnitedSurface> run(const Measures& plain) {
    if (!cutAll()) cutAcrossShells();
    for (const Group& group : groups_) buried_ += group.buried;
    const bool patchBuried = judgePatches(plain.area);
    if (!patchBuried && buried_ <= 1e-6 * plain.area) return {};
    UnitedSurface united = gather();
    const double shared = std::abs(plain.volume - united.measures().volume);
    if (shared > 2 * depth_ * buried_ + 1e-5 * std::abs(plain.volume)) united.sharedVolume = shared;
    return united;
  }

 private:
  /// `whole` triangles have nothing in their prisms; `cut` ones live on in their cells.
  enum class State : std::uint8_t { whole, cut, gone };
  /// A `thin` cell has no material on either side.
  enum class Place : std::uint8_t { surface, buried, thin };
  struct Cell {
    std::uint32_t triangle = 0;
    Outline outline;
  };
  struct Group {
    std::vector<Cell> kept;
    /// The area of the kept cells, as a vector, and that of the others.
    Vec3 span;
    double buried = 0;
  };

  template <typename Work>
  static void inParallel(std::size_t count, Work work) {
    tbb::this_task_arena::isolate([&] { tbb::parallel_for(std::size_t{0}, count, work); });
  }

  std::uint32_t shellOf(std::uint32_t t) const { return shells_.ofVertex[mesh_.triangles[t][0]]; }

  /// Each triangle has a label, and so has each group whose triangles agree.
  struct Labels {
    static constexpr std::uint32_t mixed = UINT32_MAX;
    std::vector<std::uint32_t> ofTriangle, ofGroup;
  };

  Labels labelled(std::vector<std::uint32_t> ofTriangle) const {
    Labels labels{std::move(ofTriangle), std::vector<std::uint32_t>(groups_.size())};
    inParallel(groups_.size(), [&](std::size_t number) {
      const auto items = boxes_.group(static_cast<std::uint32_t>(number));
      const std::uint32_t first = labels.ofTriangle[items[0].triangle];
      const bool agree = std::ranges::all_of(
          items, [&](const auto& item) { return labels.ofTriangle[item.triangle] == first; });
      labels.ofGroup[number] = agree ? first : Labels::mixed;
    });
    return labels;
  }

  /// Calls `search(group)`, which gives the number of pairs of triangles whose boxes meet. Those of
  /// a great fan of needles all do, which would take quadratic time: then this returns false.
  template <typename Search>
  bool searchWithinBudget(Search search) {
    const std::size_t budget = 300 * mesh_.triangles.size() + 200'000'000;
    std::atomic<std::size_t> pairs = 0;
    inParallel(groups_.size(), [&](std::size_t number) {
      if (pairs <= budget) pairs += search(static_cast<std::uint32_t>(number));
    });
    return pairs <= budget;
  }

  /// A slope that passes through itself, as that of a spiral can, meets another slope too. So most
  /// of a sound surface needs no search.
  bool cutAll() {
    std::uint32_t count = 0;
    const Labels slopes = labelled(findSlopes(mesh_, count));
    std::vector<std::atomic<bool>> met(count);
    const auto isMet = [&](const TriangleBoxes::Item& item) {
      return met[slopes.ofTriangle[item.triangle]].load(std::memory_order_relaxed);
    };
    const auto survey = [&](std::uint32_t number) -> std::size_t {
      if (std::ranges::all_of(boxes_.group(number), isMet)) return 0;
      return searchGroup(number, &slopes, [&](std::uint32_t t, const auto&, const auto&) {
        met[slopes.ofTriangle[t]] = true;
      });
    };
    const auto cut = [&](std::uint32_t number) -> std::size_t {
      return std::ranges::any_of(boxes_.group(number), isMet) ? cutGroup(number, nullptr) : 0;
    };
    return searchWithinBudget(survey) && searchWithinBudget(cut);
  }

  /// Takes it that no shell meets itself.
  void cutAcrossShells() {
    std::ranges::fill(states_, State::whole);
    if (shells_.shells.size() == 1) {
      groups_.clear();
      return;
    }
    std::vector<std::uint32_t> ofTriangle(states_.size());
    for (std::uint32_t t = 0; t < states_.size(); ++t) ofTriangle[t] = shellOf(t);
    const Labels shells = labelled(std::move(ofTriangle));
    inParallel(groups_.size(),
               [&](std::size_t number) { cutGroup(static_cast<std::uint32_t>(number), &shells); });
  }

  std::size_t cutGroup(std::uint32_t number, const Labels* apart) {
    Group& group = groups_[number] = {};
    return searchGroup(number, apart, [&](std::uint32_t t, const auto& plane, const auto& others) {
      cutTriangle(t, plane, others, group);
    });
  }

  /// Calls `found(triangle, plane, others)` for each triangle of the group whose prism others
  /// enter. With `apart`, only those with another label count.
  template <typename Found>
  std::size_t searchGroup(std::uint32_t number, const Labels* apart, Found found) {
    context_.throwIfCancelled();
    thread_local std::vector<TriangleBoxes::Item> near;
    near.clear();
    const std::span<const TriangleBoxes::Item> items = boxes_.group(number);
    const TriangleBoxes::Box& box = boxes_.boxOfGroup(number);
    const std::uint32_t label = apart ? apart->ofGroup[number] : Labels::mixed;
    const bool uniform = label != Labels::mixed;
    std::size_t pairs = 0;
    boxes_.findGroups(box, [&](std::uint32_t other) {
      ++pairs;
      if (uniform && apart->ofGroup[other] == label) return;
      for (const TriangleBoxes::Item& item : boxes_.group(other)) {
        if (item.box.meets(box) && !(uniform && apart->ofTriangle[item.triangle] == label)) {
          near.push_back(item);
        }
      }
    });
    if (near.empty()) return pairs;
    std::vector<std::uint32_t> others;
    for (const TriangleBoxes::Item& item : items) {
      const std::uint32_t t = item.triangle;
      const Indices& own = mesh_.triangles[t];
      const auto timesOwn = [&](std::uint32_t v) {
        return int{v == own[0]} + int{v == own[1]} + int{v == own[2]};
      };
      others.resize(near.size());
      std::size_t count = 0;
      for (const TriangleBoxes::Item& other : near) {
        others[count] = other.triangle;
        count += item.box.meets(other.box);
      }
      others.resize(count);
      pairs += count;
      if (apart) {
        const std::vector<std::uint32_t>& labels = apart->ofTriangle;
        std::erase_if(others, [&](std::uint32_t other) { return labels[other] == labels[t]; });
        if (others.empty()) continue;
      }
      const Prism prism(cornersOf(mesh_, t), depth_);
      if (prism.flat()) {
        states_[t] = State::gone;
        continue;
      }
      std::erase_if(others, [&](std::uint32_t other) {
        // A neighbour always touches, and counts only if it reaches well into the prism.
        const Indices& its = mesh_.triangles[other];
        const bool neighbour = timesOwn(its[0]) + timesOwn(its[1]) + timesOwn(its[2]) > 0;
        return other == t ||
               !prism.meets(cornersOf(mesh_, other), neighbour ? -4 * depth_ : depth_);
      });
      if (!others.empty()) found(t, prism.plane(), others);
    }
    return pairs;
  }

  /// Of faces that coincide and face the same way, the first is kept.
  bool outranks(std::uint32_t other, std::uint32_t t, const Vec3& normal) const {
    return other < t && dot(normalOf(cornersOf(mesh_, other)), normal) > 0.9;
  }

  /// Adds the lines across which `other` changes the place of a cell in `plane`.
  void addCuts(const Corners& other, const HalfSpace& plane, bool rival,
               std::vector<Cut>& cuts) const {
    const std::array heights{plane.height(other[0]), plane.height(other[1]),
                             plane.height(other[2])};
    const auto cutAt = [&](double level) {
      Cut cut;
      std::size_t count = 0;
      for (int c = 0; c < 3; ++c) {
        const double a = heights[c] - level, b = heights[(c + 1) % 3] - level;
        if ((a > 0) != (b > 0)) cut[count++] = crossing(other[c], a, other[(c + 1) % 3], b);
      }
      if (count == 2) cuts.push_back(cut);
    };
    if (std::abs(dot(normalOf(other), plane.outward)) < 0.99 &&
        std::ranges::all_of(heights, [&](double height) { return std::abs(height) > depth_; })) {
      cutAt(0);
      return;
    }
    cutAt(depth_);
    cutAt(-depth_);
    for (int c = 0; c < 3 && rival; ++c) {
      Cut side{other[c], other[(c + 1) % 3]};
      if (shorten(side, plane, depth_) && shorten(side, {plane.origin, -plane.outward}, depth_)) {
        cuts.push_back(side);
      }
    }
  }

  void cutTriangle(std::uint32_t t, const HalfSpace& plane,
                   const std::vector<std::uint32_t>& others, Group& group) {
    states_[t] = State::cut;
    std::vector<Cut> cuts;
    bool rivals = false;
    for (const std::uint32_t other : others) {
      const bool rival = outranks(other, t, plane.outward);
      addCuts(cornersOf(mesh_, other), plane, rival, cuts);
      rivals = rivals || rival;
    }
    const Corners corners = cornersOf(mesh_, t);
    std::vector<Outline> cells = partition(corners, plane.outward, std::move(cuts), 1e-3 * depth_);
    const std::size_t first = group.kept.size();
    for (Outline& cell : cells) {
      const Vec3 point = pointWithin(cell);
      Place place = placeOf(point, plane.outward);
      if (place == Place::surface && rivals && isCovered(point, t, plane.outward)) {
        place = Place::buried;
      }
      const double area = areaOf(cell);
      if (place == Place::surface) {
        group.span = group.span + plane.outward * area;
        group.kept.push_back({t, std::move(cell)});
        continue;
      }
      // The root of a narrow groove or the tip of a blade is no overlap.
      Bounds box;
      for (const Vec3& corner : cell) box.add(corner);
      if (area > 10 * depth_ * norm(box.size())) group.buried += area;
    }
    if (cells.size() > 1 && group.kept.size() - first == cells.size()) {
      group.kept.resize(first);
      group.kept.push_back({t, {corners.begin(), corners.end()}});
    }
  }

  Place placeOf(const Vec3& point, const Vec3& normal) const {
    if (boxes_.winding(point + normal * depth_) > 0) return Place::buried;
    return boxes_.winding(point - normal * depth_) > 0 ? Place::surface : Place::thin;
  }

  bool isCovered(const Vec3& point, std::uint32_t t, const Vec3& normal) const {
    bool covered = false;
    boxes_.find(boxes_.boxOf({point, point}), [&](const TriangleBoxes::Item& item) {
      if (covered || !outranks(item.triangle, t, normal)) return;
      const Prism prism(cornersOf(mesh_, item.triangle), depth_);
      covered = !prism.flat() && prism.holds(point, 0, depth_);
    });
    return covered;
  }

  /// Numbers the patches of whole triangles, which hang together at vertices that have no others.
  std::vector<std::uint32_t> findPatches(std::uint32_t& count, bool single) const {
    constexpr std::uint32_t unseen = UINT32_MAX, parting = UINT32_MAX - 1;
    std::vector<std::uint32_t> firsts(mesh_.vertices.size(), single ? parting : unseen);
    for (std::uint32_t t = 0; t < states_.size(); ++t) {
      if (states_[t] == State::whole) continue;
      for (const std::uint32_t v : mesh_.triangles[t]) firsts[v] = parting;
    }
    DisjointSets sets(states_.size());
    for (std::uint32_t t = 0; t < states_.size(); ++t) {
      for (const std::uint32_t v : mesh_.triangles[t]) {
        if (firsts[v] == unseen) firsts[v] = t;
        if (firsts[v] != parting) sets.join(firsts[v], t);
      }
    }
    return std::move(sets).labels(count,
                                  [&](std::uint32_t t) { return states_[t] != State::whole; });
  }

  /// The triangles of a patch share their place, which the largest of them tells. Returns whether
  /// something like a body lies within the solid.
  bool judgePatches(double wholeArea, bool single = false) {
    struct Patch {
      /// The sum of the triangles' areas, as vectors.
      Vec3 span;
      double area = 0, largest = 0;
      std::uint32_t triangle = 0;
      Place place = Place::surface;
    };
    std::uint32_t count = 0;
    const std::vector<std::uint32_t> patchOf = findPatches(count, single);
    std::vector<Patch> patches(count);
    for (std::uint32_t t = 0; t < states_.size(); ++t) {
      if (states_[t] != State::whole) continue;
      Patch& patch = patches[patchOf[t]];
      const Vec3 span = areaVector(mesh_, t) / 2;
      const double area = norm(span);
      patch.span = patch.span + span;
      patch.area += area;
      if (area > patch.largest) std::tie(patch.largest, patch.triangle) = std::pair(area, t);
    }
    inParallel(count, [&](std::size_t n) {
      context_.throwIfCancelled();
      const Corners corners = cornersOf(mesh_, patches[n].triangle);
      patches[n].place = placeOf(pointWithin(corners), normalOf(corners));
    });

    // What is kept must be closed. If it is not, some crossing was too slight to part its patch.
    Vec3 gap;
    for (const Group& group : groups_) gap = gap + group.span;
    for (const Patch& patch : patches) {
      if (patch.place == Place::surface) gap = gap + patch.span;
    }
    if (!single && norm(gap) > 1e-4 * wholeArea) return judgePatches(wholeArea, true);

    for (std::uint32_t t = 0; t < states_.size(); ++t) {
      if (states_[t] == State::whole && patches[patchOf[t]].place != Place::surface) {
        states_[t] = State::gone;
      }
    }
    bool any = false;
    for (const Patch& patch : patches) {
      if (patch.place == Place::surface || patch.area < 1e4 * depth_ * depth_) continue;
      buried_ += patch.area;
      any = any || (patch.place == Place::buried && norm(patch.span) < 0.5 * patch.area);
    }
    return any;
  }

  /// The kept cells as triangles. A corner of the mesh keeps its number, and new ones follow.
  Mesh cellTriangles() {
    Mesh pieces{mesh_.vertices, {}};
    std::vector<std::uint32_t> numbers;
    for (Group& group : groups_) {
      for (const Cell& cell : std::exchange(group.kept, {})) {
        const Indices& own = mesh_.triangles[cell.triangle];
        numbers.clear();
        for (const Vec3& corner : cell.outline) {
          const auto* same = std::ranges::find_if(
              own, [&](std::uint32_t v) { return mesh_.vertices[v] == corner; });
          numbers.push_back(same != own.end() ? *same
                                              : static_cast<std::uint32_t>(pieces.vertices.size()));
          if (same == own.end()) pieces.vertices.push_back(corner);
        }
        for (std::size_t n = 2; n < numbers.size(); ++n) {
          pieces.triangles.push_back({numbers[0], numbers[n - 1], numbers[n]});
        }
      }
    }
    return pieces;
  }

  /// Of two cells that border on each other, one has a corner on the other.
  void joinCells(const Mesh& pieces, DisjointSets& sets) const {
    if (pieces.triangles.empty()) return;
    const double reach = 3 * depth_;
    const TriangleBoxes boxes(pieces, reach);
    std::vector<bool> done(pieces.vertices.size());
    for (const Indices& triangle : pieces.triangles) {
      context_.throwIfCancelled();
      for (const std::uint32_t v : triangle) {
        if (done[v]) continue;
        done[v] = true;
        const Vec3& point = pieces.vertices[v];
        boxes.find(boxes.boxOf({point, point}), [&](const TriangleBoxes::Item& item) {
          const std::uint32_t other = pieces.triangles[item.triangle][0];
          if (sets.find(v) == sets.find(other)) return;
          const Prism prism(cornersOf(pieces, item.triangle), depth_);
          if (!prism.flat() && prism.holds(point, reach, reach)) sets.join(v, other);
        });
      }
    }
  }

  UnitedSurface gather() {
    Mesh mesh = cellTriangles();
    DisjointSets sets(mesh.vertices.size());
    joinCells(mesh, sets);
    for (std::uint32_t t = 0; t < states_.size(); ++t) {
      if (states_[t] == State::whole) mesh.triangles.push_back(mesh_.triangles[t]);
    }
    const MeshShells all = findShells(mesh, sets);
    // Slivers that were judged wrongly, and films between faces that nearly touch, enclose nothing.
    std::erase_if(mesh.triangles, [&](const Indices& t) {
      const MeshShell& shell = all.shells[all.ofVertex[t[0]]];
      const double size = norm(shell.bounds.size());
      return std::abs(shell.volume) <= depth_ * shell.area || shell.area <= 100 * depth_ * size;
    });
    UnitedSurface united{std::move(mesh), {}};
    united.shells = findShells(united.mesh, std::move(sets));
    return united;
  }

  const Mesh& mesh_;
  const MeshShells& shells_;
  const Context& context_;
  double depth_;
  TriangleBoxes boxes_;
  std::vector<State> states_;
  std::vector<Group> groups_;
  double buried_ = 0;
};

}  // namespace

Measures UnitedSurface::measures() const { return measuresOf(shells); }

std::optional<UnitedSurface> uniteShells(const Mesh& mesh, const Context& context) {
  return uniteShells(mesh, findShells(mesh), context);
}

std::optional<UnitedSurface> uniteShells(const Mesh& mesh, const MeshShells& shells,
                                         const Context& context) {
  const Measures plain = measuresOf(shells);
  if (!(plain.area > 0 && plain.volume > 0)) return {};
  // More than single precision or six digits lose, far less than a wall, and no round number.
  const double scale =
      std::max(norm(plain.bounds.size()), norm(max(-plain.bounds.low, plain.bounds.high)) / 2);
  const double depth = std::min(1.0371e-6 * scale, 1.0371e-3 * plain.volume / plain.area);
  return Uniter(mesh, shells, depth, context).run(plain);
}

Measures measureUnion(const Mesh& mesh, const Context& context) {
  const Measures plain = measure(mesh);
  const std::optional<UnitedSurface> united = uniteShells(mesh, context);
  if (!united) return plain;
  Measures result = united->measures();
  result.triangles = plain.triangles;
  result.watertight = plain.watertight;
  return result;
}

}  // namespace meso
