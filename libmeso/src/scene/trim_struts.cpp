#include "scene/trim_struts.hpp"

#include "mesh/point_table.hpp"
#include "scene/box_tree.hpp"
#include "scene/centre_line.hpp"
#include "scene/extremes.hpp"

namespace meso::scene {
namespace {

/// Finds where a centre line enters and leaves a solid, by halving the stretches that the distances
/// at their ends do not show to lie on one side.
class Crossings {
 public:
  Crossings(const CentreLine& line, const SignedDistance& distance)
      : line_(line),
        distance_(distance),
        slack_(distance.slack()),
        length_(line.length()),
        finest_(std::clamp(line.radius(0.5) / length_ / 2, 1e-5, 1.0 / 128)) {}

  /// Entries and exits in turn. An end that lies within counts as one.
  std::vector<double> find() {
    Sample last = sample(0);
    if (last.inside) found_.push_back(0);
    const int steps = line_.curved() ? 8 : 1;
    for (int n = 1; n <= steps; ++n) {
      const Sample next = sample(static_cast<double>(n) / steps);
      search(std::exchange(last, next), next);
    }
    if (last.inside) found_.push_back(1);
    return std::move(found_);
  }

  /// Whether a cut stretch is there only by rounding: it is never clearly inside, and does not run
  /// along the surface. `size` is that of the solid.
  bool onlyTouches(double from, double to, double size) const {
    const double length = (to - from) * length_;
    const auto at = [&](double share) { return value(std::lerp(from, to, share)); };
    if (length > 3 * std::sqrt(slack_ * size) || at(0.5) < -slack_) return false;
    return length < 40 * slack_ || std::max(at(0.05), at(0.95)) > slack_ / 2;
  }

  /// Moves a cut from the edge of the slack onto the surface itself.
  double settled(double cut, double middle) const {
    const double most = 16 * slack_ / length_;
    const double inner = cut + std::clamp(middle - cut, -most, most);
    const double atCut = value(cut), atInner = value(inner);
    if (atCut <= 0 || atInner > 0) return cut;
    return rootBetween([&](double t) { return value(t); }, inner, atInner, cut, atCut, 1e-14);
  }

 private:
  struct Sample {
    double t;
    Vec3 at;
    double value;
    bool inside;
  };

  double value(double t) const { return distance_.estimate(line_.at(t)); }
  Sample sample(double t) const {
    const Vec3 at = line_.at(t);
    const double value = distance_.bound(at);
    return {t, at, value, value <= slack_};
  }

  void search(const Sample& a, const Sample& b) {
    const double length = norm(b.at - a.at) * (line_.curved() ? 1.1 : 1);
    if (a.inside == b.inside && std::abs(a.value - slack_) + std::abs(b.value - slack_) >= length) {
      return;
    }
    const bool along = std::max(std::abs(a.value), std::abs(b.value)) <= 2 * slack_;
    if (b.t - a.t > (along ? 4 : 1) * finest_) {
      const Sample middle = sample((a.t + b.t) / 2);
      search(a, middle);
      search(middle, b);
    } else if (a.inside != b.inside) {
      found_.push_back(rootBetween([&](double t) { return value(t) - slack_; }, a.t,
                                   a.value - slack_, b.t, b.value - slack_, slack_ / length_ / 64));
    }
  }

  const CentreLine& line_;
  const SignedDistance& distance_;
  double slack_, length_;
  /// Of the parameter. A gap or a wall that is crossed in less may be missed.
  double finest_;
  std::vector<double> found_;
};

/// A ball that lies well to one side of the surface. Struts come cell by cell, so that one distance
/// settles all those of a cell, and of many cells far from the surface.
class ClearBall {
 public:
  ClearBall(const SignedDistance& distance, double margin) : distance_(distance), margin_(margin) {}

  Side sideOf(const CentreLine& line) {
    const Vec3 middle = line.at(0.5);
    const double reach = line.length() * (line.curved() ? 1 : 0.5) + margin_;
    const auto settles = [&] { return norm(middle - centre_) + reach < std::abs(value_); };
    if (!settles()) value_ = distance_.bound(centre_ = middle);
    return !settles() ? Side::unknown : value_ < 0 ? Side::inside : Side::outside;
  }

 private:
  const SignedDistance& distance_;
  double margin_;
  Vec3 centre_;
  double value_ = 0;
};

class OnDemand final : public TrimmedPattern {
 public:
  OnDemand(std::shared_ptr<const BoundPattern> whole, SolidPtr body, StrutTrimmer trimmer)
      : TrimmedPattern(std::move(whole), std::move(body)), trimmer_(std::move(trimmer)) {}

  std::vector<Strut> struts(const Bounds& region) const override {
    return trimmer_.apply(region, false, {}).struts;
  }

 private:
  StrutTrimmer trimmer_;
};

class Listed final : public TrimmedPattern {
 public:
  Listed(std::shared_ptr<const BoundPattern> whole, SolidPtr body, std::vector<Strut> struts)
      : TrimmedPattern(std::move(whole), std::move(body)), struts_(std::move(struts)) {
    std::vector<Bounds> boxes;
    boxes.reserve(struts_.size());
    for (const Strut& strut : struts_) boxes.push_back(CentreLine(*this, strut).bounds());
    tree_ = BoxTree(boxes);
  }

  Bounds bounds() const override { return tree_.bounds(); }
  /// A net may lie where there is no cell.
  double count(const Bounds& region) const override {
    return std::min(static_cast<double>(tree_.count(region)), std::max(whole().count(region), 1.0));
  }
  std::vector<Strut> struts(const Bounds& region) const override {
    const std::vector<std::uint32_t> numbers = tree_.find(region);
    std::vector<Strut> found;
    found.reserve(numbers.size());
    for (const std::uint32_t number : numbers) found.push_back(struts_[number]);
    return found;
  }

 private:
  std::vector<Strut> struts_;
  BoxTree tree_;
};

}  // namespace

std::vector<StrutTrimmer::Stretch> StrutTrimmer::within(const Strut& strut) const {
  const CentreLine line(*pattern_, strut);
  Crossings crossings(line, zone_.distance);
  const std::vector<double> cuts = crossings.find();
  std::vector<Stretch> stretches;
  for (std::size_t n = 0; n < cuts.size(); n += 2) {
    const double from = cuts[n], to = cuts[n + 1], middle = (from + to) / 2;
    if (to - from < 1 && crossings.onlyTouches(from, to, norm(zone_.bounds.size()))) continue;
    stretches.emplace_back(from > 0 ? crossings.settled(from, middle) : 0,
                           to < 1 ? crossings.settled(to, middle) : 1);
  }
  return stretches;
}

std::vector<StrutTrimmer::Stretch> StrutTrimmer::kept(const Strut& strut) const {
  const Stretch all{0, 1};
  if (cells_) return cells_->hold(strut) ? std::vector{all} : std::vector<Stretch>{};
  std::vector<Stretch> stretches = within(strut);
  std::erase_if(stretches, [&](const Stretch& each) {
    if (each == all) return false;
    return trim_ == Trim::cells ||
           CentreLine(*pattern_, strut).length(each.first, each.second) < minLength_ * (1 - 1e-9);
  });
  return stretches;
}

// The ball of a node goes with the last of its struts.
bool StrutTrimmer::keepsBall(const Strut& ball) const {
  if (cells_) return cells_->hold(ball);
  const Vec3& centre = ball.ends[0];
  if (!zone_.distance.holds(centre)) return false;
  const double slack = zone_.distance.slack();
  bool alone = true;
  for (const Strut& strut : pattern_->struts(Bounds{centre, centre}.grown(slack))) {
    const bool starts = norm(strut.ends[0] - centre) <= slack;
    if (CentreLine(*pattern_, strut).ball() || (!starts && norm(strut.ends[1] - centre) > slack)) {
      continue;
    }
    alone = false;
    const std::vector<Stretch> left = kept(strut);
    if (!left.empty() && (starts ? left.front().first == 0 : left.back().second == 1)) return true;
  }
  return alone;
}

void StrutTrimmer::take(const Strut& strut, bool findEnds, Result& result) const {
  const CentreLine line(*pattern_, strut);
  if (line.ball()) {
    if (trim_ == Trim::solid || keepsBall(strut)) result.struts.push_back(strut);
    return;
  }
  double done = 0;
  for (const Stretch& stretch : kept(strut)) {
    if (trim_ == Trim::solid && stretch.first > done) {
      result.struts.push_back(line.part(done, stretch.first));
    }
    done = stretch.second;
    result.struts.push_back(line.part(stretch.first, stretch.second));
    if (!findEnds) continue;
    for (const double t : {stretch.first, stretch.second}) {
      if ((t > 0 && t < 1) || zone_.distance.touches(line.at(t))) {
        result.onSurface.push_back({line.at(t), line.radius(t)});
      }
    }
  }
  if (trim_ == Trim::solid && done < 1) result.struts.push_back(line.part(done, 1));
  if (trim_ == Trim::cells && findEnds && done == 0) {
    for (const Vec3& end : strut.ends) result.bared.push_back({end, 0});
  }
}

StrutTrimmer::Result StrutTrimmer::apply(const Bounds& region, bool findEnds,
                                         const Context& context) const {
  const std::vector<Strut> struts = pattern_->struts(region);
  Result result;
  result.struts.reserve(struts.size());
  ClearBall clear(zone_.distance, 4 * zone_.distance.slack() + minLength_);
  for (std::size_t n = 0; n < struts.size(); ++n) {
    if (n % 256 == 0) context.throwIfCancelled();
    const CentreLine line(*pattern_, struts[n]);
    // A strut far within may still belong to a cell that is cut.
    const bool byCell = trim_ == Trim::cells && (cells_ || line.ball());
    const Side side = byCell ? Side::unknown : clear.sideOf(line);
    if (side == Side::unknown) {
      take(struts[n], findEnds, result);
    } else if (side == Side::inside || trim_ == Trim::solid) {
      result.struts.push_back(struts[n]);
    }
  }
  if (result.bared.empty()) return result;

  PointTable taken(result.bared.size());
  std::uint32_t count = 0;
  for (const StrutEnd& end : result.bared) count += taken.insert(end.at).second;
  result.bared.clear();
  for (const Strut& strut : result.struts) {
    if (CentreLine(*pattern_, strut).ball()) continue;
    for (int end = 0; end < 2; ++end) {
      const Vec3& at = strut.ends[end];
      if (taken.insert(at).first < count && zone_.distance.estimate(at) < -zone_.distance.slack()) {
        result.bared.push_back({at, strut.radii[end]});
      }
    }
  }
  return result;
}

std::shared_ptr<const BoundPattern> trimmedOnDemand(std::shared_ptr<const BoundPattern> whole,
                                                    SolidPtr body, StrutTrimmer trimmer) {
  return std::make_shared<OnDemand>(std::move(whole), std::move(body), std::move(trimmer));
}

std::shared_ptr<const BoundPattern> trimmedTo(std::shared_ptr<const BoundPattern> whole,
                                              SolidPtr body, std::vector<Strut> struts) {
  return std::make_shared<Listed>(std::move(whole), std::move(body), std::move(struts));
}

}  // namespace meso::scene
