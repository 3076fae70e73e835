#include "brep/face_parameters.hpp"

#include <BRepAdaptor_Surface.hxx>
#include <BRepTools.hxx>
#include <BRepTools_WireExplorer.hxx>
#include <BRep_Tool.hxx>
#include <Geom2d_Curve.hxx>
#include <Geom_Surface.hxx>
#include <TopoDS.hxx>
#include <gp_Pln.hxx>
#include <optional>

namespace meso::brep {
namespace {

/// From the two parameters to a point of the surface's own, as x and y.
using Patch = std::function<Vec3(const Vec2&)>;

/// Retimes a path, which runs from 0 to 1, so that it goes at one speed.
class EvenPace {
 public:
  explicit EvenPace(const std::function<double(double)>& speedAt) {
    for (int n = 0; n <= steps; ++n) {
      speeds_.push_back(speedAt(1.0 * n / steps));
      const double middle = n == 0 ? 0 : speedAt((n - 0.5) / steps);
      lengths_.push_back(
          n == 0 ? 0 : lengths_.back() + (speeds_[n - 1] + 4 * middle + speeds_[n]) / 6 / steps);
    }
    const auto range = std::minmax_element(speeds_.begin(), speeds_.end());
    even_ = *range.second - *range.first <= 1e-9 * *range.second || length() < 1e-9;
  }

  double length() const { return lengths_.back(); }

  /// When it has gone this share of its length.
  double operator()(double share) const {
    if (even_ || share <= 0 || share >= 1) return share;
    const double gone = share * length();
    const auto n =
        std::upper_bound(lengths_.begin(), lengths_.end() - 1, gone) - lengths_.begin() - 1;
    const double width = lengths_[n + 1] - lengths_[n];
    const double s = (gone - lengths_[n]) / width;
    // Hermite's cubic rises throughout if its slopes are at most 3.
    const double first = std::min(width * steps / speeds_[n], 3.0);
    const double last = std::min(width * steps / speeds_[n + 1], 3.0);
    const double within = s * s * (3 - 2 * s) + s * (1 - s) * ((1 - s) * first - s * last);
    return (static_cast<double>(n) + within) / steps;
  }

 private:
  static constexpr int steps = 192;
  std::vector<double> speeds_, lengths_;
  bool even_ = true;
};

/// In space, of a direction among the surface's parameters.
Vec3 velocityOn(const Geom_Surface& surface, const Vec3& at, const Vec3& direction) {
  gp_Pnt point;
  gp_Vec alongU, alongV;
  surface.D1(at.x, at.y, point, alongU, alongV);
  return toVec3(alongU.XYZ()) * direction.x + toVec3(alongV.XYZ()) * direction.y;
}

/// An edge among the surface's parameters, from 0 to 1 in the direction of its wire.
struct Trace {
  Handle(Geom2d_Curve) curve;
  double from = 0, to = 0;

  Vec3 at(double t) const {
    const gp_Pnt2d point = curve->Value(std::lerp(from, to, t));
    return {point.X(), point.Y(), 0};
  }
  Vec3 velocity(double t) const {
    const gp_Vec2d along = curve->DN(std::lerp(from, to, t), 1) * (to - from);
    return {along.X(), along.Y(), 0};
  }
};

std::vector<Trace> outlineOf(const TopoDS_Face& face) {
  std::vector<Trace> outline;
  const TopoDS_Wire wire = BRepTools::OuterWire(face);
  if (wire.IsNull()) return {};
  for (BRepTools_WireExplorer edge(wire, face); edge.More(); edge.Next()) {
    Trace& trace = outline.emplace_back();
    trace.curve = BRep_Tool::CurveOnSurface(edge.Current(), face, trace.from, trace.to);
    if (trace.curve.IsNull()) return {};
    if (edge.Current().Orientation() == TopAbs_REVERSED) std::swap(trace.from, trace.to);
  }
  return outline;
}

std::vector<Vec3> pointsOf(const std::vector<Trace>& outline) {
  constexpr int steps = 256;
  std::vector<Vec3> points;
  for (const Trace& trace : outline) {
    for (int n = 0; n < steps; ++n) points.push_back(trace.at(1.0 * n / steps));
  }
  return points;
}

/// The edges from one corner to the next.
class Side {
 public:
  Side(std::vector<Trace> traces, const Geom_Surface& surface) : traces_(std::move(traces)) {
    for (const Trace& trace : traces_) {
      paces_.emplace_back(
          [&](double t) { return norm(velocityOn(surface, trace.at(t), trace.velocity(t))); });
      length_ += paces_.back().length();
    }
  }

  Vec3 at(double share) const {
    // A pole has no length.
    if (length_ < 1e-9) return traces_.front().at(0) * (1 - share) + traces_.back().at(1) * share;
    double gone = share * length_;
    std::size_t n = 0;
    for (; n + 1 < traces_.size() && gone >= paces_[n].length(); ++n) gone -= paces_[n].length();
    return traces_[n].at(paces_[n](std::min(gone / std::max(paces_[n].length(), 1e-12), 1.0)));
  }

 private:
  std::vector<Trace> traces_;
  std::vector<EvenPace> paces_;
  double length_ = 0;
};

/// The numbers of the edges that begin at a corner. `scale` makes the parameters about as long.
std::vector<std::size_t> cornersOf(const std::vector<Trace>& outline, const Transform& scale) {
  constexpr double cosineOfLeastTurn = 0.94;  // 20 degrees
  std::vector<std::size_t> corners;
  for (std::size_t n = 0; n < outline.size(); ++n) {
    const Vec3 before = scale(outline[(n + outline.size() - 1) % outline.size()].velocity(1));
    const Vec3 after = scale(outline[n].velocity(0));
    if (dot(normalized(before), normalized(after)) < cosineOfLeastTurn) corners.push_back(n);
  }
  return corners;
}

bool folds(const Patch& patch) {
  constexpr int side = 32;
  constexpr double step = 1.0 / side;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j) {
      const Vec3 corner = patch({i * step, j * step});
      const Vec3 alongU = patch({(i + 1) * step, j * step}) - corner;
      if (!(cross(alongU, patch({i * step, (j + 1) * step}) - corner).z > 0)) return true;
    }
  }
  return false;
}

/// Coons's patch between the four sides of the outline, if it has four and they give one.
std::optional<Patch> betweenSides(const std::vector<Trace>& outline, const Geom_Surface& surface,
                                  const Transform& scale) {
  std::vector<std::size_t> corners = cornersOf(outline, scale);
  if (corners.size() != 4) return std::nullopt;
  // The first side is the one that runs most nearly along the surface's own u.
  int first = 0;
  const auto alongU = [&](int n) {
    return normalized(scale(outline[corners[(n + 1) % 4]].at(0) - outline[corners[n]].at(0))).x;
  };
  for (int n = 1; n < 4; ++n) first = alongU(n) > alongU(first) + 1e-9 ? n : first;
  std::rotate(corners.begin(), corners.begin() + first, corners.end());
  auto sides = std::make_shared<std::vector<Side>>();
  std::array<Vec3, 4> ends;
  for (int n = 0; n < 4; ++n) {
    std::vector<Trace> traces;
    for (std::size_t k = corners[n]; k != corners[(n + 1) % 4]; k = (k + 1) % outline.size()) {
      traces.push_back(outline[k]);
    }
    ends[n] = traces.front().at(0);
    sides->emplace_back(std::move(traces), surface);
  }
  const Patch patch = [sides, ends](const Vec2& at) {
    const double u = at.x, v = at.y;
    const std::vector<Side>& side = *sides;
    return (side[0].at(u) - ends[0] * (1 - u) - ends[1] * u) * (1 - v) +
           (side[2].at(1 - u) - ends[3] * (1 - u) - ends[2] * u) * v + side[3].at(1 - v) * (1 - u) +
           side[1].at(v) * u;
  };
  return folds(patch) ? std::nullopt : std::optional(patch);
}

/// The rectangle of least area around a flat face. Where several are as small, as around a disc,
/// it follows the file's axes, so that parallel faces agree.
Patch rectangleAround(const std::vector<Trace>& outline, const gp_Pln& plane) {
  const Transform toPlane = toTransform(plane.Position()).inverse();
  std::vector<Vec3> directions;
  for (const Vec3& axis : toPlane.axes) {
    if (std::abs(axis.z) < 0.9) directions.push_back({axis.x, axis.y, 0});
  }
  for (const Trace& trace : outline) directions.push_back(trace.velocity(0.5));
  const std::vector<Vec3> points = pointsOf(outline);
  Transform best;
  double least = infinity;
  for (const Vec3& direction : directions) {
    const Vec3 x = normalized(direction), y{-x.y, x.x, 0};
    Bounds box;
    for (const Vec3& point : points) box.add(Vec3{dot(point, x), dot(point, y), 0});
    const Vec3 size = box.size();
    if (norm(x) == 0 || size.x * size.y > 0.999 * least) continue;
    least = size.x * size.y;
    best = {{x * size.x, y * size.y, Vec3{}}, x * box.low.x + y * box.low.y};
  }
  return [best](const Vec2& at) { return best(Vec3{at.x, at.y, 0}); };
}

/// The mean speed of the lines across a box of the surface's parameters.
EvenPace paceAlong(int axis, const Bounds& box, const Geom_Surface& surface) {
  constexpr int lines = 5;
  Vec3 direction;
  direction[axis] = box.size()[axis];
  return EvenPace([&](double t) {
    double sum = 0;
    for (int n = 0; n < lines; ++n) {
      Vec3 at = box.low + direction * t;
      at[1 - axis] += box.size()[1 - axis] * (n + 0.5) / lines;
      sum += norm(velocityOn(surface, at, direction));
    }
    return sum / lines;
  });
}

Patch patchOf(const TopoDS_Face& face, const Geom_Surface& surface) {
  Bounds box{{}, {}};
  BRepTools::UVBounds(face, box.low.x, box.high.x, box.low.y, box.high.y);
  const Vec3 size = box.size();
  const EvenPace alongU = paceAlong(0, box, surface), alongV = paceAlong(1, box, surface);
  const std::vector<Trace> outline = outlineOf(face);
  const std::vector<Vec3> points = pointsOf(outline);
  const bool whole = std::all_of(points.begin(), points.end(), [&](const Vec3& point) {
    const Vec3 inside = min(point - box.low, box.high - point);
    return std::min(inside.x / size.x, inside.y / size.y) < 1e-7;
  });
  if (!whole) {
    const Transform scale =
        Transform::scaling({alongU.length() / size.x, alongV.length() / size.y, 1});
    if (const std::optional<Patch> patch = betweenSides(outline, surface, scale)) return *patch;
    const BRepAdaptor_Surface kind(face, false);
    if (kind.GetType() == GeomAbs_Plane) return rectangleAround(outline, kind.Plane());
  }
  return [box, alongU, alongV](const Vec2& at) {
    return Vec3{std::lerp(box.low.x, box.high.x, alongU(at.x)),
                std::lerp(box.low.y, box.high.y, alongV(at.y)), 0};
  };
}

}  // namespace

std::function<Vec3(const Vec2&)> parametersAcross(const TopoDS_Face& face) {
  const TopoDS_Face forward = TopoDS::Face(face.Oriented(TopAbs_FORWARD));
  const Handle(Geom_Surface) surface = BRep_Tool::Surface(forward);
  return [surface, patch = patchOf(forward, *surface)](const Vec2& at) {
    const Vec3 own = patch(at);
    return toVec3(surface->Value(own.x, own.y).XYZ());
  };
}

}  // namespace meso::brep
