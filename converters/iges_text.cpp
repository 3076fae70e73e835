// The lines of an IGES file, as editors, mail and other programs leave them.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cfloat>
#include <charconv>
#include <cmath>
#include <optional>
#include <vector>

#include "cad_text.hpp"
#include "document/encoding.hpp"

namespace meso {
namespace {

constexpr std::size_t none = std::string_view::npos;
/// Start, global, directory, parameters, terminate.
constexpr std::string_view sectionLetters = "SGDPT";

struct Record {
  /// What precedes the section's letter.
  std::string_view data;
  std::size_t line = 0;
};
using Sections = std::array<std::vector<Record>, sectionLetters.size()>;

[[noreturn]] void failAt(std::size_t line, std::string_view cause) {
  throw DamagedFile(fmt::format("line {} {}", line, cause));
}

/// Blank is 0.
std::optional<long> integerOf(std::string_view text) {
  text = xml::trimmed(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  long value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, fault] = std::from_chars(text.data(), end, value);
  if (stop != end || (!text.empty() && fault != std::errc())) return {};
  return value;
}

/// Finds the section's letter from the end of each line, since columns are not always kept.
Sections sectionsOf(std::string_view text) {
  constexpr std::string_view padding(" \t\x1A\0", 4);
  const std::size_t firstEnd = text.find_first_of("\r\n");
  const bool unbroken = firstEnd == none || (firstEnd > 240 && firstEnd % 80 == 0);
  Sections sections;
  std::size_t section = 0;
  for (std::size_t number = 1; !text.empty() && sections.back().empty(); ++number) {
    const std::size_t end = std::min(unbroken ? 80 : text.find_first_of("\r\n"), text.size());
    std::string_view line = text.substr(0, end);
    text.remove_prefix(end);
    if (text.starts_with('\r')) text.remove_prefix(1);
    if (text.starts_with('\n')) text.remove_prefix(1);
    line = line.substr(0, line.find_last_not_of(padding) + 1);
    if (line.empty()) continue;

    const std::size_t at = line.find_last_not_of("0123456789 ");
    const bool numbered = at != none && at + 1 < line.size();
    if (number == 1 && numbered && at == 72 && (line[at] == 'B' || line[at] == 'C')) {
      throw DamagedFile(fmt::format("it is in the {} form of IGES, and only the fixed form is read",
                                    line[at] == 'B' ? "binary" : "compressed"));
    }
    const std::size_t found = numbered ? sectionLetters.find(line[at]) : none;
    if (found == none && section == 0) continue;  // The start section is free text.
    if (found == none && text.empty()) break;
    if (found == none) failAt(number, "does not end with a section's letter and a number");
    if (found < section) failAt(number, "is out of the order of sections");
    section = found;
    sections[section].push_back({line.substr(0, at), number});
    const bool pointedAt = sectionLetters[section] == 'D' || sectionLetters[section] == 'P';
    if (pointedAt && integerOf(line.substr(at + 1)) != std::ssize(sections[section])) {
      if (text.empty()) break;
      failAt(number, fmt::format("should be {}{}: a line is missing or repeated", line[at],
                                 sections[section].size()));
    }
  }
  if (sections[1].empty()) throw DamagedFile("it has no global section, so it is not IGES");
  if (sections.back().empty()) throw DamagedFile("it is cut short, before its terminate section");
  return sections;
}

std::string_view withoutEndBlanks(std::string_view text) {
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

/// The parameters of the global section or of an entity, up to the record delimiter.
class Parameters {
 public:
  /// `text` is the lines' data, each padded to the `width` that it should have.
  Parameters(std::string text, char comma, char semicolon)
      : text_(std::move(text)), delimiters_{comma, semicolon} {}

  /// False after the last, or if the record has no end.
  bool next(std::string& parameter) {
    if (ended_) return false;
    at_ = std::min(text_.find_first_not_of(' ', at_), text_.size());
    const std::size_t letter = text_.find_first_not_of("0123456789", at_);
    std::size_t from = at_;
    const bool string = letter != none && letter > at_ && text_[letter] == 'H';
    if (string) {
      const long length = integerOf(std::string_view(text_).substr(at_, letter - at_)).value_or(0);
      from = letter + 1 + std::min<std::size_t>(length, text_.size());
    }
    const std::size_t end = text_.find_first_of(delimiters_, from);
    if (end == none) return false;
    if (string) {
      // What follows the counted bytes is the rest of a text that was counted in characters.
      const std::string_view all = std::string_view(text_).substr(letter + 1, end - letter - 1);
      const std::string_view kept =
          all.substr(0, std::max(withoutEndBlanks(all).size(), from - letter - 1));
      parameter = kept.empty() ? "" : fmt::format("{}H{}", kept.size(), kept);
    } else {
      parameter = text_.substr(at_, end - at_);
      std::erase(parameter, ' ');
    }
    ended_ = text_[end] == delimiters_[1];
    at_ = end + 1;
    return true;
  }
  bool ended() const { return ended_; }

 private:
  std::string text_, delimiters_;
  std::size_t at_ = 0;
  bool ended_ = false;
};

/// Breaks a record into lines of `width`, within a parameter only where a string is too long.
std::vector<std::string> linesOf(const std::vector<std::string>& parameters, std::size_t width) {
  std::vector<std::string> lines(1);
  for (std::size_t n = 0; n < parameters.size(); ++n) {
    const std::string text = parameters[n] + (n + 1 < parameters.size() ? ',' : ';');
    if (lines.back().size() + text.size() > width && !lines.back().empty()) lines.emplace_back();
    for (const char c : text) {
      if (lines.back().size() == width) lines.emplace_back();
      lines.back() += c;
    }
  }
  return lines;
}

void appendPadded(std::string& text, std::string_view data, std::size_t width) {
  const std::string_view kept = withoutEndBlanks(data);
  text.append(kept).append(width - std::min(width, kept.size()), ' ');
}

/// Of digits with at most a point and an exponent. A parameter that is left out is 0.
std::optional<double> numberOf(std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == 'D' || c == 'd'; }, 'e');
  const char *first = text.data() + (text.starts_with('+') ? 1 : 0),
             *end = text.data() + text.size();
  double value = 0;
  const auto [stop, fault] = std::from_chars(first, end, value);
  if (stop != end || !std::isfinite(value)) return {};
  const bool overflows =
      fault == std::errc::result_out_of_range && text.find("e-") == none && text.find("E-") == none;
  return overflows ? DBL_MAX : value;
}

/// Whether an entity has as many parameters as its counts call for. The kernel reads beyond them.
bool countsFit(long type, const std::vector<std::string>& parameters) {
  const auto size = static_cast<double>(parameters.size());
  // No count is negative.
  const auto at = [&](double n) {
    const double count =
        n < size ? numberOf(parameters[static_cast<std::size_t>(n)]).value_or(0) : 0;
    return count < 0 ? size : count;
  };
  // Lists whose entries have `fixed` parameters, the last of which counts `each` more.
  const auto nested = [&](double count, double fixed, double each) {
    double last = count;
    for (double left = at(count); left > 0 && last < size; --left)
      last += fixed + each * at(last + fixed);
    return last < size;
  };
  switch (type) {
    case 102:
    case 184:
      return 1 + at(1) < size;
    case 106:
      return 2 + 2 * at(2) < size;
    case 126:
      return at(2) + 5 * (at(1) + 1) < size;
    case 128:
      return at(3) + at(4) + 4 * (at(1) + 1) * (at(2) + 1) < size;
    case 141:
      return nested(4, 3, 1);
    case 143:
    case 144:
    case 308:
      return 3 + at(3) < size;
    case 186:
      return 2 + 2 * at(3) < size;
    case 502:
      return 1 + 3 * at(1) < size;
    case 504:
      return 1 + 5 * at(1) < size;
    case 508:
      return nested(1, 5, 2);
    case 510:
      return 3 + at(2) < size;
    case 514:
      return 1 + 2 * at(1) < size;
    default:
      return true;
  }
}

class Rewriter {
 public:
  explicit Rewriter(std::string_view text) : in_(sectionsOf(text)) {
    add('S', "");
    addGlobal();
    const std::vector<Record>& directory = in_[2];
    if (directory.size() % 2 != 0) failAt(directory.back().line, "is half of a directory entry");
    for (std::size_t n = 0; n < directory.size(); n += 2) addEntity(n);
    add('T', fmt::format("S{:7}G{:7}D{:7}P{:7}", counts_[0], counts_[1], counts_[2], counts_[3]));
  }

  std::string text() const { return fmt::format("{}", fmt::join(out_, "")); }

  std::set<int> endless;

 private:
  void add(char letter, std::string_view data) {
    const std::size_t section = sectionLetters.find(letter);
    appendPadded(out_[section], data, 72);
    out_[section] += fmt::format("{}{:7}\n", letter, ++counts_[section]);
  }

  void addGlobal() {
    std::string text;
    for (const Record& record : in_[1]) appendPadded(text, record.data, 72);
    // It begins by naming its own delimiters.
    std::size_t at = std::min(text.find_first_not_of(' '), text.size());
    for (char* delimiter : {&comma_, &semicolon_}) {
      if (text.compare(at, 2, "1H") == 0 && at + 2 < text.size())
        *delimiter = text[at + 2], at += 3;
      at = std::min(text.find(comma_, at), text.size() - 1) + 1;
      at = std::min(text.find_first_not_of(' ', at), text.size());
    }
    Parameters reader(text.substr(at) + semicolon_, comma_, semicolon_);
    std::vector<std::string> parameters{"1H,", "1H;"};
    for (std::string parameter; reader.next(parameter);) parameters.push_back(parameter);
    constexpr std::size_t unitFlag = 13;
    if (parameters.size() <= unitFlag || !integerOf(parameters[unitFlag])) {
      throw DamagedFile("its global section is damaged, and gives no unit");
    }
    if (parameters[unitFlag].empty()) parameters[unitFlag] = "3";
    if (parameters.size() == unitFlag + 1) parameters.emplace_back();
    if (parameters[unitFlag + 1].empty()) parameters[unitFlag + 1] = "2HIN";
    for (const std::string& line : linesOf(parameters, 72)) add('G', line);
  }

  /// The nine fields of a line of the directory. It has lost blanks at its start if it is short.
  static std::array<std::string, 9> fieldsOf(const Record& record) {
    std::string data(record.data);
    const std::size_t typeEnd = data.find_first_not_of("0123456789", data.find_first_not_of(' '));
    if (data.size() < 72 && typeEnd < 8 && data[typeEnd] == ' ' && data[0] != ' ') {
      data.insert(0, std::min(8 - typeEnd, 72 - data.size()), ' ');
    }
    data.resize(72, ' ');
    std::array<std::string, 9> fields;
    for (std::size_t n = 0; n < fields.size(); ++n) fields[n] = data.substr(8 * n, 8);
    return fields;
  }

  void addEntity(std::size_t entry) {
    const std::size_t line = in_[2][entry].line;
    std::array<std::string, 9> first = fieldsOf(in_[2][entry]),
                               second = fieldsOf(in_[2][entry + 1]);
    std::replace(first[8].begin(), first[8].end(), ' ', '0');
    const std::optional<long> type = integerOf(first[0]), start = integerOf(first[1]),
                              matrix = integerOf(first[6]);
    if (!type || !start || !matrix || !integerOf(first[8]) || !integerOf(second[4]) ||
        (*type != 0 && type != integerOf(second[0]))) {
      failAt(line, "is a damaged directory entry");
    }
    std::vector<std::string> parameters{"0"};
    if (*type != 0) parameters = parametersOf(*type, *start, entry + 1, line);
    const std::vector<std::string> lines = linesOf(parameters, 64);
    first[1] = fmt::format("{:8}", counts_[3] + 1);
    second[3] = fmt::format("{:8}", lines.size());
    add('D', fmt::format("{}", fmt::join(first, "")));
    add('D', fmt::format("{}", fmt::join(second, "")));
    for (const std::string& data : lines) {
      std::string text;
      appendPadded(text, data, 64);
      add('P', fmt::format("{}{:8}", text, entry + 1));
    }
  }

  /// Whether each entry of a loop, whose counts fit, points to a list of the kind that it says.
  bool pointsToLists(const std::vector<std::string>& loop) const {
    const auto at = [&](std::size_t n) {
      return static_cast<long>(std::clamp(*numberOf(loop.at(n)), 0.0, 1e9));
    };
    for (long left = at(1), n = 2; left > 0; --left, n += 5 + 2 * at(n + 4)) {
      const long list = at(n + 1);
      if (list % 2 == 0 || list > std::ssize(in_[2])) return false;
      if (integerOf(fieldsOf(in_[2][list - 1])[0]) != (at(n) == 1 ? 502 : 504)) return false;
    }
    return true;
  }

  /// Those of the lines from `start` that point back to the directory's line `owner`.
  std::vector<std::string> parametersOf(long type, long start, std::size_t owner,
                                        std::size_t line) {
    const std::vector<Record>& records = in_[3];
    if (start < 1 || start > std::ssize(records)) failAt(line, "points to no parameters");
    std::string text;
    for (std::size_t n = start - 1; n < records.size(); ++n) {
      const std::string_view data = withoutEndBlanks(records[n].data);
      const std::size_t digits = data.find_last_not_of("0123456789") + 1;
      const std::size_t back = std::max(digits, std::max<std::size_t>(data.size(), 7) - 7);
      if (integerOf(data.substr(back)) != static_cast<long>(owner)) break;
      appendPadded(text, data.substr(0, back), 64);
    }
    Parameters reader(std::move(text), comma_, semicolon_);
    std::vector<std::string> parameters;
    for (std::string parameter; reader.next(parameter);) parameters.push_back(parameter);
    const std::size_t place = records[start - 1].line;
    if (!reader.ended() || integerOf(parameters[0]) != type) {
      failAt(place, fmt::format("does not begin the whole parameters of entity D{}", owner));
    }
    const bool geometry = type < 200 || (type > 500 && type < 600) || type == 408;
    if (geometry && !std::all_of(parameters.begin(), parameters.end(), numberOf)) {
      failAt(place, fmt::format("begins entity D{}, which has text in place of a number", owner));
    }
    if (!countsFit(type, parameters)) {
      failAt(place, fmt::format("begins entity D{}, which counts more than it holds", owner));
    }
    if (type == 508 && !pointsToLists(parameters)) {
      failAt(place, fmt::format("begins entity D{}, a loop whose edges are missing", owner));
    }
    const auto huge = [](const std::string& text) {
      return std::abs(*numberOf(text)) > largestCadNumber;
    };
    if (geometry && std::any_of(parameters.begin(), parameters.end(), huge)) {
      endless.insert(static_cast<int>(owner + 1) / 2);
    }
    return parameters;
  }

  Sections in_;
  char comma_ = ',', semicolon_ = ';';
  std::array<std::string, sectionLetters.size()> out_;
  std::array<std::size_t, sectionLetters.size()> counts_{};
};

}  // namespace

std::string regularIges(std::string_view text, std::set<int>* endless) {
  const Rewriter rewriter(text);
  if (endless != nullptr) *endless = rewriter.endless;
  return rewriter.text();
}

}  // namespace meso
