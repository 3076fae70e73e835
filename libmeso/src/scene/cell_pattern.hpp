// What patterns of shapes, struts and surfaces share: finding the instances in a region.
//
// A regular layout is searched by arithmetic on indices, from bounds on how far its instances
// reach. Other layouts, and small ones whose instances differ, are searched in a tree of their
// exact bounds.
#pragma once

#include <memory>
#include <optional>

#include "scene/box_tree.hpp"
#include "scene/cell.hpp"
#include "scene/domain.hpp"
#include "scene/layout.hpp"

namespace meso::scene {

/// The inputs of a cell's programs: a position, its coordinates, then the indices.
inline constexpr int firstCoordinateInput = 3;
inline constexpr int firstIndexInput = 6;
inline constexpr std::size_t inputCount = firstIndexInput + loopLimit;

struct PatternSetup {
  std::shared_ptr<const Coordinates> coordinates;
  Layout layout;
  CompiledCell cell;
  std::string cellName;
  bool morph = false;
  /// Of a grid with no count.
  Domain domain;
  /// Whether that grid goes on beyond its domain, rather than ending with the cells that meet it.
  bool endless = false;
  double unit = 1;
  double memoryLimit = 0;
  /// How many instances earlier patterns keep in lists.
  double listedBefore = 0;
  SourceLocation location;
};

static_assert(solvedDiameterInput == inputCount - 1);

/// Every point of an instance lies within `margin`, along the axes of the system's base, of a point
/// whose coordinates differ from the centre's by something in `offsets`.
struct Reach {
  Bounds offsets;
  Vec3 margin;
  /// To add to the margin where straight struts cut across a curved cell. It is less near the axis.
  double sag = 0;

  void add(const Reach& other) {
    sag = std::max(sag, other.sag);
    offsets.add(other.offsets);
    margin = max(margin, other.margin);
  }
};

class CellPattern : public BoundPattern {
 public:
  /// Finds the cells that can matter, and checks as many as it can afford. Call it once, before any
  /// query. Throws Error.
  void survey(const Context& context);
  /// What the survey found to warn of.
  const Diagnostics& warnings() const { return warnings_; }

  const std::string& cellName() const final { return setup_.cellName; }
  const std::vector<std::string>& parameterNames() const final { return cell().parameterNames; }
  bool morphed() const final { return setup_.morph && !coordinates().straight(); }
  bool uniform() const final { return cell().uniform; }
  std::optional<BoundGrid> grid() const final;
  Bounds bounds() const final { return bounds_; }
  std::optional<AnalyticCoordinates> analyticCoordinates() const final {
    return coordinates().analytic();
  }
  Vec3 position(const Vec3& at) const final { return coordinates().position(at); }
  const Formula& offsets() const final { return offsets_; }
  double count(const Bounds& region) const final;
  std::vector<Instance> instances(const Bounds& region) const override;
  std::vector<Strut> struts(const Bounds&) const override { return {}; }
  /// Solid nowhere, unless overridden.
  const Formula& surface() const override;

  const Layout& layout() const { return setup_.layout; }
  /// How many instances it keeps in a list.
  double listed() const { return tree_ ? layout().cells.count() : 0; }

 protected:
  /// A point at which a cell's programs are evaluated.
  struct Site {
    Cell cell{};
    Vec3 position, coordinates;
    /// Where the density is set: the diameter that it gives, in the document's unit.
    std::optional<double> diameter;
  };
  struct Extent {
    /// Empty for an instance that is left out.
    Bounds bounds;
    Reach reach;
  };
  /// The ranges of a cell's inputs over a block of cells.
  using InputRanges = std::array<expr::Range, inputCount>;

  explicit CellPattern(PatternSetup setup);

  /// Exactly, for one cell. Throws Error for a bad value.
  virtual Extent extentOf(const Cell& cell) const = 0;
  /// For all cells of a block. Clears `proven` unless their values are sure to be good.
  virtual std::optional<Reach> reachOf(const CellRange& block, bool& proven) const = 0;

  const PatternSetup& setup() const { return setup_; }
  const Coordinates& coordinates() const { return *setup_.coordinates; }
  const CompiledCell& cell() const { return setup_.cell; }

  /// The cells that may reach into the region. Throws `too-large` if there is no room for as many
  /// results of `bytesEach`.
  std::vector<Cell> candidates(const Bounds& region, double bytesEach) const;
  /// Empty for a point that a warp does not reach, and that the grid can do without.
  std::optional<Site> siteAt(const Cell& cell, const Vec3& at) const;
  std::optional<Site> centreOf(const Cell& cell) const;
  /// False for bad values at a site that is outside the domain; otherwise they throw Error.
  bool evaluate(const Program& program, const Site& site, std::vector<double>& numbers) const;
  /// Throws the fault, with the name of the instance.
  [[noreturn]] void failAt(const Site& site, Diagnostic fault) const;
  /// Only the survey can warn, and it does so once.
  bool mayWarn() const { return surveying_ && warnings_.empty(); }
  /// If `mayWarn`. Adds the name of the instance.
  void warnAt(const Site& site, Diagnostic warning) const;
  std::array<double, inputCount> inputsAt(const Site& site) const;
  InputRanges inputRanges(const CellRange& block, const Bounds& at) const;
  /// From the cell's frame to the pattern's; or, if morphed, to offsets of coordinates.
  Transform frameAt(const Site& site) const;
  /// With no solid and no bounds, from the numbers of the cell's program.
  Instance instanceAt(const Site& site, std::span<const double> numbers) const;
  /// The offsets of a grid cell's own span.
  Bounds spanOffsets() const { return {layout().size / -2, layout().size / 2}; }

 private:
  /// Cells of a regular layout, with one bound on the reach of them all.
  struct Block {
    CellRange cells;
    Reach reach;
    Bounds bounds;
  };

  /// The cells of a block near a region: runs of indices along the azimuth, and one along each
  /// other axis.
  template <class Visit>
  void forEachRun(const Block& block, const Bounds& region, const Visit& visit) const;
  template <class Visit>
  void forEachRun(const Bounds& region, const Visit& visit) const;
  /// Holds the coordinates of the points from which an instance may reach into the box.
  Bounds coordinatesNear(const Bounds& box, const Reach& reach) const;
  std::string nameOf(const Site& site) const;
  bool excused(const Program& program, const Site& site) const;
  CellRange cellsMeetingDomain(const Reach& reach) const;
  void requireValidGrid() const;
  void scan(const Context& context);
  bool estimate(const Context& context);
  bool addBlock(const CellRange& cells, const std::optional<Reach>& reach, int& budget);
  void indexBlocks();
  void hunt(const CellRange& block, int& budget) const;

  PatternSetup setup_;
  Formula offsets_;
  Reach reach_;
  Bounds bounds_;
  /// Of a scanned layout, by the number of each cell.
  std::optional<BoxTree> tree_;
  /// Of any other. One block, unless some cells reach much farther than others.
  std::vector<Block> blocks_;
  BoxTree blockTree_;
  bool proven_ = false;
  bool surveying_ = false;
  mutable Diagnostics warnings_;
};

std::shared_ptr<CellPattern> makeShapePattern(PatternSetup setup);

}  // namespace meso::scene
