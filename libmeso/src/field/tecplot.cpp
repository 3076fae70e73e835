// Reads the nodes of a Tecplot text file as the rows of a table.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "diagnostics/codes.hpp"
#include "field/rows.hpp"

namespace meso::field {
namespace {

constexpr std::size_t none = std::string_view::npos;
constexpr std::string_view gaps = " \t\r\n,";

/// The words of a file. `=`, a quoted text and a list in brackets are one each.
class TecplotWords {
 public:
  explicit TecplotWords(std::string_view text) : rest_(text) { take(); }

  /// Empty at the end.
  std::string_view peek() const { return next_; }
  /// Of the word that `peek` gives.
  int line() const { return line_; }
  /// Whether `=` follows that word.
  bool atKey() const { return rest_.substr(0, rest_.find_first_not_of(" \t") + 1).ends_with('='); }
  bool at(std::string_view key) const {
    return next_.size() == key.size() && lowerCase(next_) == key;
  }
  bool atNumber() const { return next_.find_first_of("0123456789+-.") == 0 || at("nan"); }

  std::string_view take() {
    while (!rest_.empty() && (gaps.find(rest_[0]) != none || rest_[0] == '#')) {
      if (rest_[0] == '\n' || (rest_[0] == '\r' && !rest_.starts_with("\r\n"))) ++line_;
      rest_.remove_prefix(rest_[0] == '#' ? std::min(rest_.find_first_of("\r\n"), rest_.size())
                                          : 1);
    }
    const std::string_view word = rest_.substr(0, lengthOfWord());
    rest_.remove_prefix(word.size());
    return std::exchange(next_, word);
  }

 private:
  std::size_t lengthOfWord() const {
    if (rest_.empty() || rest_[0] == '=') return 1;
    const char close = rest_[0] == '(' ? ')' : rest_[0];
    if (close != ')' && close != '"' && close != '\'') return rest_.find_first_of(" \t\r\n,=\"");
    std::size_t end = 1;
    while (end < rest_.size() && rest_[end] != close && rest_[end] != '\n' && rest_[end] != '\r') {
      end += rest_.substr(end, 2) == "\\\"" ? 2 : 1;
    }
    return end < rest_.size() && rest_[end] == close ? end + 1 : end;
  }

  std::string_view rest_, next_;
  int line_ = 1;
};

class TecplotReader {
 public:
  TecplotReader(std::string file, std::string_view text) : file_(std::move(file)), words_(text) {}

  std::unique_ptr<Rows> read() {
    while (!words_.peek().empty()) {
      if (words_.at("variables") && words_.atKey()) {
        readVariables();
      } else if (words_.at("zone") || (words_.atNumber() && values_.empty() && width() > 0)) {
        readZone();
      } else if (words_.at("text") || words_.at("geometry")) {
        while (!words_.peek().empty() && !words_.at("zone")) words_.take();
      } else if (words_.atNumber() && !values_.empty()) {
        refuse("these numbers belong to no ZONE");
      } else if (words_.take() == "=") {
        words_.take();
      }
    }
    if (values_.empty()) refuse("the Tecplot file has no ZONE with numbers");
    const std::size_t columns = width(), count = values_.size() / columns;
    std::unique_ptr<Rows> rows =
        numberRows({"'" + file_ + "'", std::move(columns_)}, count, {file_},
                   [values = std::move(values_), columns](std::size_t row, std::size_t column) {
                     return values[row * columns + column];
                   });
    if (hasEarlier_) rows->solution = fmt::format("SOLUTIONTIME={}", time_);
    return rows;
  }

 private:
  using Keys = std::map<std::string, std::string>;

  std::size_t width() const { return columns_.size(); }

  [[noreturn]] void refuse(std::string message, std::string hint = {}) const {
    fail(Code::badField, {file_, words_.line()}, std::move(message), std::move(hint));
  }

  void readVariables() {
    const int line = words_.line();
    words_.take();
    words_.take();
    std::vector<Column> columns;
    while (!words_.peek().empty() && !words_.atNumber() && !words_.atKey() && !words_.at("zone")) {
      const bool quoted = words_.peek().find_first_of("\"'") == 0;
      if (words_.line() != line && (words_.at("datasetauxdata") || words_.at("varauxdata") ||
                                    words_.at("text") || words_.at("geometry"))) {
        break;
      }
      std::string_view name = words_.take();
      if (quoted) name = trimmed(name.substr(1, name.size() - 2));
      if (!quoted && name.find_first_of("([") == 0 && !columns.empty()) {
        columns.back().name.append(" ").append(name);
      } else {
        columns.push_back({std::string(name)});
      }
    }
    const auto same = [](const Column& a, const Column& b) { return a.name == b.name; };
    if (!values_.empty() && !std::ranges::equal(columns, columns_, same)) {
      refuse("these VARIABLES differ from the first", "Keep one table to a file.");
    }
    columns_ = std::move(columns);
  }

  Keys readKeys() {
    Keys keys;
    while (!words_.peek().empty() && !words_.atNumber() && !words_.at("zone")) {
      const std::string key = lowerCase(words_.take());
      if (words_.peek() != "=") continue;
      words_.take();
      keys[key] = lowerCase(words_.take());
    }
    return keys;
  }

  /// Of the first of the names that is there. As a double, so that no product overflows.
  double countOf(const Keys& keys, std::initializer_list<const char*> names, double absent) const {
    for (const char* name : names) {
      const auto found = keys.find(name);
      if (found == keys.end()) continue;
      const double count = readNumber(found->second).value_or(0);
      if (count >= 1 && count < 1e15 && count == std::floor(count)) return count;
      refuse(fmt::format("the size '{}' of this ZONE is no whole number above 0", name));
    }
    return absent;
  }

  void readZone() {
    if (words_.at("zone")) words_.take();
    if (width() == 0) refuse("no VARIABLES stand before this ZONE");
    Keys keys = readKeys();
    if (keys["varlocation"].find("cellcentered") != none || keys.contains("varsharelist") ||
        keys.contains("passivevarlist") || keys.contains("d")) {
      refuse("this ZONE does not list every variable at every node",
             "Write it with values at the nodes and without sharing, or save it as .vtu.");
    }
    const std::string packing = keys["datapacking"] + keys["f"];
    const bool inBlocks = packing.ends_with("block");
    const bool hasElements =
        packing.starts_with("fe") || keys["zonetype"].starts_with("fe") || keys.contains("et");
    const double nodes =
        hasElements ? countOf(keys, {"nodes", "n", "i"}, 0)
                    : countOf(keys, {"i"}, 0) * countOf(keys, {"j"}, 1) * countOf(keys, {"k"}, 1);
    if (nodes == 0 && (inBlocks || hasElements)) refuse("this ZONE has no number of nodes");
    const double wanted = nodes * static_cast<double>(width());
    std::vector<double> numbers = readNumbers(inBlocks || hasElements ? wanted : infinity, packing);
    if (static_cast<double>(numbers.size()) < wanted || numbers.size() % width() != 0) {
      refuse(fmt::format("the ZONE above has {} numbers, which do not fill its nodes with {} each",
                         numbers.size(), width()));
    }
    while (hasElements && words_.atNumber()) words_.take();

    const double time = readNumber(keys["solutiontime"]).value_or(time_);
    if (time != time_ && !values_.empty()) {
      hasEarlier_ = true;
      if (time < time_) return;
      values_.clear();
    }
    time_ = time;
    const std::size_t count = numbers.size() / width();
    for (std::size_t n = 0; n < numbers.size(); ++n) {
      values_.push_back(numbers[inBlocks ? n % width() * count + n / width() : n]);
    }
  }

  std::vector<double> readNumbers(double most, const std::string& packing) {
    std::vector<double> numbers;
    for (int last = words_.line(); words_.atNumber() && static_cast<double>(numbers.size()) < most;
         words_.take()) {
      // Editions of Tecplot differ in which packing is the default.
      if (packing.empty() && words_.line() != last && numbers.size() % width() != 0) {
        refuse(fmt::format("the line above does not have one number for each of the {} VARIABLES",
                           width()),
               "Complete it, or give the ZONE its DATAPACKING.");
      }
      last = words_.line();
      const std::optional<double> number = readNumber(words_.peek());
      if (!number) refuse("a word in this line is not a number", "Write each number in full.");
      numbers.push_back(*number);
    }
    return numbers;
  }

  std::string file_;
  TecplotWords words_;
  std::vector<Column> columns_;
  /// Row after row, of the zones at `time_`.
  std::vector<double> values_;
  double time_ = 0;
  bool hasEarlier_ = false;
};

}  // namespace

std::unique_ptr<Rows> tecplotRows(const std::string& name, std::string_view text) {
  TecplotWords words(text.substr(0, 1 << 16));
  while ((words.at("title") || words.at("filetype")) && words.atKey()) {
    const int line = words.line();
    while (!words.peek().empty() && words.line() == line && !words.at("variables")) words.take();
  }
  if (!words.at("variables") || !words.atKey()) return nullptr;
  return TecplotReader(name, text).read();
}

}  // namespace meso::field
