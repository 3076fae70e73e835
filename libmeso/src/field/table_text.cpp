#include "field/table_text.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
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
  text.clear();
  text.reserve(bytes.size() + bytes.size() / 64);
  char* in = const_cast<char*>(bytes.data());
  std::size_t inLeft = bytes.size();
  for (bool more = true; more;) {
    std::array<char, 1 << 14> block;
    char* out = block.data();
    std::size_t outLeft = block.size();
    more = iconv(converter, &in, &inLeft, &out, &outLeft) == none && errno == E2BIG;
    text.append(block.data(), out);
  }
  iconv_close(converter);
  return inLeft == 0;
}

bool isUtf8(std::string_view bytes) {
  for (std::size_t n = 0; n < bytes.size();) {
    const auto lead = static_cast<unsigned char>(bytes[n++]);
    if (lead < 0x80) continue;
    const std::size_t more = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    if (lead < 0xc2 || lead > 0xf4 || more > bytes.size() - n) return false;
    char32_t code = lead & (0x3f >> more);
    for (const char c : bytes.substr(n, more)) {
      if ((c & 0xc0) != 0x80) return false;
      code = code << 6 | (c & 0x3f);
    }
    const char32_t least = more == 1 ? 0x80 : more == 2 ? 0x800 : 0x10000;
    if (code < least || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) return false;
    n += more;
  }
  return true;
}

/// Just past the quote that closes the one at `start`, or `none`. Two quotes stand for one.
std::size_t endOfQuote(std::string_view text, std::size_t start) {
  std::size_t quote = text.find('"', start + 1);
  while (quote != none && text.substr(quote, 2) == "\"\"") quote = text.find('"', quote + 2);
  return quote == none ? none : quote + 1;
}

/// Adds those within quoted cells to `lineEnds`.
std::size_t endOfLine(std::string_view text, int& lineEnds) {
  // A stray quote must not swallow rows: a cell with line ends is short, and closes as a cell does.
  constexpr std::size_t longestCell = 200;
  std::size_t end = 0;
  for (; end < text.size(); ++end) {
    if (text[end] > '"') continue;
    if (isLineEnd(text[end])) break;
    if (text[end] != '"' || (end > 0 && !isSeparator(text[end - 1]))) continue;
    const std::size_t after = endOfQuote(text.substr(0, end + longestCell), end);
    if (after == none) continue;
    if (after < text.size() && !isSeparator(text[after]) && !isLineEnd(text[after])) continue;
    const std::string_view cell = text.substr(end, after - end);
    lineEnds += static_cast<int>(std::count(cell.begin(), cell.end(), '\n'));
    end = after - 1;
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

/// For a plain number with a decimal comma, without allocating.
std::optional<double> readWithComma(std::string_view cell) {
  std::array<char, 40> text;
  if (cell.empty() || cell.size() > text.size() || cell.back() == ',') return std::nullopt;
  std::replace_copy(cell.begin(), cell.end(), text.begin(), ',', '.');
  return expr::readDecimal({text.data(), cell.size()});
}

/// A number whose whole part is in groups of three digits, or of two above a thousand as in India.
std::optional<CellNumber> readGrouped(std::string_view cell) {
  const std::size_t start = cell.find_first_of("0123456789");
  const std::size_t first = cell.find_first_not_of("0123456789", start);
  if (first == none || first - start > 3 || cell[start] == '0') return std::nullopt;
  for (const std::string_view mark : {",", ".", " ", "'", "\u2019", "\u00a0", "\u202f", "\u2009"}) {
    std::string plain(cell.substr(0, first));
    std::string_view rest = cell.substr(first);
    std::size_t digits = 0;
    while (rest.starts_with(mark)) {
      rest.remove_prefix(mark.size());
      digits = std::min(rest.find_first_not_of("0123456789"), rest.size());
      if (digits != 3 && (digits != 2 || mark != ",")) return std::nullopt;
      plain += rest.substr(0, digits);
      rest.remove_prefix(digits);
    }
    if (digits == 0) continue;
    const bool decimals = rest.starts_with('.') || rest.starts_with(',');
    const std::optional<double> number = readNumber(plain.append(rest));
    if (digits != 3 || !number || !(rest.empty() || decimals)) return std::nullopt;
    const char implied = mark == "," ? '.' : mark == "." ? ',' : '\0';
    return CellNumber{.real = *number, .mark = decimals ? rest[0] : implied};
  }
  return std::nullopt;
}

/// As COMSOL, MATLAB and NumPy write them: `1.5-2E-3i`, `2i` or `(1+2j)`.
std::optional<CellNumber> readComplex(std::string_view cell) {
  if (cell.starts_with('(') && cell.ends_with(')')) cell = cell.substr(1, cell.size() - 2);
  if (!cell.ends_with('i') && !cell.ends_with('j')) return std::nullopt;
  cell.remove_suffix(1);
  std::size_t sign = cell.find_last_of("+-");
  if (sign != none && sign > 0 && (cell[sign - 1] == 'e' || cell[sign - 1] == 'E')) {
    sign = cell.find_last_of("+-", sign - 1);
  }
  if (sign == none) sign = 0;
  const std::optional<double> real = sign == 0 ? 0.0 : readNumber(cell.substr(0, sign));
  const std::optional<double> imaginary = readNumber(cell.substr(sign));
  if (!real || !imaginary) return std::nullopt;
  return CellNumber{.real = *real, .imaginary = *imaginary, .complex = true};
}

/// Where the first number ends in a word of several that fill their fields, or `none`.
std::size_t endOfField(std::string_view word) {
  const std::size_t exponent = word.substr(0, 40).find_first_of("EeDd");
  for (std::size_t n = 1; n < std::min<std::size_t>(word.size(), 40); ++n) {
    if (word[n] == '-' && (isDigit(word[n - 1]) || word[n - 1] == '.')) {
      // Else it is an exponent without its letter.
      const std::size_t after = word.substr(0, n + 40).find_first_not_of("0123456789", n + 1);
      if (after != none && word[after] == '.') return n;
    }
    // In 1.5E+002.5E+00 one digit stands before each point.
    if (word[n] == '.' && exponent != none && n >= exponent + 5) return n - 1;
  }
  return none;
}

}  // namespace

std::optional<std::string_view> decodeText(std::string_view bytes, std::string& storage) {
  const bool wide = bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0');
  const bool bigEndian = bytes.starts_with("\xfe\xff") || (wide && bytes[0] == '\0');
  std::string_view text = bytes;
  if (bytes.starts_with(std::string_view("\xff\xfe\0\0", 4)) ||
      bytes.starts_with(std::string_view("\0\0\xfe\xff", 4))) {
    if (!convert(bytes, "UTF-32", storage)) return std::nullopt;
    text = storage;
  } else if (wide || bigEndian || bytes.starts_with("\xff\xfe")) {
    if (!convert(bytes, bigEndian ? "UTF-16BE" : "UTF-16LE", storage)) return std::nullopt;
    text = storage;
  } else if (!isUtf8(bytes)) {
    if (!convert(bytes, "WINDOWS-1252", storage) && !convert(bytes, "ISO-8859-1", storage)) {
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
  const char mark = line.empty() ? ' ' : line[0];
  if (mark != '#' && mark != '%' && mark != '!' && mark != '/') return std::nullopt;
  // Abaqus begins each row with the path of its results.
  const std::size_t firstCell = line.find_first_of(",;\t");
  if (mark == '/' && firstCell != none && trimmed(line.substr(0, firstCell)).ends_with(".odb")) {
    return std::nullopt;
  }
  // What a spreadsheet puts in place of a number must not hide its row.
  for (const char* fault :
       {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#WERT!", "#ZAHL!",
        "#BEZUG!", "#VALEUR!", "#NOMBRE!", "#\u00a1VALOR!", "#VALORE!"}) {
    if (line.starts_with(fault)) return std::nullopt;
  }
  return line.substr(std::min(line.find_first_not_of(line[0]), line.size()));
}

std::optional<Line> LineReader::next() {
  while (!rest_.empty()) {
    Line line{{}, number_++};
    line.text = rest_.substr(0, endOfLine(rest_, number_));
    rest_.remove_prefix(line.text.size());
    rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : rest_.empty() ? 0 : 1);
    // A form feed begins a page of a listing.
    if (line.text.starts_with('\f')) line.text.remove_prefix(1);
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
  // A spreadsheet pads lines with its own separator. One comma may end a whole number.
  if (line.ends_with(';') || line.ends_with(",,")) {
    line = line.substr(0, line.find_last_not_of(line.back()) + 1);
  }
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
  if (const std::optional<double> number = readWithComma(cell)) return number;
  if (const std::optional<double> number = expr::readDecimal(respelled(cell))) return number;
  const std::string word = lowerCase(cell.substr(cell.find_first_of("+-") == 0 ? 1 : 0));
  if (word == "nan") return expr::notANumber;
  if (word == "inf" || word == "infinity") return cell[0] == '-' ? -infinity : infinity;
  return std::nullopt;
}

bool mayBeGrouped(std::string_view cell) {
  cell.remove_prefix(std::min(cell.find_first_of("0123456789,."), cell.size()));
  if (cell.size() < 5 || cell.size() > 7 || cell[0] == '0') return false;
  const char mark = cell[cell.size() - 4];
  return (mark == ',' || mark == '.') &&
         std::count_if(cell.begin(), cell.end(), isDigit) + 1 == std::ssize(cell);
}

std::optional<CellNumber> readCell(std::string_view cell, char thousands) {
  char mark = '\0';
  for (const char c : cell) {
    if (c != '.' && c != ',') continue;
    mark = c;
    break;
  }
  if (mark != '\0' && mark == thousands && mayBeGrouped(cell)) return readGrouped(cell);
  // Ansys ends a whole number with the decimal mark. A point may outlive a change of the others.
  const bool whole = cell.size() > 1 && cell.back() == mark && cell.find(mark) + 1 == cell.size();
  if (whole && mark == ',') cell.remove_suffix(1);
  if (const std::optional<double> number = readNumber(cell)) {
    return CellNumber{.real = *number, .mark = whole && mark == '.' ? '\0' : mark};
  }
  if (std::optional<CellNumber> number = readGrouped(cell)) return number;
  return readComplex(cell);
}

void partRuns(std::vector<std::string_view>& words) {
  // A number that touches the one before fills its field, and no field is narrower.
  constexpr std::size_t narrowest = 7;
  std::vector<std::string_view> parted;
  for (const std::string_view word : words) {
    const std::size_t before = parted.size();
    bool numbers = true;
    for (std::string_view rest = word; numbers && !rest.empty();) {
      const std::string_view piece = rest.substr(0, endOfField(rest));
      numbers = piece.size() == word.size() ||
                (readNumber(piece) && (parted.size() == before || piece.size() >= narrowest));
      parted.push_back(piece);
      rest.remove_prefix(piece.size());
    }
    if (numbers && !word.empty()) continue;
    parted.resize(before);
    parted.push_back(word);
  }
  words = std::move(parted);
}

bool isParameter(std::string_view text) { return text.find('=') != none && text.find('@') == none; }

}  // namespace meso::field
