#include "field/frd.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "field/result_file.hpp"
#include "field/table_text.hpp"

namespace meso::field {
namespace {

constexpr std::size_t none = std::string_view::npos;

struct ElementKind {
  std::uint8_t vtkType;
  std::size_t nodes;
  /// So many of the last nodes come before as many others in VTK: those of the top edges.
  std::ptrdiff_t moved;
};

/// From type 1: he8, pe6, te4, he20, pe15, te10, tr3, tr6, qu4, qu8, be2, be3.
constexpr std::array<ElementKind, 12> elementKinds{{{12, 8, 0},
                                                    {13, 6, 0},
                                                    {10, 4, 0},
                                                    {25, 20, 4},
                                                    {26, 15, 3},
                                                    {24, 10, 0},
                                                    {5, 3, 0},
                                                    {22, 6, 0},
                                                    {9, 4, 0},
                                                    {23, 8, 0},
                                                    {3, 2, 0},
                                                    {21, 3, 0}}};

bool isDigit(char c) { return c >= '0' && c <= '9'; }

void dropBlanks(std::string_view& text) {
  while (!text.empty() && (text[0] == ' ' || text[0] == '\t')) text.remove_prefix(1);
}

/// The text in these columns, counted from 0, without blanks around it.
std::string_view columns(std::string_view line, std::size_t first, std::size_t width) {
  return trimmed(line.substr(std::min(first, line.size()), width));
}

/// Removes the first number. Numbers run together where a minus sign or a third digit of the
/// exponent takes the blank between them.
std::string_view takeNumber(std::string_view& text) {
  dropBlanks(text);
  const auto at = [&](std::size_t n) { return n < text.size() ? text[n] : ' '; };
  const auto isSign = [&](std::size_t n) { return at(n) == '-' || at(n) == '+'; };
  std::size_t end = isSign(0) ? 1 : 0;
  while (at(end) != ' ' && at(end) != '\t' && !isSign(end)) ++end;
  if (isSign(end)) {
    std::size_t last = end + 1;
    while (isDigit(at(last))) ++last;
    const bool marked = std::string_view("EeDd").find(at(end - 1)) != none;
    if (marked) end = at(last) == '.' ? last - 1 : last;
    // Fortran leaves the letter out before three digits.
    if (!marked && last == end + 4 && at(last) != '.') end = last;
  }
  const std::string_view number = text.substr(0, end);
  text.remove_prefix(number.size());
  return number;
}

/// The width of the whole number that begins a record: 10 in the long format, 5 in the short one,
/// or 0 if it keeps to neither.
std::size_t widthOfNumber(std::string_view record) {
  for (const std::size_t width : {10, 5}) {
    if (record.size() < width || !isDigit(record[width - 1])) continue;
    const std::string_view digits = record.substr(0, width).substr(record.find_first_not_of(' '));
    if (std::all_of(digits.begin(), digits.end(), isDigit)) return width;
  }
  return 0;
}

class FrdReader {
 public:
  explicit FrdReader(const ResultFile& file) : file_(file), rest_(file.bytes) {}

  Dataset read() {
    bool begun = false, ended = false;
    while (!rest_.empty()) {
      const std::string_view line = nextLine(""), key = trimmed(line);
      if (key.empty() || key == "\x1a") continue;
      ended = key == "9999";
      if (key.starts_with("2C")) {
        readNodes(binarySize(line));
      } else if (key.starts_with("3C")) {
        readElements(binarySize(line) > 0);
      } else if (key.starts_with("100C")) {
        readResults(line);
      } else if (!ended && !(key.size() > 1 && key[0] == '1' && key[1] >= 'A' && key[1] <= 'Z')) {
        if (begun && rest_.empty()) break;
        refuse(begun ? inQuotes(key) + " begins no block of a .frd file"
                     : "this is not a .frd file of CalculiX");
      }
      begun = true;
    }
    if (!ended) {
      file_.refuse(file_.bytes.size(),
                   begun ? "the file ends without its last line, 9999" : "the file is empty",
                   "CalculiX did not finish, or the file was cut short.");
    }
    return std::move(data_);
  }

 private:
  [[noreturn]] void refuse(std::string message) const { file_.refuse(offset_, std::move(message)); }

  /// A block always has a line after it, so one that reaches the end was cut short.
  std::string_view nextLine(std::string_view block) {
    offset_ = file_.bytes.size() - rest_.size();
    const std::string_view line = takeLine(rest_);
    if (rest_.empty() && !block.empty()) file_.refuseEnd(block);
    return line;
  }

  /// What follows the key of the next line, if that key is minus `digit`.
  std::optional<std::string_view> record(char digit, std::string_view block) {
    const std::size_t key = rest_.find_first_not_of(" \r\n");
    if (key == none || key + 1 == rest_.size()) file_.refuseEnd(block);
    if (rest_[key] != '-' || rest_[key + 1] != digit) return std::nullopt;
    rest_.remove_prefix(key + 2);
    return nextLine(block);
  }

  void endBlock(std::string_view block) {
    if (record('3', block)) return;
    const std::string_view line = nextLine(block);
    refuse(fmt::format("{} does not belong in {}", inQuotes(line), block));
  }

  /// Of the numbers of the block with this head; 0 if they are text.
  static std::size_t binarySize(std::string_view head) {
    head = trimmed(head.substr(std::min<std::size_t>(head.size(), 70), 6));
    return head.ends_with('2') ? 4 : head.ends_with('3') ? 8 : 0;
  }

  /// The count in a block's head is not always right, as for layered shells. No number of a node
  /// or an element is so large that it reads as the start of a line.
  bool binaryGoesOn() const {
    return !rest_.starts_with("    ") && !rest_.starts_with("  10") && !rest_.starts_with(" 999");
  }

  double binaryNumber(NumberType type, std::string_view block) {
    if (rest_.size() < type.size) file_.refuseEnd(block);
    offset_ = file_.bytes.size() - rest_.size();
    const double number = numberIn(rest_.data(), type, false);
    rest_.remove_prefix(type.size);
    return number;
  }

  std::int64_t binaryWhole(std::string_view block) {
    return static_cast<std::int64_t>(binaryNumber({NumberType::Kind::signedWhole, 4}, block));
  }

  std::int64_t takeWhole(std::string_view& text, std::size_t width) const {
    const std::string_view word = width == 0 ? takeWord(text) : trimmed(text.substr(0, width));
    text.remove_prefix(std::min(width, text.size()));
    const std::optional<std::int64_t> number = wholeNumber(word);
    if (!number) refuse(inQuotes(word) + " is no whole number");
    return *number;
  }

  /// Calls `store` with the number and the `width` values of each node of a block.
  template <class Store>
  void readRows(std::size_t width, std::size_t binary, std::string_view block, const Store& store) {
    std::vector<double> row;
    if (binary > 0) {
      while (binaryGoesOn()) {
        const std::int64_t node = binaryWhole(block);
        for (row.clear(); row.size() < width;) {
          row.push_back(binaryNumber({NumberType::Kind::real, binary}, block));
        }
        store(node, row);
      }
      return;
    }
    while (std::optional<std::string_view> line = record('1', block)) {
      const std::int64_t node = takeWhole(*line, widthOfNumber(*line));
      for (row.clear(); line; line = record('2', block)) {
        for (auto word = takeNumber(*line); !word.empty(); word = takeNumber(*line)) {
          const std::optional<double> number = printedNumber(word);
          if (!number) refuse(fmt::format("{} in {} is not a number", inQuotes(word), block));
          row.push_back(*number);
        }
      }
      if (row.size() != width) {
        refuse(fmt::format("node {} has {} numbers in {}, not {}", node, row.size(), block, width));
      }
      store(node, row);
    }
    endBlock(block);
  }

  void readNodes(std::size_t binary) {
    if (indexed_ || !data_.arrays.empty()) {
      refuse("the file has nodes after its elements or results");
    }
    nodesOffset_ = offset_;
    readRows(3, binary, "the nodes", [&](std::int64_t node, const std::vector<double>& at) {
      numbers_.emplace_back(node, data_.points.size());
      data_.points.push_back({at[0], at[1], at[2]});
    });
  }

  /// Of the node with this number, or noIndex.
  std::uint32_t indexOf(std::int64_t node) {
    if (!indexed_) {
      std::sort(numbers_.begin(), numbers_.end());
      for (std::size_t n = 1; n < numbers_.size(); ++n) {
        if (numbers_[n].first != numbers_[n - 1].first) continue;
        file_.refuse(nodesOffset_, fmt::format("node {} is listed twice", numbers_[n].first));
      }
      indexed_ = true;
    }
    if (node >= 1 && node <= std::ssize(numbers_) && numbers_[node - 1].first == node) {
      return numbers_[node - 1].second;
    }
    const auto found = std::lower_bound(numbers_.begin(), numbers_.end(), Numbered{node, 0});
    return found != numbers_.end() && found->first == node ? found->second : noIndex;
  }

  const ElementKind& kindOf(std::int64_t element, std::int64_t type) const {
    if (type < 1 || type > std::ssize(elementKinds)) {
      refuse(fmt::format("element {} has the unknown type {}", element, type));
    }
    return elementKinds[type - 1];
  }

  void addElement(std::int64_t element, const ElementKind& kind, std::vector<std::int64_t>& nodes) {
    if (nodes.size() != kind.nodes) {
      refuse(fmt::format("element {} has {} nodes, but its type has {}", element, nodes.size(),
                         kind.nodes));
    }
    std::rotate(nodes.end() - 2 * kind.moved, nodes.end() - kind.moved, nodes.end());
    Elements& elements = data_.elements;
    for (const std::int64_t node : nodes) {
      elements.nodes.push_back(indexOf(node));
      if (elements.nodes.back() != noIndex) continue;
      // The free end of a spring or of a pipe need not be among the nodes.
      if (kind.vtkType != 3 && kind.vtkType != 21) {
        refuse(
            fmt::format("element {} names node {}, which the file does not list", element, node));
      }
      elements.nodes.resize(elements.starts.back());
      return;
    }
    elements.types.push_back(kind.vtkType);
    elements.starts.push_back(elements.nodes.size());
  }

  void readElements(bool binary) {
    constexpr std::string_view block = "the elements";
    std::vector<std::int64_t> nodes;
    while (binary && binaryGoesOn()) {
      const std::int64_t element = binaryWhole(block);
      const ElementKind& kind = kindOf(element, binaryWhole(block));
      // Its group and its material.
      binaryWhole(block);
      binaryWhole(block);
      for (nodes.clear(); nodes.size() < kind.nodes;) nodes.push_back(binaryWhole(block));
      addElement(element, kind, nodes);
    }
    if (binary) return;
    while (std::optional<std::string_view> line = record('1', block)) {
      const std::size_t width = widthOfNumber(*line);
      const std::int64_t element = takeWhole(*line, width);
      const ElementKind& kind = kindOf(element, takeWhole(*line, 0));
      nodes.clear();
      while ((line = record('2', block))) {
        while (line->find_first_not_of(' ') != none) nodes.push_back(takeWhole(*line, width));
      }
      addElement(element, kind, nodes);
    }
    endBlock(block);
  }

  /// The name and the components of a block of results.
  DataArray readHead() {
    constexpr std::string_view block = "the head of a block of results";
    const std::optional<std::string_view> title = record('4', block);
    if (!title) refuse("the block of results has no name");
    DataArray array{.name = printable(columns(*title, 2, 8))};
    if (const std::string_view kind = columns(*title, 15, 5); kind == "2" || kind == "3") {
      refuse(
          fmt::format("'{}' has results for each material or element, not for nodes", array.name));
    }
    bool vector = true, tensor = true;
    while (const std::optional<std::string_view> line = record('5', block)) {
      // Such as ALL, which a viewer works out.
      if (columns(*line, 30, 5) == "1") continue;
      const std::string& name = array.componentNames.emplace_back(printable(columns(*line, 2, 8)));
      vector = vector && columns(*line, 15, 5) == "2";
      // The six results of contact are also marked as a matrix.
      tensor = tensor && name.size() >= 2 &&
               lowerCase(name).find_first_not_of("xyz123", name.size() - 2) == none;
    }
    if (array.componentNames.empty()) refuse(fmt::format("'{}' has no components", array.name));
    array.components = static_cast<int>(array.componentNames.size());
    array.unrelated = !(vector && array.components == 3) && !(tensor && array.components == 6);
    // An estimate that CalculiX adds to every stress.
    array.bookkeeping = array.name == "ERROR" || array.name == "HERROR";
    return array;
  }

  void readResults(std::string_view head) {
    DataArray array = readHead();
    std::vector<std::uint32_t>& points = array.onlyAt.emplace();
    readRows(array.components, binarySize(head), "the results " + inQuotes(array.name),
             [&](std::int64_t node, const std::vector<double>& values) {
               // A node that a later step adds has no position in the file.
               const std::uint32_t index = indexOf(node);
               if (index == noIndex) return;
               points.push_back(index);
               array.values.insert(array.values.end(), values.begin(), values.end());
             });
    if (points.size() == data_.points.size() &&
        std::adjacent_find(points.begin(), points.end(), std::greater_equal()) == points.end()) {
      array.onlyAt.reset();
    }
    // The time or frequency, and the number of the step.
    const std::string stamp = fmt::format("{} {}", columns(head, 12, 12), columns(head, 58, 5));
    const auto [slot, isNew] = slots_.try_emplace(array.name, data_.arrays.size());
    if (stamp != stamp_ || (!isNew && data_.arrays[slot->second].increment == increment_)) {
      ++increment_;
    }
    stamp_ = stamp;
    array.increment = increment_;
    if (isNew) {
      data_.arrays.push_back(std::move(array));
    } else {
      data_.earlier.push_back(std::exchange(data_.arrays[slot->second], std::move(array)));
    }
  }

  using Numbered = std::pair<std::int64_t, std::uint32_t>;

  const ResultFile& file_;
  std::string_view rest_;
  /// Of the last line or binary number, and of the head of the nodes.
  std::size_t offset_ = 0, nodesOffset_ = 0;
  Dataset data_;
  /// Each node's number and index; in order once `indexed_`.
  std::vector<Numbered> numbers_;
  bool indexed_ = false;
  std::map<std::string, std::size_t> slots_;
  std::string stamp_;
  int increment_ = 0;
};

}  // namespace

Dataset readFrd(const std::string& name, std::string_view bytes) {
  std::string storage;
  const ResultFile file{name, withoutMark(bytes, storage)};
  return FrdReader(file).read();
}

}  // namespace meso::field
