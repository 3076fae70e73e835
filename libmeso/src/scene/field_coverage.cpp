#include "scene/field_coverage.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "field/sampled_field.hpp"
#include "field/table_text.hpp"

namespace meso::scene {
namespace {

/// Of the field's size to the part's. Inches that are read as millimetres make a speck, and
/// millimetres that are read as metres a giant, even if the model was a third of the part.
constexpr double speck = 1.0 / 20, giant = 300;
/// Spans that share less than this much of the shorter one only touch.
constexpr double leastOverlap = 0.01;
/// Fewer samples than the corners of a box are a sketch, which is meant to be extended.
constexpr std::size_t fewSamples = 8;

enum class Miss { none, away, tiny, huge, unplaced };

/// A field against a part, along the directions in which the field has data.
struct Comparison {
  /// Of the field's size to the part's.
  double ratio = 1;
  bool apart = false;
  /// Apart by more than the part's length.
  bool remote = false;
  /// The part lies within the field, but for a tenth of its length.
  bool covers = true;
  /// The greatest difference between their ends, as a share of the part's size.
  double mismatch = 0;
  /// Would put the middle of the field at that of the part.
  Vec3 shift;

  Comparison(const SampledField::Extent& extent, const Transform& toPart, const Bounds& part) {
    const Transform toSamples = toPart.inverse();
    double fieldSize = 0, partSize = 0;
    for (std::size_t n = 0; n < extent.directions.size(); ++n) {
      const Vec3& d = extent.directions[n];
      const Transform along{{{{d.x, 0, 0}, {d.y, 0, 0}, {d.z, 0, 0}}}, {}};
      const Bounds seen = (along * toSamples)(part);
      const expr::Range &own = extent.spans[n], other{seen.low.x, seen.high.x};
      const double length = own.high - own.low, otherLength = other.high - other.low;
      const double overlap = std::min(own.high, other.high) - std::max(own.low, other.low);
      apart = apart || overlap < leastOverlap * std::min(length, otherLength);
      remote = remote || -overlap > otherLength;
      covers = covers && overlap >= 0.9 * otherLength;
      fieldSize = std::hypot(fieldSize, length);
      partSize = std::hypot(partSize, otherLength);
      mismatch =
          std::max({mismatch, std::abs(own.low - other.low), std::abs(own.high - other.high)});
      shift = shift + toPart.direction(d) * ((other.low + other.high - own.low - own.high) / 2);
    }
    if (!(partSize > 0)) return;
    ratio = fieldSize / partSize;
    mismatch /= partSize;
  }

  /// As a factor of at least 1.
  double sizeError() const { return std::max(ratio, 1 / ratio); }
};

/// Without the noise of rounding, relative to `size`.
std::string printed(const Vec3& point, double size) {
  const auto clean = [&](double number) { return std::abs(number) < 1e-9 * size ? 0 : number; };
  return fmt::format("{:.6g}, {:.6g}, {:.6g}", clean(point.x), clean(point.y), clean(point.z));
}

std::string printed(const Bounds& box) {
  const double size = norm(box.size());
  return fmt::format("({}) to ({}) mm", printed(box.low, size), printed(box.high, size));
}

class Coverage {
 public:
  Coverage(const FieldSource& source, double documentUnit, const Bounds& part)
      : source_(source), documentUnit_(documentUnit), part_(part), now_(in(source.unit)) {
    // Of the units that give about the part's size, one that also gives its place is the best.
    const auto rank = [](const Comparison& c) { return c.sizeError() * (c.apart ? 2 : 1); };
    for (const Unit unit : {Unit::um, Unit::mm, Unit::cm, Unit::m, Unit::in}) {
      const Comparison other = in(millimetresPer(unit));
      if (other.sizeError() > 3 || rank(other) >= rank(best_)) continue;
      best_ = other;
      bestUnit_ = unit;
    }
  }

  Miss miss() const {
    const bool few = source_.samples->positions().size() < fewSamples;
    const std::size_t dimensions = source_.samples->extent().directions.size();
    const bool sized = !few && dimensions > 1;
    if (sized && liesAtIndices() && now_.mismatch > 0.25) return Miss::unplaced;
    // A unit that makes the boxes the same shows what was meant, but a ramp may be of any length.
    const bool wrongUnit =
        bestUnit_ && best_.mismatch < 0.02 && (sized || now_.sizeError() > giant || now_.apart);
    if (now_.ratio < 1 && (wrongUnit || (sized && now_.ratio < speck))) return Miss::tiny;
    if (now_.ratio > 1 && (wrongUnit || (sized && now_.ratio > giant))) return Miss::huge;
    return (few ? now_.remote : now_.apart) ? Miss::away : Miss::none;
  }

  Diagnostic warning() const {
    const char* fault = miss() == Miss::tiny       ? "is far smaller than"
                        : miss() == Miss::huge     ? "is far larger than"
                        : miss() == Miss::unplaced ? "has not been placed on"
                                                   : "lies away from";
    return diagnose(
        Code::fieldMissesPart, source_.entity->markup.location,
        fmt::format("the field '{}' {} the part that uses it: the field spans {}, and the part {}",
                    source_.entity->id.text, fault,
                    printed(toMillimetres(source_.unit)(source_.samples->extent().box)),
                    printed(part_)),
        hint());
  }

 private:
  Transform toMillimetres(double unit) const {
    const double by = unit / documentUnit_;
    return Transform::scaling({documentUnit_, documentUnit_, documentUnit_}) * source_.placement *
           Transform::scaling({by, by, by});
  }

  Comparison in(double unit) const {
    return {source_.samples->extent(), toMillimetres(unit), part_};
  }

  /// Whether it is an image or a NumPy grid that the document has given no size and no place.
  bool liesAtIndices() const {
    const Field& own = *source_.entity;
    if (own.unit || !own.placement.scale.empty() || source_.placement != Transform{}) return false;
    const std::string name = field::lowerCase(own.src.text);
    const Bounds& box = source_.samples->extent().box;
    return (name.ends_with(".png") || name.ends_with(".npy")) && box.low == Vec3{} &&
           (box.high.x + 1) * (box.high.y + 1) * (box.high.z + 1) ==
               static_cast<double>(source_.samples->positions().size());
  }

  std::string stretchHint() const {
    const Vec3 last = source_.samples->extent().box.high, size = part_.size() / documentUnit_;
    const auto step = [&](int axis) {
      return last[axis] > 0 && size[axis] > 0 ? fmt::format("{:.6g} / {}", size[axis], last[axis])
                                              : "1";
    };
    return fmt::format(
        R"(Its samples are one unit apart. With scale="{}, {}, {}" and translate="{}" it would be stretched over the part.)",
        step(0), step(1), step(2), printed(part_.low / documentUnit_, norm(size)));
  }

  /// For a part that is only a piece of the model.
  std::string coverHint() const {
    for (const Unit unit : {Unit::um, Unit::mm, Unit::cm, Unit::in, Unit::m}) {
      const Comparison other = in(millimetresPer(unit));
      if (!other.covers || other.ratio > giant || millimetresPer(unit) == source_.unit) continue;
      return fmt::format("With unit=\"{}\" the part would lie within the field.", toString(unit));
    }
    return {};
  }

  std::string hint() const {
    if (miss() == Miss::unplaced) return stretchHint();
    if (best_.sizeError() > 3) return coverHint();
    const std::string shift =
        printed(best_.shift / documentUnit_, norm(part_.size()) / documentUnit_);
    const std::string move = source_.placement == Transform{}
                                 ? fmt::format("translate=\"{}\"", shift)
                                 : fmt::format("a further shift by ({})", shift);
    if (!bestUnit_) return fmt::format("With {} the field would be centred on the part.", move);
    const std::string unit = fmt::format("unit=\"{}\"", toString(*bestUnit_));
    const bool onlyShifted = best_.sizeError() < 1.05 && best_.mismatch > 0.1;
    if (best_.apart || onlyShifted) {
      return fmt::format("With {} and {} the field would be centred on the part.", unit, move);
    }
    return fmt::format("With {} the field would lie on the part.", unit);
  }

  const FieldSource& source_;
  double documentUnit_;
  Bounds part_;
  Comparison now_, best_ = now_;
  /// If another unit fits better.
  std::optional<Unit> bestUnit_;
};

}  // namespace

FieldWatch::FieldWatch(Definitions& definitions)
    : definitions_(definitions), outer_(std::exchange(definitions.fieldsRead, {})) {}

FieldWatch::~FieldWatch() { definitions_.fieldsRead = std::move(outer_); }

void FieldWatch::check(const Bounds& part, const Bounds& region) const {
  if (!part.finite()) return;
  const Bounds within = part.intersected(region);
  for (const BoundField* field : definitions_.fieldsRead) {
    for (const FieldSource& source : field->sources) {
      const Coverage coverage(source, definitions_.unit, part);
      if (coverage.miss() == Miss::none) continue;
      if (within.finite() && Coverage(source, definitions_.unit, within).miss() == Miss::none) {
        continue;
      }
      definitions_.faults.add(coverage.warning());
    }
  }
}

}  // namespace meso::scene
