// A pattern whose cell is made of shapes.
#include <fmt/format.h>

#include "scene/cell_pattern.hpp"
#include "scene/memo.hpp"
#include "scene/solid_bounds.hpp"

namespace meso::scene {
namespace {

constexpr const char* endlessHint = "Intersect the cell's shapes with a box.";

class ShapePattern final : public CellPattern {
 public:
  explicit ShapePattern(PatternSetup given)
      : CellPattern(std::move(given)),
        plan_(std::get<ShapePlan>(cell().content)),
        memo_(layout().counted ? layout().cells.count() : infinity,
              plan_.fixed() ? 1 : plan_.size().nodes) {
    if (const SolidPtr& solid = plan_.fixed()) {
      if (solid->bounds.empty()) {
        fail(Code::emptyResult, solid->location,
             fmt::format("the cell '{}' holds no material", cellName()));
      }
      if (!solid->bounds.finite()) throw Error(endless(*solid));
    }
  }

  Kind kind() const override { return Kind::shapes; }

  std::vector<Instance> instances(const Bounds& region) const override {
    const double bytesEach =
        400.0 * static_cast<double>(plan_.fixed() ? 1 : 1 + plan_.size().nodes);
    std::vector<Instance> found;
    for (const Cell& each : candidates(region, bytesEach)) {
      const auto instance = memo_.get(each, [&] { return expand(each); });
      if (instance && instance->bounds.overlaps(region)) found.push_back(*instance);
    }
    if (!plan_.fixed() && found.size() > 1) share(found);
    return found;
  }

 private:
  Diagnostic endless(const Solid& solid) const {
    return diagnose(Code::unbounded, solid.location,
                    fmt::format("the cell '{}' has no end", cellName()), endlessHint);
  }

  /// Null for an instance that is left out or empty.
  std::shared_ptr<const Instance> expand(const Cell& each) const {
    const std::optional<Site> site = centreOf(each);
    std::vector<double> numbers;
    if (!site || !evaluate(cell().program, *site, numbers)) return nullptr;
    auto instance = std::make_shared<Instance>(instanceAt(*site, numbers));
    try {
      instance->solid = plan_.build(numbers);
    } catch (const Error& error) {
      failAt(*site, error.diagnostics().front());
    }
    const Solid& solid = *instance->solid;
    if (solid.bounds.empty()) return nullptr;
    if (!solid.bounds.finite()) failAt(*site, endless(solid));
    if (!std::isnormal(instance->transform.determinant())) {
      failAt(*site, diagnose(Code::badShape, setup().location,
                             "<place> scales the cell too far to compute"));
    }
    const Bounds box = boundsUnder(instance->transform, solid);
    instance->bounds =
        morphed()
            ? coordinates().positionsOf({box.low + site->coordinates, box.high + site->coordinates})
            : box;
    return instance;
  }

  static void share(std::vector<Instance>& instances) {
    const auto before = [](const Instance* a, const Instance* b) {
      return a->parameters < b->parameters;
    };
    std::vector<Instance*> order;
    order.reserve(instances.size());
    for (Instance& instance : instances) order.push_back(&instance);
    std::sort(order.begin(), order.end(), before);
    for (std::size_t n = 1; n < order.size(); ++n) {
      if (!before(order[n - 1], order[n])) order[n]->solid = order[n - 1]->solid;
    }
  }

  /// Of a cell with these bounds in its own frame, after `<place>`.
  Reach reachOfBox(const Bounds& box) const {
    if (box.empty()) return {};
    if (morphed()) return {frameAt({})(box), {}};
    if (!coordinates().straight()) return {{{}, {}}, coordinates().marginOf(box)};
    const Transform toCoordinates = Transform{coordinates().base().axes, {}}.inverse();
    return {(toCoordinates * frameAt({}))(box), {}};
  }

  Extent extentOf(const Cell& each) const override {
    const std::shared_ptr<const Instance> instance = expand(each);
    if (!instance) return {};
    if (layout().counted) return {instance->bounds, {}};
    const Site site{each, position(instance->coordinates), instance->coordinates};
    const Transform place = frameAt(site).inverse() * instance->transform;
    return {instance->bounds, reachOfBox(boundsUnder(place, *instance->solid))};
  }

  std::optional<Reach> reachOf(const CellRange& block, bool& proven) const override {
    std::vector<expr::Range> ranges;
    proven &= cell().program.enclose(inputRanges(block, layout().centres(block)), ranges);
    const std::span<const expr::Range> place = std::span(ranges).subspan(cell().place, 12);
    if (!uniform()) return reachOfBox(movedBox(place, plan_.enclose(ranges)));
    std::array<double, 12> numbers{};
    for (std::size_t n = 0; n < numbers.size(); ++n) numbers[n] = place[n].low;
    extentOf(block.first);
    return reachOfBox(boundsUnder(transformAt(numbers), *plan_.fixed()));
  }

  const ShapePlan& plan_;
  Memo<Instance> memo_;
};

}  // namespace

std::shared_ptr<CellPattern> makeShapePattern(PatternSetup setup) {
  return std::make_shared<ShapePattern>(std::move(setup));
}

}  // namespace meso::scene
