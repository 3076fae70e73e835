// Principal axes by Jacobi's rotations, which stay accurate where values are close or equal.
#include "field/tensor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "field/table_text.hpp"

namespace meso::field {
namespace {

/// Principal values count as equal within this share of the largest. It passes the noise of floats.
constexpr double sameValue = 1e-6;
/// Directions point to this side. It is far from square to the axes and their diagonals, along
/// which principal directions often lie, so noise does not flip them.
constexpr Vec3 forwards{11, 9, 6};

struct Axis {
  double value = 0;
  Vec3 direction;
};

std::array<Vec3, 3> rowsOf(const Tensor& t) {
  return {{{t[0], t[3], t[5]}, {t[3], t[1], t[4]}, {t[5], t[4], t[2]}}};
}

std::array<Axis, 3> principalAxes(const Tensor& t) {
  std::array<Axis, 3> axes{{{t[0], {1, 0, 0}}, {t[1], {0, 1, 0}}, {t[2], {0, 0, 1}}}};
  // shear[r] couples the two axes other than r.
  std::array shear{t[4], t[5], t[3]};
  double negligible = 0;
  for (const double number : t) negligible = std::max(negligible, 1e-16 * std::abs(number));
  for (int step = 0, idle = 0; step < 60 && idle < 3; ++step) {
    const int r = step % 3, p = (r + 1) % 3, q = (r + 2) % 3;
    idle = std::abs(shear[r]) <= negligible ? idle + 1 : 0;
    if (idle > 0) continue;
    const double ratio = (axes[q].value - axes[p].value) / (2 * shear[r]);
    const double tangent =
        std::copysign(1, ratio) / (std::abs(ratio) + std::sqrt(ratio * ratio + 1));
    const double c = 1 / std::sqrt(tangent * tangent + 1), s = tangent * c;
    const double shift = tangent * std::exchange(shear[r], 0);
    const Axis first = axes[p], second = axes[q];
    axes[p] = {first.value - shift, first.direction * c - second.direction * s};
    axes[q] = {second.value + shift, first.direction * s + second.direction * c};
    const double withP = shear[q], withQ = shear[p];
    shear[q] = c * withP - s * withQ;
    shear[p] = s * withP + c * withQ;
  }
  for (const int n : {0, 1, 0}) {
    if (axes[n].value < axes[n + 1].value) std::swap(axes[n], axes[n + 1]);
  }
  return axes;
}

/// The part square to `normal` of x, or of y if x lies within about 37 degrees of the normal.
Vec3 across(const Vec3& normal) {
  const Vec3 axis = std::abs(normal.x) < 0.79 ? Vec3{1, 0, 0} : Vec3{0, 1, 0};
  return normalized(axis - normal * dot(axis, normal));
}

}  // namespace

std::string memberHint(std::string_view function) {
  const std::string name = lowerCase(function);
  const auto has = [&](std::string_view part) { return name.find(part) != std::string::npos; };
  if (has("mises"))
    return "Write stress.mises, or just stress, for a field of tensors with that id.";
  if (!has("principal") && !name.starts_with("eig") && name != "direction" && name != "tresca")
    return {};
  return "A field of tensors has the members .principal1 to .principal3 and .direction1 to "
         ".direction3, as in stress.principal1.";
}

std::array<double, 3> principalValues(const Tensor& tensor) {
  const std::array<Axis, 3> axes = principalAxes(tensor);
  return {axes[0].value, axes[1].value, axes[2].value};
}

std::array<Vec3, 3> principalDirections(const Tensor& tensor) {
  const std::array<Axis, 3> axes = principalAxes(tensor);
  const double noise = sameValue * std::max(axes[0].value, -axes[2].value);
  const bool upper = axes[0].value - axes[1].value <= noise;
  const bool lower = axes[1].value - axes[2].value <= noise;
  if (upper && lower) return Transform{}.axes;
  std::array result{axes[0].direction, axes[1].direction, axes[2].direction};
  if (upper || lower) {
    const Vec3 single = result[upper ? 2 : 0];
    result[upper ? 0 : 1] = across(single);
    result[upper ? 1 : 2] = cross(single, across(single));
  }
  for (Vec3& direction : result) {
    if (dot(direction, forwards) < 0) direction = Vec3{} - direction;
  }
  return result;
}

Tensor turned(const Tensor& tensor, const Transform& turn) {
  const Transform left = turn * Transform{rowsOf(tensor), {}};
  const auto entry = [&](int row, int column) {
    double sum = 0;
    for (int n = 0; n < 3; ++n) sum += left.axes[n][row] * turn.axes[n][column];
    return sum;
  };
  return {entry(0, 0), entry(1, 1), entry(2, 2), entry(0, 1), entry(1, 2), entry(0, 2)};
}

// The polar decomposition, by Newton's iteration: the mean of a matrix and its inverse transpose.
Transform turnOf(const Transform& transform) {
  Transform turn{transform.axes, {}};
  const auto square = [&] {
    const auto [a, b, c] = turn.axes;
    const std::array unit{normalized(a), normalized(b), normalized(c)};
    return std::abs(dot(unit[0], unit[1])) + std::abs(dot(unit[1], unit[2])) +
               std::abs(dot(unit[2], unit[0])) <
           1e-14;
  };
  for (int step = 0; step < 100 && !square(); ++step) {
    const double size = std::cbrt(std::abs(turn.determinant()));
    for (Vec3& axis : turn.axes) axis = axis / size;
    const Transform last = turn;
    for (int n = 0; n < 3; ++n) {
      const Vec3 dual = cross(last.axes[(n + 1) % 3], last.axes[(n + 2) % 3]) / last.determinant();
      turn.axes[n] = (last.axes[n] + dual) / 2;
    }
  }
  for (Vec3& axis : turn.axes) axis = normalized(axis);
  return turn;
}

}  // namespace meso::field
