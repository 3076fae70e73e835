#include "field/result_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <limits>

#include "expression/syntax.hpp"
#include "field/table_text.hpp"
#include "meso/math.hpp"

namespace meso::field {
namespace {

bool isWhite(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool isControl(char c) { return (c >= 0 && c < ' ') || c == '\x7f'; }

}  // namespace

void ResultFile::refuse(std::size_t offset, std::string message, std::string hint,
                        Code code) const {
  const std::string_view before = bytes.substr(0, offset);
  SourceLocation place{name};
  if (before.find('\0') == std::string_view::npos) {
    const std::ptrdiff_t line = 1 + std::count(before.begin(), before.end(), '\n');
    place.line = static_cast<int>(std::min<std::ptrdiff_t>(line, std::numeric_limits<int>::max()));
  } else {
    message += fmt::format(", at byte {}", before.size());
  }
  fail(code, std::move(place), std::move(message),
       hint.empty() ? "Export the results again." : std::move(hint));
}

void ResultFile::refuseEnd(std::string_view what) const {
  refuse(bytes.size() - (bytes.ends_with('\n') ? 1 : 0), fmt::format("the file ends in {}", what),
         "It was cut short. Copy or export it again.");
}

std::string_view withoutMark(std::string_view bytes, std::string& storage) {
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) {
    return decodeText(bytes, storage).value_or(bytes);
  }
  return bytes.substr(bytes.starts_with("\ufeff") ? 3 : 0);
}

std::string_view takeLine(std::string_view& text) {
  const auto* const end =
      std::find_if(text.begin(), text.end(), [](char c) { return c == '\n' || c == '\r'; });
  const std::string_view line = text.substr(0, end - text.begin());
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : text.empty() ? 0 : 1);
  return line;
}

std::string_view takeWord(std::string_view& text) {
  std::size_t start = 0;
  while (start < text.size() && isWhite(text[start])) ++start;
  std::size_t end = start;
  while (end < text.size() && !isWhite(text[end])) ++end;
  const std::string_view word = text.substr(start, end - start);
  text.remove_prefix(end);
  return word;
}

std::string printable(std::string_view bytes) {
  // The space keeps the first bytes from passing for a byte-order mark.
  std::string text = " " + std::string(bytes), storage;
  std::replace_if(text.begin(), text.end(), isControl, ' ');
  return std::string(trimmed(decodeText(text, storage).value_or("")));
}

std::string inQuotes(std::string_view bytes) {
  constexpr std::size_t longest = 60;
  return fmt::format("'{}{}'", printable(bytes.substr(0, longest)),
                     bytes.size() > longest ? "..." : "");
}

std::optional<double> printedNumber(std::string_view word) {
  if (const std::optional<double> number = expr::readDecimal(word)) return number;
  if (word.empty() || word.size() > 100 || word.find(',') != std::string_view::npos) return {};
  const std::string lower = lowerCase(word.substr(word[0] == '-' || word[0] == '+' ? 1 : 0));
  if (lower.starts_with("1.#inf")) return word[0] == '-' ? -infinity : infinity;
  if (lower.starts_with("1.#") || lower.starts_with("nan(")) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  return readNumber(word);
}

std::optional<std::int64_t> wholeNumber(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  std::int64_t number = 0;
  const auto [end, status] = std::from_chars(word.data(), word.data() + word.size(), number);
  const bool whole = status == std::errc() && end == word.data() + word.size();
  return whole ? std::optional(number) : std::nullopt;
}

std::uint64_t unsignedIn(std::string_view bytes, bool bigEndian) {
  std::uint64_t bits = 0;
  for (std::size_t n = 0; n < bytes.size(); ++n) {
    bits = bits << 8 | static_cast<unsigned char>(bytes[bigEndian ? n : bytes.size() - 1 - n]);
  }
  return bits;
}

double numberIn(const char* bytes, NumberType type, bool bigEndian) {
  const std::uint64_t bits = unsignedIn({bytes, type.size}, bigEndian);
  if (type.kind == NumberType::Kind::unsignedWhole) return static_cast<double>(bits);
  if (type.kind == NumberType::Kind::signedWhole) {
    const std::size_t spare = 64 - 8 * type.size;
    return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
  }
  return type.size == 8 ? std::bit_cast<double>(bits)
                        : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
}

}  // namespace meso::field
