// Prepares a pattern for queries: which cells can matter, how far they reach, and whether their
// values are good. The work is bounded whatever the number of cells in a regular layout.
#include <fmt/format.h>

#include "scene/cell_pattern.hpp"

namespace meso::scene {
namespace {

/// A regular layout is looked at instance by instance if that costs no more than this,
constexpr double scanBudget = 400'000;
/// and the document has listed fewer instances than this so far.
constexpr double scanTotal = 1e6;
constexpr double indexLimit = 1e12;

std::array<CellRange, 2> halves(const CellRange& block) {
  int axis = 0;
  for (int a = 1; a < 3; ++a) {
    if (block.end[a] - block.first[a] > block.end[axis] - block.first[axis]) axis = a;
  }
  std::array<CellRange, 2> parts{block, block};
  parts[0].end[axis] = parts[1].first[axis] =
      block.first[axis] + (block.end[axis] - block.first[axis]) / 2;
  return parts;
}

std::vector<CellRange> blocksOf(const CellRange& all, int halvings) {
  if (halvings == 0 || all.count() <= 1) return {all};
  const std::array<CellRange, 2> parts = halves(all);
  std::vector<CellRange> blocks = blocksOf(parts[0], halvings - 1);
  const std::vector<CellRange> more = blocksOf(parts[1], halvings - 1);
  blocks.insert(blocks.end(), more.begin(), more.end());
  return blocks;
}

}  // namespace

CellRange CellPattern::cellsMeetingDomain(const Reach& reach) const {
  const Coordinates& system = coordinates();
  const Layout& own = layout();
  // A warp may have no end where the domain is not, as a logarithm has in the hole of a ring.
  const Domain& domain = setup_.domain;
  Bounds near;
  for (const Bounds& box :
       system.warped() && setup_.endless ? domain.cover() : std::vector{domain.bounds()}) {
    near.add(coordinatesNear(box, reach));
  }
  const Bounds valid = system.domain();
  // How far from its centre a cell must have valid coordinates, in cells.
  const double within = kind() == Kind::struts ? 0.5 : kind() == Kind::shapes ? 2e-9 : 2e-9 - 0.5;
  constexpr double slack = 1e-9;
  CellRange range = own.cells;
  for (int a = 0; a < system.axisCount(); ++a) {
    const auto index = [&](double at) { return (at - own.origin[a]) / own.size[a] - 0.5; };
    // A cell that only touches the domain cannot matter.
    double first = std::max(std::ceil(index(near.low[a] - reach.offsets.high[a]) + slack),
                            std::ceil(index(valid.low[a]) + within - slack));
    double last = std::min(std::floor(index(near.high[a] - reach.offsets.low[a]) - slack),
                           std::floor(index(valid.high[a]) - within + slack));
    if (a == system.azimuthAxis()) {
      first = 0;
      last = std::ceil(360 / own.size[a] - 1e-6) - 1;
    }
    if (!(std::abs(first) <= indexLimit && std::abs(last) <= indexLimit)) {
      fail(Code::tooLarge, own.location,
           fmt::format("the grid needs cells with indices beyond {:g}", indexLimit),
           "Use larger cells, clamp a size that keeps growing outside the part, or give the grid "
           "a count.");
    }
    range.first[a] = static_cast<std::int64_t>(first);
    range.end[a] = std::max(range.first[a], static_cast<std::int64_t>(last) + 1);
  }
  return range;
}

void CellPattern::requireValidGrid() const {
  const Layout& own = layout();
  if (own.kind != Layout::Kind::grid || !own.counted) return;
  const Bounds used = kind() == Kind::shapes ? own.centres(own.cells) : own.span(own.cells);
  const Bounds valid = coordinates().domain().grown(1e-9);
  for (int a = 0; a < 3; ++a) {
    if (used.low[a] >= valid.low[a] && used.high[a] <= valid.high[a]) continue;
    fail(Code::outOfRange, own.location,
         a == coordinates().distanceAxis() ? "the grid reaches a negative distance"
                                           : "the grid reaches an elevation beyond 90 degrees",
         "A distance is at least 0, and an elevation lies from -90 to 90.");
  }
}

void CellPattern::scan(const Context& context) {
  const CellRange& cells = layout().cells;
  requireRoomToList(setup_.listedBefore + cells.count(), setup_.memoryLimit, layout().location);
  std::vector<Bounds> boxes(static_cast<std::size_t>(cells.count()));
  for (std::int64_t n = 0; n < std::ssize(boxes); ++n) {
    if (n % 64 == 0) context.throwIfCancelled();
    const Extent extent = extentOf(cells.at(n));
    if (extent.bounds.empty()) continue;
    boxes[n] = extent.bounds;
    reach_.add(extent.reach);
  }
  bounds_ = tree_.emplace(boxes).bounds();
  proven_ = true;
}

// Follows the blocks that cannot be proven good down to single cells, where a bad value throws.
void CellPattern::hunt(const CellRange& block, int& budget) const {
  if (block.count() == 1) {
    extentOf(block.first);
    return;
  }
  for (const CellRange& half : halves(block)) {
    if (--budget < 0) return;
    bool proven = true;
    reachOf(half, proven);
    if (!proven) hunt(half, budget);
  }
}

// Interval arithmetic may find no bound over a whole block, and yet find one over its halves.
bool CellPattern::addBlock(const CellRange& cells, const std::optional<Reach>& reach, int& budget) {
  if (!reach) return false;
  if (reach->offsets.empty()) return true;
  if (!reach->offsets.finite() || !std::isfinite(norm(reach->margin))) {
    if (cells.count() == 1 || --budget < 0) return false;
    bool proven = true;
    const std::array<CellRange, 2> parts = halves(cells);
    return addBlock(parts[0], reachOf(parts[0], proven), budget) &&
           addBlock(parts[1], reachOf(parts[1], proven), budget);
  }
  const Bounds centres = layout().centres(cells);
  const Bounds box = coordinates().positionsOf(
      {centres.low + reach->offsets.low, centres.high + reach->offsets.high});
  const Vec3& margin = reach->margin;
  blocks_.push_back({cells, *reach, box.grown(std::max({margin.x, margin.y, margin.z}))});
  reach_.add(*reach);
  bounds_.add(blocks_.back().bounds);
  return true;
}

void CellPattern::indexBlocks() {
  const Vec3& size = layout().size;
  const auto cellsAcross = [&](const Reach& reach) {
    double product = 1;
    for (int a = 0; a < 3; ++a) {
      const double margin = coordinates().angular(a) ? 0 : 2 * norm(reach.margin);
      product *= 1 + (reach.offsets.size()[a] + margin) / size[a];
    }
    return product;
  };
  const bool even = std::all_of(blocks_.begin(), blocks_.end(), [&](const Block& block) {
    return 4 * cellsAcross(block.reach) >= cellsAcross(reach_);
  });
  if (even && !blocks_.empty()) blocks_ = {{layout().cells, reach_, bounds_}};
  std::vector<Bounds> boxes;
  boxes.reserve(blocks_.size());
  for (const Block& block : blocks_) boxes.push_back(block.bounds);
  blockTree_ = BoxTree(boxes);
}

bool CellPattern::estimate(const Context& context) {
  constexpr int halvings = 9;
  constexpr int huntBudget = 8192;
  constexpr int leastShare = 8;
  const CellRange& cells = layout().cells;
  std::vector<CellRange> doubtful;
  bool bounded = true;
  int splitsLeft = 20'000;
  for (const CellRange& block : blocksOf(cells, uniform() ? 0 : halvings)) {
    context.throwIfCancelled();
    bool proven = true;
    const std::optional<Reach> reach = reachOf(block, proven);
    if (!proven) doubtful.push_back(block);
    bounded = bounded && addBlock(block, reach, splitsLeft);
  }
  if (bounded) indexBlocks();
  proven_ = doubtful.empty();
  // Only here can a strut that is left out be warned of, so the search for one goes further.
  const bool excusable = kind() == Kind::struts && !layout().counted;
  int budget = excusable ? 16 * huntBudget : huntBudget;
  for (const CellRange& block : doubtful) {
    context.throwIfCancelled();
    extentOf(block.first);
    extentOf({block.end[0] - 1, block.end[1] - 1, block.end[2] - 1});
    // Enough to get to the bottom of a block, while the budget lasts.
    const int share = std::max(leastShare, std::min(budget, excusable ? 2048 : 128));
    int left = share;
    hunt(block, left);
    budget -= share - std::max(left, 0);
  }
  return bounded;
}

void CellPattern::survey(const Context& context) {
  // Each wider range may have cells that reach farther still.
  constexpr int wideningLimit = 3;
  requireValidGrid();
  CellRange& cells = setup_.layout.cells;
  surveying_ = true;
  // A graded grid comes with its cells.
  const bool graded = layout().graded != nullptr;
  if (!layout().counted && !graded) cells = cellsMeetingDomain({spanOffsets(), {}});
  for (int widening = 0;; ++widening) {
    reach_ = {};
    bounds_ = {};
    tree_.reset();
    blocks_.clear();
    const bool small = cells.count() * cell().cost <= scanBudget && setup_.listedBefore < scanTotal;
    const bool alike = uniform() && (coordinates().straight() || kind() == Kind::surface);
    const bool listed = !layout().regular || graded || coordinates().warped() || cells.count() == 0;
    if (listed || (small && !alike) || !estimate(context)) {
      reach_ = {};
      scan(context);
    }
    if (!setup_.endless || graded || reach_.offsets.empty() || widening == wideningLimit) break;
    CellRange wider = cellsMeetingDomain(reach_);
    for (int a = 0; a < 3; ++a) {
      wider.first[a] = std::min(wider.first[a], cells.first[a]);
      wider.end[a] = std::max(wider.end[a], cells.end[a]);
    }
    if (wider == cells) break;
    cells = wider;
  }
  if (!bounds_.empty() && !bounds_.finite()) {
    fail(Code::notFinite, setup_.location, "the pattern reaches farther than numbers can hold",
         "Check its sizes and their units.");
  }
  surveying_ = false;
  setup_.domain.seal(!proven_);
}

}  // namespace meso::scene
