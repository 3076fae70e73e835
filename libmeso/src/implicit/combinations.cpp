#include "implicit/combinations.hpp"

#include "implicit/kernels.hpp"

namespace meso {
namespace {

using kernels::Values;

constexpr double far = 1e30;

Interval operator-(Interval range) { return {-range.high, -range.low}; }

Interval scaled(Interval range, double factor, double addend) {
  const double a = range.low * factor + addend, b = range.high * factor + addend;
  return {std::min(a, b), std::max(a, b)};
}

class Constant final : public Implicit {
 public:
  explicit Constant(double value) : value_(value) {}
  void evaluate(const Batch& points, double* values) const override {
    std::fill_n(values, points.size, value_);
  }
  Restriction restricted(const Bounds&, Interval) const override {
    return {{value_, value_}, shared_from_this()};
  }

 private:
  double value_;
};

class Extreme final : public Implicit {
 public:
  Extreme(std::vector<ImplicitPtr> children, bool least)
      : children_(std::move(children)), least_(least) {}

  static ImplicitPtr of(std::vector<ImplicitPtr> children, bool least) {
    if (children.empty()) return (least ? outside() : inside()).function;
    if (children.size() == 1) return children[0];
    return std::make_shared<Extreme>(std::move(children), least);
  }

  void evaluate(const Batch& points, double* values) const override {
    children_[0]->evaluate(points, values);
    Values other;
    for (std::size_t n = 1; n < children_.size(); ++n) {
      children_[n]->evaluate(points, other.data());
      (least_ ? kernels::least : kernels::greatest)(other.data(), points.size, values);
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    // Worked out for the least; the greatest is its mirror image.
    const auto mirror = [&](Interval range) { return least_ ? range : -range; };
    const Interval wanted = mirror(band);
    std::vector<Restriction> candidates;
    Interval range{infinity, infinity};
    for (const ImplicitPtr& child : children_) {
      Restriction part = child->restricted(box, band);
      part.range = mirror(part.range);
      if (part.range.high < wanted.low) return least_ ? inside() : outside();
      if (part.range.low > wanted.high) continue;
      range = {std::min(range.low, part.range.low), std::min(range.high, part.range.high)};
      candidates.push_back(std::move(part));
    }
    if (candidates.empty()) return least_ ? outside() : inside();
    std::vector<ImplicitPtr> kept;
    for (Restriction& part : candidates) {
      if (part.range.low <= range.high) kept.push_back(std::move(part.function));
    }
    return {mirror(range), kept == children_ ? shared_from_this() : of(std::move(kept), least_)};
  }

 private:
  std::vector<ImplicitPtr> children_;
  bool least_;
};

class Affine final : public Implicit {
 public:
  Affine(ImplicitPtr child, double factor, double addend)
      : child_(std::move(child)), factor_(factor), addend_(addend) {}

  void evaluate(const Batch& points, double* values) const override {
    child_->evaluate(points, values);
    kernels::affine(factor_, addend_, points.size, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const Restriction part = child_->restricted(box, scaled(band, 1 / factor_, -addend_ / factor_));
    const Interval range = scaled(part.range, factor_, addend_);
    if (auto constant = decided(range, band)) return *constant;
    return {range,
            part.function == child_ ? shared_from_this() : affine(part.function, factor_, addend_)};
  }

 private:
  ImplicitPtr child_;
  double factor_, addend_;
};

class Absolute final : public Implicit {
 public:
  explicit Absolute(ImplicitPtr child) : child_(std::move(child)) {}

  void evaluate(const Batch& points, double* values) const override {
    child_->evaluate(points, values);
    for (std::size_t n = 0; n < points.size; ++n) values[n] = std::abs(values[n]);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    if (band.high < 0) return outside();
    const Restriction part = child_->restricted(box, {-band.high, band.high});
    const Interval range{std::max({part.range.low, -part.range.high, 0.0}),
                         std::max(-part.range.low, part.range.high)};
    if (auto constant = decided(range, band)) return *constant;
    return {range, absolute(part.function)};
  }

 private:
  ImplicitPtr child_;
};

class Mapped final : public Implicit {
 public:
  Mapped(ImplicitPtr child, const Transform& toChild)
      : child_(std::move(child)), toChild_(toChild) {}

  void evaluate(const Batch& points, double* values) const override {
    Values x, y, z;
    kernels::transform(toChild_, points, x.data(), y.data(), z.data());
    child_->evaluate({x.data(), y.data(), z.data(), points.size}, values);
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const Restriction part = child_->restricted(toChild_(box), band);
    if (auto constant = decided(part.range, band)) return *constant;
    if (part.function == child_) return {part.range, shared_from_this()};
    return {part.range, std::make_shared<Mapped>(part.function, toChild_)};
  }

 private:
  ImplicitPtr child_;
  Transform toChild_;
};

class Mix final : public Implicit {
 public:
  Mix(ImplicitPtr a, ImplicitPtr b, ImplicitPtr weight)
      : a_(std::move(a)), b_(std::move(b)), weight_(std::move(weight)) {}

  void evaluate(const Batch& points, double* values) const override {
    Values b, weight;
    a_->evaluate(points, values);
    b_->evaluate(points, b.data());
    weight_->evaluate(points, weight.data());
    for (std::size_t n = 0; n < points.size; ++n) {
      values[n] += (b[n] - values[n]) * std::clamp(weight[n], 0.0, 1.0);
    }
  }

  Restriction restricted(const Bounds& box, Interval band) const override {
    const Restriction a = a_->restricted(box, {}), b = b_->restricted(box, {});
    const Restriction weight = weight_->restricted(box, {0, 1});
    Interval range{infinity, -infinity};
    for (const double end : {weight.range.low, weight.range.high}) {
      const double t = std::clamp(end, 0.0, 1.0);
      const auto mix = [t](double from, double to) {
        return (1 - t) * std::clamp(from, -far, far) + t * std::clamp(to, -far, far);
      };
      range.low = std::min(range.low, mix(a.range.low, b.range.low));
      range.high = std::max(range.high, mix(a.range.high, b.range.high));
    }
    if (auto constant = decided(range, band)) return *constant;
    return {range, mixed(a.function, b.function, weight.function)};
  }

 private:
  ImplicitPtr a_, b_, weight_;
};

}  // namespace

Restriction outside() {
  // One for each thread, so that threads do not contend for its count of owners.
  thread_local const ImplicitPtr constant = std::make_shared<Constant>(far);
  return {{far, far}, constant};
}

Restriction inside() {
  thread_local const ImplicitPtr constant = std::make_shared<Constant>(-far);
  return {{-far, -far}, constant};
}

std::optional<Restriction> decided(Interval range, Interval band) {
  if (range.low > band.high) return outside();
  if (range.high < band.low) return inside();
  return std::nullopt;
}

ImplicitPtr least(std::vector<ImplicitPtr> functions) {
  return Extreme::of(std::move(functions), true);
}

ImplicitPtr greatest(std::vector<ImplicitPtr> functions) {
  return Extreme::of(std::move(functions), false);
}

ImplicitPtr affine(ImplicitPtr function, double factor, double addend) {
  if (factor == 1 && addend == 0) return function;
  return std::make_shared<Affine>(std::move(function), factor, addend);
}

ImplicitPtr absolute(ImplicitPtr function) {
  return std::make_shared<Absolute>(std::move(function));
}

ImplicitPtr transformed(ImplicitPtr function, const Transform& transform) {
  if (transform == Transform{}) return function;
  return affine(std::make_shared<Mapped>(std::move(function), transform.inverse()),
                leastStretch(transform), 0);
}

ImplicitPtr mixed(ImplicitPtr a, ImplicitPtr b, ImplicitPtr weight) {
  return std::make_shared<Mix>(std::move(a), std::move(b), std::move(weight));
}

double leastStretch(const Transform& transform) {
  if (transform.keepsAngles()) {
    const double stretch = norm(transform.axes[0]);
    return std::abs(stretch - 1) < 1e-12 ? 1 : stretch;
  }
  // The largest eigenvalue of the inverse's Gram matrix, by Viete's trigonometric roots.
  const auto columns = transform.inverse().axes;
  const double mean =
      (dot(columns[0], columns[0]) + dot(columns[1], columns[1]) + dot(columns[2], columns[2])) / 3;
  Transform spread;
  double squares = 0;
  for (int a = 0; a < 3; ++a) {
    for (int b = 0; b < 3; ++b) spread.axes[a][b] = dot(columns[a], columns[b]) / mean - (a == b);
    squares += dot(spread.axes[a], spread.axes[a]);
  }
  const double size = std::sqrt(squares / 6);
  const double cosine = std::clamp(spread.determinant() / (2 * size * size * size), -1.0, 1.0);
  return 1 / std::sqrt(mean * (1 + 2 * size * std::cos(std::acos(cosine) / 3)));
}

}  // namespace meso
