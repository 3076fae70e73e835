// Cuts the centre lines of struts at the surface of a zone, or keeps those of whole cells.
#pragma once

#include <optional>

#include "scene/trim_cells.hpp"

namespace meso::scene {

/// A point of a centre line, with the radius there.
struct StrutEnd {
  Vec3 at;
  double radius = 0;
};

enum class Trim { solid, struts, cells };

/// Immutable.
class StrutTrimmer {
 public:
  /// `cells` is for Trim::cells in a grid; without it, each strut is a cell. With Trim::solid,
  /// struts are only divided where they pass through the surface.
  StrutTrimmer(std::shared_ptr<const BoundPattern> pattern, Zone zone, Trim trim, double minLength,
               std::shared_ptr<const WholeCells> cells)
      : pattern_(std::move(pattern)),
        zone_(std::move(zone)),
        trim_(trim),
        minLength_(minLength),
        cells_(std::move(cells)) {}

  struct Result {
    std::vector<Strut> struts;
    /// If asked for: the ends that lie on the surface, once for each strut that ends there.
    std::vector<StrutEnd> onSurface;
    /// Likewise, with Trim::cells: the ends within the zone from which a strut was taken.
    std::vector<StrutEnd> bared;
  };
  /// What is left of the struts that reach into the region.
  Result apply(const Bounds& region, bool findEnds, const Context& context) const;

 private:
  /// Parameters of a centre line.
  using Stretch = std::pair<double, double>;

  /// The stretches of a strut that is no ball which lie within the zone, in order.
  std::vector<Stretch> within(const Strut& strut) const;
  std::vector<Stretch> kept(const Strut& strut) const;
  bool keepsBall(const Strut& ball) const;
  void take(const Strut& strut, bool findEnds, Result& result) const;

  std::shared_ptr<const BoundPattern> pattern_;
  Zone zone_;
  Trim trim_;
  double minLength_;
  std::shared_ptr<const WholeCells> cells_;
};

/// Trims the struts of each query, and so costs nothing until then.
std::shared_ptr<const BoundPattern> trimmedOnDemand(std::shared_ptr<const BoundPattern> whole,
                                                    SolidPtr body, StrutTrimmer trimmer);

/// Has these struts in place of those of `whole`.
std::shared_ptr<const BoundPattern> trimmedTo(std::shared_ptr<const BoundPattern> whole,
                                              SolidPtr body, std::vector<Strut> struts);

}  // namespace meso::scene
