// The geometry of a coordinate system. axes.cpp makes one from its element.
#include "scene/coordinates.hpp"

#include <fmt/format.h>

#include "scene/extremes.hpp"
#include "scene/mapped_space.hpp"
#include "scene/polar.hpp"

namespace meso::scene {
namespace {

using expr::Op;
using expr::Range;

/// A distance or an elevation so near to its limit lies on it.
constexpr double poleSlack = 1e-9;

double sind(double degrees) { return compute(Op::sind, degrees); }
double cosd(double degrees) { return compute(Op::cosd, degrees); }

/// The greatest value of a cos(t) + b sin(t).
double greatestWave(double a, double b, const Range& t) {
  const double peak = atan2d(b, a);
  if (peak + 360 * std::ceil((t.low - peak) / 360) <= t.high) return std::sqrt(a * a + b * b);
  return std::max(a * cosd(t.low) + b * sind(t.low), a * cosd(t.high) + b * sind(t.high));
}

double greatestProduct(double factor, const Range& range) {
  return factor * (factor > 0 ? range.high : range.low);
}

std::array<Vec3, 3> squared(const std::array<Vec3, 3>& tangents) {
  const Vec3 x = normalized(tangents[0]);
  const Vec3 y = normalized(tangents[1] - x * dot(x, tangents[1]));
  return {x, y, cross(x, y)};
}

}  // namespace

int Coordinates::axisOf(int component) const {
  const int axis = component_[0] == component ? 0 : component_[1] == component ? 1 : 2;
  return replaced_[axis] ? -1 : axis;
}

Coordinates Coordinates::over(const Bounds& span, const SourceLocation& user) const {
  Coordinates fitted = *this;
  fitted.mapping_ = std::make_shared<MappedSpace>(mapping_->mapping(), span, user);
  fitted.mapping_->box();
  return fitted;
}

double Coordinates::shortestLength(const Vec3& size) const {
  double shortest = infinity;
  for (int a = 0; a < 3; ++a) {
    if (angular(a)) continue;
    shortest = std::min(shortest, mapped() ? size[a] * mapping_->box().length(a) : size[a]);
  }
  return shortest;
}

bool Coordinates::collapsedAt(const Vec3& coordinates) const {
  if (mapped()) return mapping_->box().collapsedAt(coordinates);
  return (distanceAxis() >= 0 && std::abs(coordinates[distanceAxis()]) <= poleSlack) ||
         (elevationAxis() >= 0 &&
          std::abs(std::abs(coordinates[elevationAxis()]) - 90) <= poleSlack);
}

Bounds Coordinates::domain() const {
  Bounds box = Bounds::everything();
  if (const int axis = distanceAxis(); axis >= 0) box.low[axis] = 0;
  if (const int axis = elevationAxis(); axis >= 0) {
    box.low[axis] = -90;
    box.high[axis] = 90;
  }
  return box;
}

std::optional<AnalyticCoordinates> Coordinates::analytic() const {
  const bool rigid = base_.keepsAngles() && base_.determinant() > 0;
  if (warped() || !rigid || component_ != std::array{0, 1, 2}) return std::nullopt;
  return AnalyticCoordinates{type_, base_};
}

Vec3 Coordinates::fromBase(const Vec3& base) const {
  if (type_ == Type::cartesian) return base_(base);
  Vec3 c;
  for (int a = 0; a < 3; ++a) c[component_[a]] = base[a];
  if (std::abs(c.x) <= poleSlack) c.x = 0;
  if (type_ == Type::spherical) {
    if (std::abs(std::abs(c.z) - 90) <= poleSlack) c.z = std::copysign(90, c.z);
    c = {c.x * cosd(c.z), c.y, c.x * sind(c.z)};
  }
  return base_(Vec3{c.x * cosd(c.y), c.x * sind(c.y), c.z});
}

expr::Vector Coordinates::fromBase(const expr::Vector& base) const {
  if (type_ == Type::cartesian) return transformed(base_, base);
  expr::Vector c;
  for (int a = 0; a < 3; ++a) c[component_[a]] = base[a];
  if (type_ == Type::spherical) c = {c[0] * expr::cosd(c[2]), c[1], c[0] * expr::sind(c[2])};
  return transformed(base_, expr::Vector{c[0] * expr::cosd(c[1]), c[0] * expr::sind(c[1]), c[2]});
}

Vec3 Coordinates::warp(const Vec3& base) const {
  std::array<double, 3> result{};
  warp_->evaluate(std::array{base.x, base.y, base.z}, result);
  return {result[0], result[1], result[2]};
}

std::array<Vec3, 3> Coordinates::warpSlopes(const Vec3& base) const {
  std::array<Vec3, 3> slopes;
  for (int a = 0; a < 3; ++a) {
    Vec3 step;
    step[a] = 1e-6 * (1 + std::abs(base[a]));
    slopes[a] = (warp(base + step) - warp(base - step)) / (2 * step[a]);
  }
  return slopes;
}

// Newton's method with halved steps, from several starts.
std::optional<Vec3> Coordinates::unwarp(const Vec3& coordinates) const {
  constexpr int stepLimit = 60;
  constexpr int halvingLimit = 30;
  const double tolerance = 1e-12 * (1 + norm(coordinates));
  for (const double start : {0.0, 1.0, 10.0, -1.0, 100.0, -10.0, -100.0}) {
    Vec3 base = coordinates;
    for (int a = 0; a < 3; ++a) {
      if (!replaced_[a]) continue;
      if (start != 0) base[a] = start * unit_;
      if (type_ != Type::cartesian && component_[a] == 0) base[a] = std::abs(base[a]);
    }
    double error = norm(warp(base) - coordinates);
    for (int count = 0; count < stepLimit && error > tolerance; ++count) {
      Transform slopes{warpSlopes(base), {}};
      for (int from = 0; from < 3; ++from) {
        for (int to = 0; to < 3; ++to) {
          if (!replaced_[from] || !replaced_[to]) slopes.axes[from][to] = from == to ? 1 : 0;
        }
      }
      if (!std::isnormal(slopes.determinant())) break;
      Vec3 step = slopes.inverse()(coordinates - warp(base));
      int halvings = 0;
      for (; halvings < halvingLimit; ++halvings, step = step / 2) {
        if (norm(warp(base + step) - coordinates) < error) break;
      }
      if (halvings == halvingLimit) break;
      base = base + step;
      error = norm(warp(base) - coordinates);
    }
    if (error <= 1000 * tolerance) return base;
  }
  return std::nullopt;
}

std::optional<Vec3> Coordinates::find(const Vec3& coordinates) const {
  if (mapped()) {
    const Vec3 point = mapping_->position(coordinates);
    return std::isfinite(norm(point)) ? std::optional(point) : std::nullopt;
  }
  const std::optional<Vec3> base = warped() ? unwarp(coordinates) : coordinates;
  if (!base) return std::nullopt;
  return fromBase(*base);
}

Vec3 Coordinates::requireBase(const Vec3& coordinates) const {
  if (!warped()) return coordinates;
  if (const std::optional<Vec3> base = unwarp(coordinates)) return *base;
  fail(Code::badCoordinates, location_,
       fmt::format("no point is found with the coordinates ({:g}, {:g}, {:g})",
                   coordinates.x / scale(0), coordinates.y / scale(1), coordinates.z / scale(2)),
       "The first three axes must give each point its own coordinates, smoothly; put an axis that "
       "only carries a value after them.");
}

Vec3 Coordinates::position(const Vec3& coordinates) const {
  if (!mapped()) return fromBase(requireBase(coordinates));
  if (const std::optional<Vec3> point = find(coordinates)) return *point;
  fail(Code::badCoordinates, location_,
       fmt::format("the mapping has no finite value at u = {:.4g}, v = {:.4g}, w = {:.4g}",
                   coordinates.x, coordinates.y, coordinates.z));
}

Vec3 Coordinates::coordinatesOf(const Vec3& position) const {
  if (mapped()) {
    return mapping_->inverse().find(position, MappingInverse::Outside::mapped).coordinates;
  }
  Vec3 c = toBase_(position);
  if (type_ != Type::cartesian) {
    const double azimuth = atan2d(c.y, c.x);
    c = {std::sqrt(c.x * c.x + c.y * c.y), azimuth < 0 ? azimuth + 360 : azimuth, c.z};
  }
  if (type_ == Type::spherical) c = {std::sqrt(c.x * c.x + c.z * c.z), c.y, atan2d(c.z, c.x)};
  const Vec3 base{c[component_[0]], c[component_[1]], c[component_[2]]};
  return warped() ? warp(base) : base;
}

expr::Vector Coordinates::coordinatesOf(const expr::Vector& position,
                                        const expr::Vector& near) const {
  if (mapped()) {
    const auto found = mapping_->find(position, MappingInverse::Outside::mapped);
    expr::Vector at{found[0], found[1], found[2]};
    for (int a = 0; a < 3; ++a) {
      const double period = mapping_->box().span().size()[a];
      if (mapping_->box().closed(a)) at[a] = at[a] - round((at[a] - near[a]) / period) * period;
    }
    return at;
  }
  expr::Builder& builder = *position[0].builder;
  const expr::Vector p = transformed(toBase_, position);
  expr::Vector c = p;
  if (type_ != Type::cartesian) {
    const expr::Scalar turn = azimuthAxis() >= 0 ? near[azimuthAxis()] : builder.constant(180);
    const expr::Scalar along = p[0] * expr::cosd(turn) + p[1] * expr::sind(turn);
    const expr::Scalar across = p[1] * expr::cosd(turn) - p[0] * expr::sind(turn);
    c[0] = sqrt(p[0] * p[0] + p[1] * p[1]);
    c[1] = turn + expr::atan2(across, along) * (1 / radiansPerDegree);
  }
  if (type_ == Type::spherical)
    c = {norm(p), c[1], expr::atan2(p[2], c[0]) * (1 / radiansPerDegree)};
  const expr::Vector base{c[component_[0]], c[component_[1]], c[component_[2]]};
  if (!warped()) return base;
  const std::vector<expr::Scalar> result = builder.splice(*warp_, base);
  return {result[0], result[1], result[2]};
}

std::array<expr::Scalar, 4> Coordinates::findInBox(const expr::Vector& position) const {
  return mapping_->find(position, MappingInverse::Outside::linear);
}

std::array<Vec3, 3> Coordinates::directions(const Vec3& coordinates) const {
  if (mapped()) return squared(mapping_->box().tangents(coordinates));
  const Vec3 base = requireBase(coordinates);
  Transform tangents{base_.axes, {}};
  if (type_ != Type::cartesian) {
    Vec3 c;
    for (int a = 0; a < 3; ++a) c[component_[a]] = base[a];
    const double elevation = type_ == Type::spherical ? c.z : 0;
    const Vec3 outwards{cosd(c.y), sind(c.y), 0};
    const Vec3 radial = outwards * cosd(elevation) + Vec3{0, 0, sind(elevation)};
    std::array<Vec3, 3> own{radial, {-outwards.y, outwards.x, 0}, {}};
    own[2] = cross(own[0], own[1]);
    if (warped()) {  // It mixes the tangents, so their true lengths matter.
      const double arc = std::max(c.x, 1e-9) * radiansPerDegree;
      own[1] = own[1] * (arc * std::max(cosd(elevation), 1e-9));
      if (type_ == Type::spherical) own[2] = own[2] * arc;
    }
    for (int a = 0; a < 3; ++a) tangents.axes[a] = base_.direction(own[component_[a]]);
  }
  if (warped()) {
    const Transform slopes{warpSlopes(base), {}};
    if (!std::isnormal(slopes.determinant())) {
      fail(Code::badCoordinates, location_,
           fmt::format("the axes have no directions at the coordinates ({:g}, {:g}, {:g})",
                       coordinates.x / scale(0), coordinates.y / scale(1),
                       coordinates.z / scale(2)));
    }
    tangents = tangents * slopes.inverse();
  }
  return squared(tangents.axes);
}

// Between samples, a smooth surface strays by about an eighth of their second difference; the
// margin is four times that.
Bounds Coordinates::sampledPositions(const Bounds& coordinates, const Transform& outer) const {
  constexpr int side = 5;
  constexpr std::array<int, 3> strides{side * side, side, 1};
  std::array<std::optional<Vec3>, std::size_t{side} * side * side> samples;
  Bounds box;
  std::array<Vec3, 3> bends;
  for (int n = 0; n < std::ssize(samples); ++n) {
    Vec3 c;
    for (int a = 0; a < 3; ++a) {
      c[a] =
          std::lerp(coordinates.low[a], coordinates.high[a], n / strides[a] % side / (side - 1.));
    }
    const std::optional<Vec3> here = samples[n] = find(c);
    if (!here) continue;
    box.add(outer(*here));
    for (int a = 0; a < 3; ++a) {
      if (n / strides[a] % side < 2) continue;
      const std::optional<Vec3>& middle = samples[n - strides[a]];
      const std::optional<Vec3>& first = samples[n - 2 * strides[a]];
      if (!middle || !first) continue;
      const Vec3 bend = outer.direction(*first + *here - *middle * 2);
      bends[a] = max(bends[a], max(bend, -bend));
    }
  }
  const Vec3 margin = (bends[0] + bends[1] + bends[2]) / 2;
  return {box.low - margin, box.high + margin};
}

Bounds Coordinates::positionsOf(const Bounds& coordinates, const Transform& outer) const {
  const Transform transform = outer * base_;
  if (straight()) return transform(coordinates);
  const Bounds valid = coordinates.intersected(domain());
  if (valid.empty()) return {};
  if (mapped()) return mapping_->box().positionsOf(valid, outer);
  if (warped()) return sampledPositions(valid, outer);

  std::array<Range, 3> c;
  for (int a = 0; a < 3; ++a) c[component_[a]] = {valid.low[a], valid.high[a]};
  const auto support = [&](const Vec3& d) {
    const double outwards = greatestWave(d.x, d.y, c[1]);
    if (type_ == Type::spherical) return greatestProduct(greatestWave(outwards, d.z, c[2]), c[0]);
    return greatestProduct(outwards, c[0]) + greatestProduct(d.z, c[2]);
  };
  return supportedBounds(transform, support);
}

Bounds Coordinates::coordinatesOf(const Bounds& positions, const Vec3& margin) const {
  if (mapped()) return mapping_->box().span();
  Bounds box = toBase_(positions);
  for (int a = 0; a < 3; ++a) {
    const double by =
        margin[a] * norm({toBase_.axes[0][a], toBase_.axes[1][a], toBase_.axes[2][a]});
    box.low[a] -= by;
    box.high[a] += by;
  }
  if (straight()) return box;

  std::array<Range, 3> c = rangesOf(box);
  if (type_ != Type::cartesian) c = {radiiOf(box), azimuthsOf(box), c[2]};
  if (type_ == Type::spherical) {
    const Range& r = c[0];
    const Range elevations{
        box.low.z <= 0 && r.low == 0 ? -90 : atan2d(box.low.z, box.low.z < 0 ? r.low : r.high),
        box.high.z >= 0 && r.low == 0 ? 90 : atan2d(box.high.z, box.high.z > 0 ? r.low : r.high)};
    c = {Range{norm(nearestOf(box)), norm(farthestOf(box))}, c[1], elevations};
  }
  if (warped() && type_ != Type::cartesian && (c[1].low < 0 || c[1].high > 360)) c[1] = {0, 360};
  const Bounds base = boundsOf(std::array{c[component_[0]], c[component_[1]], c[component_[2]]});
  if (!warped()) return base;

  // In pieces, as interval arithmetic is loose over a large box.
  constexpr int pieces = 8;
  Bounds all;
  for (int n = 0; n < pieces * pieces * pieces; ++n) {
    std::array<Range, 3> piece;
    for (int a = 0, rest = n; a < 3; ++a, rest /= pieces) {
      const double step = rest % pieces;
      piece[a] = {std::lerp(base.low[a], base.high[a], step / pieces),
                  std::lerp(base.low[a], base.high[a], (step + 1) / pieces)};
    }
    std::array<Range, 3> result;
    warp_->enclose(piece, result);
    all.add(boundsOf(result));
  }
  return all;
}

Vec3 Coordinates::marginOf(const Bounds& cell) const {
  const Vec3 far = farthestOf(cell);
  if (type_ != Type::cylindrical || warped() || component_[2] != 2) {
    return {norm(far), norm(far), norm(far)};
  }
  const double radial = norm({far.x, far.y, 0});
  return {radial, radial, far.z};
}

// A curve strays from its chord by at most an eighth of its greatest second derivative.
double Coordinates::sag(const Vec3& from, const Vec3& to) const {
  if (straight()) return 0;
  if (warped()) {
    const int pieces = mapped() ? std::max(6, mapping_->box().piecesFor(to - from)) : 6;
    const Vec3 a = position(from);
    const Vec3 b = position(to);
    double most = 0;
    for (int n = 1; n < pieces; ++n) {
      const double t = static_cast<double>(n) / pieces;
      most = std::max(most, norm(position(from + (to - from) * t) - (a + (b - a) * t)));
    }
    return 1.5 * most;
  }
  const Vec3 change = max(to - from, from - to);
  const int r = distanceAxis();
  const double degrees =
      change[azimuthAxis()] + (elevationAxis() < 0 ? 0 : change[elevationAxis()]);
  const double angle = degrees * radiansPerDegree;
  const double radius = std::max(std::abs(from[r]), std::abs(to[r]));
  return std::min(2 * radius, (radius * angle + 2 * change[r]) * angle / 8);
}

void Coordinates::provide(Names& names, const expr::Vector& position,
                          const expr::Vector& coordinates) const {
  const expr::Vector own = transformed(frame_.inverse(), position);
  names.providePosition({own[0] / unit_, own[1] / unit_, own[2] / unit_});
  names.point = {position[0] / unit_, position[1] / unit_, position[2] / unit_};
  for (int a = 0; a < axisCount_; ++a) {
    if (!names_[a].empty()) names.provide(names_[a], coordinates[a] / scale(a));
  }
  const std::array arguments{position[0],    position[1],    position[2],
                             coordinates[0], coordinates[1], coordinates[2]};
  for (const ExtraAxis& extra : extras_) {
    names.provide(extra.name, names.builder().splice(*extra.value, arguments).front());
  }
}

}  // namespace meso::scene
