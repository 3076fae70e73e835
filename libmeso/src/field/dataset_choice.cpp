#include "field/dataset_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "diagnostics/codes.hpp"
#include "field/columns.hpp"
#include "field/table_text.hpp"

namespace meso::field {
namespace {

using Arrays = std::vector<const DataArray*>;
using Parts = std::vector<Choice::Part>;

constexpr std::size_t none = std::string::npos;
constexpr std::array<std::array<int, 3>, 3> tensorSlots{{{0, 3, 5}, {3, 1, 4}, {5, 4, 2}}};

template <class Test>
Arrays among(Arrays arrays, const Test& test) {
  std::erase_if(arrays, [&](const DataArray* array) { return !test(*array); });
  return arrays;
}

/// Those that pass the test, or all if none does.
template <class Test>
Arrays preferring(const Arrays& arrays, const Test& test) {
  const Arrays passed = among(arrays, test);
  return passed.empty() ? arrays : passed;
}

Arrays addresses(const std::vector<DataArray>& arrays) {
  Arrays result;
  for (const DataArray& array : arrays) result.push_back(&array);
  return result;
}

bool ofPoints(const DataArray& array) { return !array.perElement; }
bool mentions(const DataArray& array, const char* word) {
  return bareName(array.name).find(word) != none;
}
bool isStress(const DataArray& array) {
  return mentions(array, "stress") || bareName(array.name).starts_with("sig") ||
         bareName(array.name) == "s";
}

/// Numbers of nodes, elements and regions, flags, and what only serves drawing.
bool isBookkeeping(const DataArray& array) {
  const std::string lower = lowerCase(array.name), plain = bareName(array.name);
  if (array.bookkeeping || plain.empty()) return array.bookkeeping;
  for (const char* start : {"vtk", "ansys_", "gmsh:", "medit:", "avtghost", "avtoriginal"}) {
    if (lower.starts_with(start)) return true;
  }
  for (const char* end : {"Id", "Ids", "ID", "IDs", "_id", "_ids", " id", " ids"}) {
    // Not SOLID or FLUID.
    const bool capitals = end[1] == 'D' && array.name.find_first_of("aeiou_ ") == none;
    if (array.name.ends_with(end) && !capitals) return true;
  }
  for (const char* word : {"ids", "origid", "cellid", "cellids", "nodeids", "pointids", "normals",
                           "tcoords", "texturecoordinates", "cellentityids", "ghost"}) {
    if (plain == word) return true;
  }
  return numbersRows(array.name);
}

int axisOf(char c) {
  const std::size_t at = std::string_view("xyz123").find(c);
  return at == none ? -1 : static_cast<int>(at % 3);
}

/// The place in a tensor of a name that ends as `xy`, `S12` or `SZX` do, or -1.
int slotOf(std::string_view plain) {
  if (plain.size() < 2) return -1;
  const int row = axisOf(plain[plain.size() - 2]), column = axisOf(plain.back());
  return row < 0 || column < 0 ? -1 : tensorSlots[row][column];
}

/// The tensor of three, four or six parts, if their names say which is which.
std::optional<Parts> tensorByNames(const Parts& given, const std::vector<std::string>& names) {
  if (names.size() != 3 && names.size() != 4 && names.size() != 6) return std::nullopt;
  Parts parts(6);
  for (std::size_t n = 0; n < names.size(); ++n) {
    const std::string plain = bareName(names[n]);
    int slot = slotOf(plain);
    if (slot < 0 && !plain.empty()) slot = axisOf(plain.back());
    if (slot < 0) return std::nullopt;
    if (parts[slot].array == nullptr) {
      parts[slot] = given[n];
    } else if (slot == 3 && names.size() == 4) {
      parts[slot].second = given[n].first;
    } else {
      return std::nullopt;
    }
  }
  const auto has = [&](int slot) { return parts[slot].array != nullptr; };
  const bool whole = has(0) && has(1) && has(3) && (names.size() == 6 || !(has(4) || has(5)));
  return whole ? std::optional(parts) : std::nullopt;
}

/// Whether four components are xx xy yx yy with equal shears.
bool isSymmetricSquare(const DataArray& array) {
  const std::vector<double>& values = array.values;
  for (std::size_t n = 0; n < values.size(); n += 4) {
    const double size = std::abs(values[n]) + std::abs(values[n + 1]) + std::abs(values[n + 3]);
    if (std::abs(values[n + 1] - values[n + 2]) > 1e-6 * size) return false;
  }
  return true;
}

/// The array as a number, a vector or a tensor. Empty if it is none of them.
Parts partsOf(const DataArray& array) {
  const auto part = [&](int first, int second) { return Choice::Part{&array, first, second}; };
  if (array.components == 1) return {part(0, 0)};
  if (array.unrelated || array.components > 9) return {};
  Parts parts;
  for (int n = 0; n < array.components; ++n) parts.push_back(part(n, n));
  if (std::optional<Parts> tensor = tensorByNames(parts, array.componentNames)) return *tensor;
  switch (array.components) {
    case 2:
      return {parts[0], parts[1], {}};
    case 3:
    case 6:
      return parts;
    case 4:
      // Four numbers may as well be a colour or a quaternion.
      if (!isStress(array) && !mentions(array, "strain") && !mentions(array, "tensor") &&
          !bareName(array.name).starts_with("eps")) {
        return {};
      }
      if (isSymmetricSquare(array)) return {parts[0], parts[3], {}, part(1, 2), {}, {}};
      parts.resize(6);
      return parts;
    case 9:
      return {parts[0], parts[4], parts[8], part(1, 3), part(5, 7), part(2, 6)};
    default:
      return {};
  }
}

/// The number that all the digits give, or 0.
int countIn(const std::string& digits) {
  const bool plain = !digits.empty() && digits.find_first_not_of("0123456789") == none;
  return plain && digits.size() < 10 ? std::stoi(digits) : 0;
}

std::optional<Choice> ownComponent(const DataArray& array, const std::string& name) {
  const std::vector<std::size_t> found = fittingNames(array.componentNames, name, true);
  if (found.size() != 1) return std::nullopt;
  const int n = static_cast<int>(found[0]);
  return Choice{{{&array, n, n}}, false, array.name + "." + array.componentNames[n]};
}

std::optional<Choice> componentOf(const DataArray& array, const std::string& name) {
  if (std::optional<Choice> own = ownComponent(array, name)) return own;
  const std::string plain = bareName(name), whole = array.name + "." + plain;
  if (const int n = countIn(plain); n >= 1 && n <= array.components) {
    return Choice{{{&array, n - 1, n - 1}}, false, whole};
  }
  const Parts parts = partsOf(array);
  const bool vector = parts.size() == 3, tensor = parts.size() == 6;
  if ((vector && plain == "magnitude") || (tensor && (plain == "mises" || plain == "vonmises"))) {
    return Choice{parts, true, array.name + (vector ? ".magnitude" : ".mises")};
  }
  if (plain.find_first_not_of("xyz") != none) return std::nullopt;
  const int slot = vector && plain.size() == 1   ? axisOf(plain[0])
                   : tensor && plain.size() == 2 ? slotOf(plain)
                                                 : -1;
  if (slot < 0 || parts[slot].array == nullptr) return std::nullopt;
  return Choice{{parts[slot]}, false, whole};
}

class Chooser {
 public:
  Chooser(const Field& field, const std::string& file, const Dataset& dataset)
      : field_(field), file_(file), dataset_(dataset), arrays_(addresses(dataset.arrays)) {}

  Choice choose() {
    std::string text(trimmed(field_.value.text));
    if (arrays_.empty()) {
      fail(Code::badField, place(), fmt::format("'{}' has no array of values", file_),
           "Export the mesh with its results.");
    }
    if (text.empty()) {
      if (const DataArray* only = defaultArray(dataset_)) return whole(*only);
      refuse(fmt::format("cannot tell which array of '{}' holds the value", file_),
             "Name one with the attribute value.");
    }
    const std::size_t mark = text.rfind('@');
    if (mark == none || arrays_[0]->increment == 0) return listed(text);
    keepIncrement(std::string(trimmed(text.substr(mark + 1))));
    Choice choice = listed(std::string(trimmed(text.substr(0, mark))));
    choice.name += fmt::format("@{}", arrays_[0]->increment);
    return choice;
  }

 private:
  SourceLocation place() const {
    return field_.value.empty() ? field_.markup.location : field_.value.location;
  }

  [[noreturn]] void refuse(const std::string& fault, std::string hint) const {
    constexpr std::size_t mostListed = 60;
    std::string list;
    for (std::size_t n = 0; n < std::min(arrays_.size(), mostListed); ++n) {
      const DataArray& array = *arrays_[n];
      list += fmt::format("{}'{}'", n == 0 ? "" : ", ", array.name);
      if (array.components > 1) list += fmt::format(" ({} components)", array.components);
    }
    if (arrays_.size() > mostListed) {
      list += fmt::format(" and {} more", arrays_.size() - mostListed);
    }
    fail(Code::badField, place(), fmt::format("{}; its arrays are {}", fault, list),
         std::move(hint));
  }

  void keepIncrement(const std::string& digits) {
    Arrays all = addresses(dataset_.earlier);
    all.insert(all.end(), arrays_.begin(), arrays_.end());
    const int wanted = countIn(digits);
    arrays_ = among(all, [&](const DataArray& array) { return array.increment == wanted; });
    if (!arrays_.empty()) return;
    int last = 0;
    for (const DataArray* array : all) last = std::max(last, array->increment);
    fail(Code::badField, place(),
         fmt::format("'{}' has no increment '{}'; it has 1 to {}", file_, digits, last),
         "Leave out the @ for the last one.");
  }

  Choice whole(const DataArray& array) const {
    Choice choice{partsOf(array), false, array.name};
    if (!choice.parts.empty()) return choice;
    const std::string first = array.componentNames.empty() ? "1" : array.componentNames[0];
    fail(Code::badField, place(),
         fmt::format("the {} components of '{}' in '{}' form neither a vector nor a tensor",
                     array.components, array.name, file_),
         fmt::format("Name one of them, as in '{}.{}', or list three or six.", array.name, first));
  }

  const DataArray* named(const std::string& name, bool loosely) const {
    std::vector<std::string> names;
    for (const DataArray* array : arrays_) names.push_back(array->name);
    Arrays found;
    for (const std::size_t n : fittingNames(names, name, loosely)) found.push_back(arrays_[n]);
    found = preferring(found, ofPoints);
    if (found.size() > 1) {
      refuse(fmt::format("'{}' has {} arrays named '{}'", file_, found.size(), name),
             "Give the array's whole name.");
    }
    return found.empty() ? nullptr : found[0];
  }

  std::optional<Choice> dotted(const std::string& name) const {
    const std::size_t dot = name.rfind('.');
    const DataArray* array = dot == none ? nullptr : named(name.substr(0, dot), true);
    return array == nullptr ? std::nullopt : componentOf(*array, name.substr(dot + 1));
  }

  /// A component by its name alone.
  std::optional<Choice> component(const std::string& name) const {
    if (arrays_.size() == 1) return componentOf(*arrays_[0], name);
    const auto has = [&](const DataArray& array) { return ownComponent(array, name).has_value(); };
    const Arrays found = preferring(among(arrays_, has), ofPoints);
    if (found.size() > 1) {
      refuse(fmt::format("{} arrays of '{}' have a component '{}'", found.size(), file_, name),
             fmt::format("Name the array too, as in '{}.{}'.", found[0]->name, name));
    }
    return found.empty() ? std::nullopt : ownComponent(*found[0], name);
  }

  std::optional<Choice> misesStress(const std::string& name) const {
    const std::string plain = bareName(name);
    if (plain != "vonmises" && plain != "mises" && plain != "vonmisesstress") return std::nullopt;
    const Arrays stored = among(arrays_, [](const DataArray& array) {
      return array.components == 1 && mentions(array, "mises") && !mentions(array, "strain");
    });
    if (const Arrays best = preferring(stored, ofPoints); best.size() == 1) return whole(*best[0]);
    Arrays tensors = among(arrays_, [](const DataArray& a) { return partsOf(a).size() == 6; });
    tensors = preferring(tensors, isStress);
    tensors = preferring(tensors, [](const DataArray& a) { return bareName(a.name) == "stress"; });
    tensors = preferring(tensors, ofPoints);
    if (tensors.size() > 1) {
      refuse(fmt::format("'{}' has {} tensors with a von Mises value", file_, tensors.size()),
             fmt::format("Name one, as in '{}.mises'.", tensors[0]->name));
    }
    return tensors.empty() ? std::nullopt : componentOf(*tensors[0], "mises");
  }

  Choice single(const std::string& name) const {
    if (const DataArray* array = named(name, false)) return whole(*array);
    if (std::optional<Choice> choice = dotted(name)) return *choice;
    if (const DataArray* array = named(name, true)) return whole(*array);
    if (std::optional<Choice> choice = component(name)) return *choice;
    if (std::optional<Choice> choice = misesStress(name)) return *choice;
    std::vector<std::string> names;
    for (const DataArray* array : arrays_) names.push_back(array->name);
    const std::string hint = suggestion(name, names);
    refuse(fmt::format("'{}' has no array or component '{}'", file_, name),
           hint.empty() ? "Use one of these, or a component as in 'U.x' or 'S.xy'." : hint);
  }

  Choice listed(const std::string& text) const {
    std::vector<std::string> names = splitNames(text);
    if (names.size() == 1 || named(text, false) != nullptr) return single(text);
    if (names.size() != 3 && names.size() != 6) {
      fail(Code::badField, place(),
           fmt::format("value names 1, 3 or 6 arrays, not {}", names.size()),
           "Name one array, or the components of a vector or a tensor with commas between.");
    }
    Choice result;
    for (std::string& name : names) {
      const Choice one = single(name);
      if (one.parts.size() != 1) {
        refuse(fmt::format("'{}' in '{}' is not a single array of numbers", name, file_),
               "Name it alone, or name one of its components.");
      }
      result.parts.push_back(one.parts[0]);
      if (one.parts[0].array->perElement != result.parts[0].array->perElement) {
        refuse(fmt::format("value mixes point data and cell data of '{}'", file_),
               "Name arrays of one kind.");
      }
      result.name += (result.name.empty() ? "" : ", ") + one.name;
      name = one.name;
    }
    if (names.size() == 6) result.parts = tensorByNames(result.parts, names).value_or(result.parts);
    return result;
  }

  const Field& field_;
  const std::string& file_;
  const Dataset& dataset_;
  Arrays arrays_;
};

}  // namespace

const DataArray* defaultArray(const Dataset& dataset) {
  Arrays found = preferring(addresses(dataset.arrays),
                            [](const DataArray& array) { return !isBookkeeping(array); });
  if (found.size() == 2 && found[0]->name == found[1]->name) found = preferring(found, ofPoints);
  return found.size() == 1 ? found[0] : nullptr;
}

Parts partsOfWhole(const DataArray& array) { return partsOf(array); }

Choice chooseValue(const Field& field, const std::string& file, const Dataset& dataset) {
  return Chooser(field, file, dataset).choose();
}

}  // namespace meso::field
