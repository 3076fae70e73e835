#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <span>

#include "diagnostics/codes.hpp"
#include "field/columns.hpp"
#include "field/dataset_choice.hpp"
#include "field/element_walk.hpp"
#include "field/formats.hpp"

namespace meso::field {
namespace {

using Nodes = std::span<const std::uint32_t>;

constexpr std::uint32_t absent = std::numeric_limits<std::uint32_t>::max();

/// The type and the number of nodes of the element that has only this one's corners.
std::pair<std::uint8_t, std::size_t> cornersOf(std::uint8_t type, std::size_t nodes) {
  constexpr std::array<std::array<std::uint8_t, 3>, 11> table{{{21, 3, 2},
                                                               {22, 5, 3},
                                                               {34, 5, 3},
                                                               {23, 9, 4},
                                                               {28, 9, 4},
                                                               {24, 10, 4},
                                                               {25, 12, 8},
                                                               {29, 12, 8},
                                                               {26, 13, 6},
                                                               {32, 13, 6},
                                                               {27, 14, 5}}};
  for (const auto& row : table) {
    if (row[0] == type && row[2] < nodes) return {row[1], row[2]};
  }
  return {type, nodes};
}

/// Those that are `wanted` and have all their corners, with each node n as `numbers[n]`.
Elements remaining(const Elements& elements, const std::vector<bool>& wanted,
                   const std::vector<std::uint32_t>& numbers) {
  const auto complete = [&](Nodes nodes) {
    return std::none_of(nodes.begin(), nodes.end(), [&](auto n) { return numbers[n] == absent; });
  };
  Elements result;
  ElementWalk walk(elements);
  std::size_t face = 0;
  for (std::size_t n = 0; n < walk.count(); ++n) {
    Nodes nodes = walk.nodes(n);
    std::uint8_t type = walk.type(n);
    if (!complete(nodes)) {
      // Solvers often give no stress at the middles of edges.
      const auto corners = cornersOf(type, nodes.size());
      type = corners.first;
      nodes = nodes.first(corners.second);
    }
    const bool kept = wanted[n] && complete(nodes);
    const auto copyCount = [&] {
      if (kept) result.faces.push_back(elements.faces[face]);
      return elements.faces[face++];
    };
    for (std::uint32_t faces = type == 42 ? copyCount() : 0; faces > 0; --faces) {
      for (std::uint32_t left = copyCount(); left > 0; --left, ++face) {
        if (kept) result.faces.push_back(numbers[elements.faces[face]]);
      }
    }
    if (!kept) continue;
    result.types.push_back(type);
    for (const std::uint32_t node : nodes) result.nodes.push_back(numbers[node]);
    result.starts.push_back(result.nodes.size());
  }
  return result;
}

/// Which points, or elements, VTK's flags leave visible.
std::vector<bool> visible(const Dataset& dataset, bool perElement, std::size_t count) {
  std::vector<bool> result(count, true);
  for (const DataArray& array : dataset.arrays) {
    const bool ghosts = array.name == "vtkGhostType", mask = array.name == "vtkValidPointMask";
    if (!(ghosts || mask) || array.perElement != perElement || array.values.size() != count) {
      continue;
    }
    const double hiddenBit = perElement ? 32 : 2;
    for (std::size_t n = 0; n < count; ++n) {
      const double flags = array.values[n];
      if (mask ? flags == 0 : std::fmod(flags, 2 * hiddenBit) >= hiddenBit) result[n] = false;
    }
  }
  return result;
}

bool allSet(const std::vector<bool>& flags) {
  return std::find(flags.begin(), flags.end(), false) == flags.end();
}

/// The parts at each of `count` places, with NaN where there is no value.
std::vector<double> gather(const Choice& choice, std::size_t count) {
  const std::size_t width = choice.parts.size();
  std::vector<double> values(count * width, std::numeric_limits<double>::quiet_NaN());
  for (std::size_t c = 0; c < width; ++c) {
    const Choice::Part& part = choice.parts[c];
    if (part.array == nullptr) {
      for (std::size_t n = 0; n < count; ++n) {
        if (!std::isnan(values[n * width])) values[n * width + c] = 0;
      }
      continue;
    }
    const DataArray& array = *part.array;
    for (std::size_t n = 0; n < array.values.size() / array.components; ++n) {
      const double* row = &array.values[n * array.components];
      values[(array.onlyAt ? (*array.onlyAt)[n] : n) * width + c] =
          part.first == part.second ? row[part.first] : (row[part.first] + row[part.second]) / 2;
    }
  }
  return values;
}

void checkPosition(const Field& field, const std::string& file) {
  if (field.position.empty()) return;
  const std::vector<std::string> names = splitNames(field.position.text);
  bool plain = names.size() == 3;
  for (int axis = 0; plain && axis < 3; ++axis) plain = axisNamed(names[axis]) == axis;
  if (plain) return;
  fail(Code::badField, field.position.location,
       fmt::format("'{}' has positions of its own, and no columns for position to name", file),
       "Leave position out. To move the field, give it a transform.");
}

class Sampler {
 public:
  Sampler(const std::string& file, Dataset& dataset, const Choice& choice)
      : file_(file), dataset_(dataset), choice_(choice), walk_(dataset.elements) {}

  Samples take() {
    const bool perElement = choice_.parts[0].array->perElement;
    const std::size_t points = dataset_.points.size(), width = choice_.parts.size();
    std::vector<bool> keptPoints = visible(dataset_, false, points);
    std::vector<bool> keptElements = visible(dataset_, true, walk_.count());
    std::vector<bool>& kept = perElement ? keptElements : keptPoints;
    Samples samples;
    samples.components = choice_.reduced ? 1 : static_cast<int>(width);
    samples.planar = dataset_.planar;
    samples.perElement = perElement;
    samples.millimetresPerUnit = dataset_.millimetresPerUnit;
    samples.name = choice_.name;
    samples.values = gather(choice_, kept.size());
    dataset_.arrays.clear();
    dataset_.earlier.clear();

    std::vector<std::uint32_t> numbers(points, absent);
    if (perElement) keepPoints(keptPoints, numbers, samples.nodes);
    std::size_t size = 0;
    for (std::size_t n = 0; n < kept.size(); ++n) {
      const std::optional<Vec3> position = perElement ? centre(n, numbers) : dataset_.points[n];
      const std::span<const double> value(&samples.values[n * width], width);
      kept[n] = kept[n] && position && isGiven(value, perElement, n, *position);
      if (!kept[n]) continue;
      if (perElement) samples.positions.push_back(*position);
      if (choice_.reduced) {
        samples.values[size++] =
            width == 6 ? vonMises(value.data()) : std::hypot(value[0], value[1], value[2]);
      } else {
        for (const double number : value) samples.values[size++] = number;
      }
    }
    if (size == 0) {
      fail(Code::badField, {file_}, fmt::format("{} has no value anywhere", label()),
           "Check that the solver finished, or name another array.");
    }
    samples.values.resize(size);
    samples.leftOut = std::count(kept.begin(), kept.end(), false);
    if (!perElement) keepPoints(keptPoints, numbers, samples.positions);

    Elements elements = allSet(keptPoints) && allSet(keptElements)
                            ? std::move(dataset_.elements)
                            : remaining(dataset_.elements, keptElements, numbers);
    if (isBlock(elements) || !elements.types.empty()) {
      samples.elements = std::make_shared<const Elements>(std::move(elements));
    }
    return samples;
  }

 private:
  std::string label() const {
    return choice_.name.empty() ? "the array" : "'" + choice_.name + "'";
  }

  void keepPoints(const std::vector<bool>& kept, std::vector<std::uint32_t>& numbers,
                  std::vector<Vec3>& points) {
    points = std::move(dataset_.points);
    std::uint32_t size = 0;
    for (std::size_t n = 0; n < points.size(); ++n) {
      if (!kept[n]) continue;
      const Vec3 point = points[n];
      if (!isUsable(point.x) || !isUsable(point.y) || !isUsable(point.z)) {
        fail(Code::notFinite, {file_},
             fmt::format("point {} lies at {:g}, {:g}, {:g}", n, point.x, point.y, point.z),
             "Export the mesh again.");
      }
      points[size] = point;
      numbers[n] = size++;
    }
    points.resize(size);
    keptPoints_ = points;
  }

  /// Nothing for an element with no nodes, or with a hidden one.
  std::optional<Vec3> centre(std::size_t element, const std::vector<std::uint32_t>& numbers) {
    const Nodes nodes = walk_.nodes(element);
    Vec3 sum;
    for (const std::uint32_t node : nodes) {
      if (numbers[node] == absent) return std::nullopt;
      sum = sum + keptPoints_[numbers[node]];
    }
    return nodes.empty() ? std::nullopt : std::optional(sum / static_cast<double>(nodes.size()));
  }

  static bool isUsable(double number) { return std::abs(number) <= largestSample; }

  /// NaN in every component is how writers say that there is no value.
  bool isGiven(std::span<const double> value, bool perElement, std::size_t n, Vec3 at) const {
    const auto bad = std::find_if_not(value.begin(), value.end(), isUsable);
    if (bad == value.end()) return true;
    if (std::all_of(value.begin(), value.end(), [](double v) { return std::isnan(v); })) {
      return false;
    }
    fail(Code::notFinite, {file_},
         fmt::format("{} has {:g} in {} {}, at {:g}, {:g}, {:g}", label(), *bad,
                     perElement ? "cell" : "point", n, at.x, at.y, at.z),
         "Check that the solver converged. NaN in all components marks a place with no value.");
  }

  const std::string& file_;
  Dataset& dataset_;
  const Choice& choice_;
  ElementWalk walk_;
  std::span<const Vec3> keptPoints_;
};

}  // namespace

Samples samplesFromDataset(const Field& field, const std::string& name, Dataset dataset) {
  checkPosition(field, name);
  const Choice choice = chooseValue(field, name, dataset);
  return Sampler(name, dataset, choice).take();
}

}  // namespace meso::field
