#include "field/table_text.hpp"

#include <iconv.h>

#include <algorithm>
#include <cstdint>

#include "expression/syntax.hpp"
#include "expression/tape.hpp"

namespace meso::field {
namespace {

constexpr std::size_t none = std::string_view::npos;

bool isBlank(char c) { return c == ' ' || c == '\t'; }
bool isDigit(char c) { return c >= '0' && c <= '9'; }
bool isLineEnd(char c) { return c == '\n' || c == '\r'; }
bool isSeparator(char c) { return c == ',' || c == ';' || c == '\t' || c == '|'; }

/// To UTF-8. False if the bytes are not in that encoding.
bool convert(std::string_view bytes, const char* encoding, std::string& text) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return false;
  // No byte of these encodings takes more than three.
  text.resize(3 * bytes.size());
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t inLeft = bytes.size(), outLeft = text.size();
  iconv(converter, &in, &inLeft, &out, &outLeft);
  iconv_close(converter);
  text.resize(text.size() - outLeft);
  return inLeft == 0;
}

/// Just past the quote that closes the one at `start`, or `none`. Two quotes stand for one.
std::size_t endOfQuote(std::string_view text, std::size_t start) {
  std::size_t quote = text.find('"', start + 1);
  while (quote != none && text.substr(quote, 2) == "\"\"") quote = text.find('"', quote + 2);
  return quote == none ? none : quote + 1;
}

std::size_t endOfLine(std::string_view text) {
  // A stray quote must not swallow rows: a cell with line ends is short, and closes as a cell does.
  constexpr std::size_t longestCell = 200;
  std::size_t end = 0;
  for (; end < text.size() && !isLineEnd(text[end]); ++end) {
    if (text[end] != '"' || (end > 0 && !isSeparator(text[end - 1]))) continue;
    const std::size_t after = endOfQuote(text.substr(0, end + longestCell), end);
    if (after == none) continue;
    if (after == text.size() || isSeparator(text[after]) || isLineEnd(text[after])) end = after - 1;
  }
  return end;
}

/// The number in the spelling of expressions.
std::string respelled(std::string_view cell) {
  std::string text = lowerCase(cell);
  for (const std::string_view minus : {"\u2212", "\u2013"}) {
    if (text.starts_with(minus)) text.replace(0, minus.size(), "-");
  }
  if (!text.ends_with(',')) std::replace(text.begin(), text.end(), ',', '.');
  std::replace(text.begin(), text.end(), 'd', 'e');
  // Fortran leaves the letter out before an exponent of three digits.
  const std::size_t sign = text.find_last_of("+-");
  if (sign != none && sign + 4 == text.size() && text.find('.') < sign && isDigit(text[sign - 1])) {
    text.insert(sign, "e");
  }
  return text;
}

}  // namespace

std::optional<std::string_view> decodeText(std::string_view bytes, std::string& storage) {
  const bool wide = bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0');
  const bool bigEndian = bytes.starts_with("\xfe\xff") || (wide && bytes[0] == '\0');
  std::string_view text = bytes;
  if (wide || bigEndian || bytes.starts_with("\xff\xfe")) {
    if (!convert(bytes, bigEndian ? "UTF-16BE" : "UTF-16LE", storage)) return std::nullopt;
    text = storage;
  } else if (std::any_of(bytes.begin(), bytes.end(), [](char c) { return (c & 0x80) != 0; })) {
    if (!convert(bytes, "UTF-8", storage) && !convert(bytes, "WINDOWS-1252", storage) &&
        !convert(bytes, "ISO-8859-1", storage)) {
      return std::nullopt;
    }
    text = storage;
  }
  while (text.starts_with("\ufeff")) text.remove_prefix(3);
  // DOS ends a file with this character.
  if (text.ends_with('\x1a')) text.remove_suffix(1);
  if (text.find('\0') != none) return std::nullopt;
  return text;
}

std::optional<std::string_view> Line::comment() const {
  const std::string_view line = trimmed(text);
  if (line.find_first_of("#%!/") != 0) return std::nullopt;
  // What a spreadsheet puts in place of a number must not hide its row.
  for (const char* fault : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}) {
    if (line.starts_with(fault)) return std::nullopt;
  }
  return line.substr(std::min(line.find_first_not_of(line[0]), line.size()));
}

std::optional<Line> LineReader::next() {
  while (!rest_.empty()) {
    const Line line{rest_.substr(0, endOfLine(rest_)), number_};
    rest_.remove_prefix(line.text.size());
    rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : rest_.empty() ? 0 : 1);
    number_ += 1 + std::count(line.text.begin(), line.text.end(), '\n');
    if (line.text.find_first_not_of(" \t,;|\"") != none) return line;
  }
  return std::nullopt;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view noBreak = "\u00a0";
  while (!text.empty() && (isBlank(text.front()) || text.starts_with(noBreak))) {
    text.remove_prefix(isBlank(text.front()) ? 1 : noBreak.size());
  }
  while (!text.empty() && (isBlank(text.back()) || text.ends_with(noBreak))) {
    text.remove_suffix(isBlank(text.back()) ? 1 : noBreak.size());
  }
  return text;
}

std::string lowerCase(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return result;
}

void splitCells(std::string_view line, char separator, std::vector<std::string_view>& cells) {
  const auto parts = [&](char c) { return separator == blanks ? isBlank(c) : c == separator; };
  cells.clear();
  for (std::size_t start = 0; start < line.size();) {
    while (start < line.size() && isBlank(line[start]) &&
           (separator == blanks || line[start] != separator)) {
      ++start;
    }
    const std::size_t closed = line.substr(start, 1) == "\"" ? endOfQuote(line, start) : none;
    std::size_t end = closed == none ? start : closed;
    while (end < line.size() && !parts(line[end])) ++end;
    std::string_view cell = trimmed(line.substr(start, end - start));
    if (start + cell.size() == closed) cell = trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
    start = end + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

std::optional<double> readNumber(std::string_view cell) {
  if (const std::optional<double> number = expr::readDecimal(cell)) return number;
  if (const std::optional<double> number = expr::readDecimal(respelled(cell))) return number;
  const std::string word = lowerCase(cell.substr(cell.find_first_of("+-") == 0 ? 1 : 0));
  if (word == "nan") return expr::notANumber;
  if (word == "inf" || word == "infinity") return cell[0] == '-' ? -infinity : infinity;
  return std::nullopt;
}

}  // namespace meso::field
