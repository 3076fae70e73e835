#include "scene/listed_struts.hpp"

#include "scene/coordinates.hpp"
#include "scene/strut_section.hpp"

namespace meso::scene {

double ListedStruts::reachOf(const Strut& strut, int end) const {
  // A square end lies within a cube.
  const double corner = isRound(strut) ? 1 : std::sqrt(3.0);
  if (!morph_ || strut.straight) return corner * strut.radii[end];
  return corner * std::max(strut.radii[0], strut.radii[1]) +
         morph_->sag(strut.coordinates[0], strut.coordinates[1]);
}

Bounds ListedStruts::boxOf(const Strut& strut) const {
  Bounds box;
  for (int end = 0; end < 2; ++end) {
    box.add(Bounds{strut.ends[end], strut.ends[end]}.grown(reachOf(strut, end)));
  }
  return box;
}

bool ListedStruts::passesNear(const Strut& strut, const Bounds& region) const {
  const Bounds box = region.grown(std::max(reachOf(strut, 0), reachOf(strut, 1)) * (1 + 1e-9));
  const Vec3 along = strut.ends[1] - strut.ends[0];
  double enter = 0;
  double leave = 1;
  for (int a = 0; a < 3; ++a) {
    if (along[a] == 0) continue;
    const double low = (box.low[a] - strut.ends[0][a]) / along[a];
    const double high = (box.high[a] - strut.ends[0][a]) / along[a];
    enter = std::max(enter, std::min(low, high));
    leave = std::min(leave, std::max(low, high));
  }
  return enter <= leave;
}

ListedStruts::ListedStruts(std::string name, std::vector<Strut> struts,
                           std::shared_ptr<const Coordinates> morph)
    : name_(std::move(name)), morph_(std::move(morph)), struts_(std::move(struts)) {
  std::vector<Bounds> boxes;
  boxes.reserve(struts_.size());
  for (Strut& strut : struts_) {
    if (!morph_) strut.coordinates = strut.ends;
    round_ = round_ && isRound(strut);
    boxes.push_back(boxOf(strut));
  }
  tree_ = BoxTree(boxes);
}

const std::vector<std::string>& ListedStruts::parameterNames() const {
  static const std::vector<std::string> none;
  return none;
}

std::optional<AnalyticCoordinates> ListedStruts::analyticCoordinates() const {
  return morph_ ? morph_->analytic() : AnalyticCoordinates{};
}

Vec3 ListedStruts::position(const Vec3& coordinates) const {
  return morph_ ? morph_->position(coordinates) : coordinates;
}

// Only cells of shapes are placed by their offsets.
const Formula& ListedStruts::offsets() const {
  static const Formula difference = [] {
    expr::Builder builder;
    return Formula(builder.finish(builder.inputs() - builder.inputs(3)));
  }();
  return difference;
}

const Formula& ListedStruts::surface() const {
  static const Formula nowhere = [] {
    expr::Builder builder;
    return Formula(builder.finish(builder.constant(1)));
  }();
  return nowhere;
}

double ListedStruts::count(const Bounds& region) const {
  return static_cast<double>(tree_.count(region));
}

std::vector<Instance> ListedStruts::instances(const Bounds& region) const {
  std::vector<Instance> found;
  for (const std::uint32_t number : tree_.find(region)) {
    const Strut& strut = struts_[number];
    const Vec3 middle = (strut.ends[0] + strut.ends[1]) / 2;
    found.push_back({.index = {number, 0, 0},
                     .coordinates = (strut.coordinates[0] + strut.coordinates[1]) / 2,
                     .transform = Transform::translation(middle),
                     .bounds = boxOf(strut)});
  }
  return found;
}

std::vector<Strut> ListedStruts::struts(const Bounds& region) const {
  const std::vector<std::uint32_t> numbers = tree_.find(region);
  std::vector<Strut> found;
  found.reserve(numbers.size());
  for (const std::uint32_t number : numbers) {
    if (passesNear(struts_[number], region)) found.push_back(struts_[number]);
  }
  return found;
}

}  // namespace meso::scene
