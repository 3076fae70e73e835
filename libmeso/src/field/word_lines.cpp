#include "field/word_lines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "field/table_text.hpp"

namespace meso::field {
namespace {

std::optional<std::ptrdiff_t> readInteger(std::string_view digits) {
  if (digits.starts_with('+')) digits.remove_prefix(1);
  std::ptrdiff_t value = 0;
  const char* end = digits.data() + digits.size();
  const auto result = std::from_chars(digits.data(), end, value);
  return result.ec == std::errc() && result.ptr == end ? std::optional(value) : std::nullopt;
}

bool endsLine(char c) { return c == '\n' || c == '\r'; }

/// A no-break space counts as one.
std::size_t blankAt(const char* at, const char* end) {
  if (static_cast<unsigned char>(*at) <= ' ') return 1;
  return *at == '\xc2' && at + 1 != end && at[1] == '\xa0' ? 2 : 0;
}

}  // namespace

bool WordLines::takeLine() {
  const std::size_t before = words_.size();
  const char *at = rest_.data(), *end = at + rest_.size();
  while (at != end && !endsLine(*at) && *at != '#') {
    if (const std::size_t blank = blankAt(at, end)) {
      at += blank;
      continue;
    }
    const char* start = at++;
    // Windows prints a number that is none as 1.#QNAN or 1.#IND.
    const auto beginsComment = [&] {
      return *at == '#' && !(at[-1] == '.' && at + 1 != end && at[1] >= 'I' && at[1] <= 'S');
    };
    while (at != end && (*at > '#' || (blankAt(at, end) == 0 && !beginsComment()))) ++at;
    words_.emplace_back(start, at - start);
  }
  if (words_.size() > before) endsWithinLine_ = at == end;
  at = std::find_if(at, end, endsLine);
  if (before == 0) line_ = {rest_.data(), at};
  rest_ = {at, end};
  rest_.remove_prefix(rest_.starts_with("\r\n") ? 2 : std::min<std::size_t>(1, rest_.size()));
  ++taken_;
  if (words_.size() == before || !words_.back().ends_with('\\')) return false;
  words_.back().remove_suffix(1);
  if (words_.back().empty()) words_.pop_back();
  const std::size_t next = rest_.find_first_not_of(" \t");
  return next != std::string::npos && !((rest_[next] | 0x20) >= 'a' && (rest_[next] | 0x20) <= 'z');
}

bool WordLines::next() {
  words_.clear();
  while (words_.empty() && !rest_.empty()) {
    lineNumber_ = taken_ + 1;
    for (bool continued = true; continued;) continued = takeLine();
  }
  return !words_.empty();
}

std::string_view WordLines::argument() const {
  const std::string_view after(words_[0].data() + words_[0].size(), line_.data() + line_.size());
  return trimmed(after.substr(0, std::min(after.find(" # "), after.find("\t#"))));
}

double WordLines::number(std::string_view word) const {
  const std::optional<double> value = readNumber(word);
  if (!value || !std::isfinite(*value)) {
    refuse(fmt::format("'{}' is not a finite number", word.substr(0, 40)));
  }
  return *value;
}

std::size_t WordLines::count(std::string_view word, std::string_view what) const {
  const std::optional<std::ptrdiff_t> value = readInteger(word);
  if (!value || *value < 0) refuse(fmt::format("'{}' is not {}", word.substr(0, 40), what));
  return static_cast<std::size_t>(*value);
}

std::size_t WordLines::objVertex(std::string_view word, std::size_t seen) const {
  const std::string_view digits(word.begin(), std::find(word.begin(), word.end(), '/'));
  const std::ptrdiff_t index = readInteger(digits).value_or(0);
  const auto before = static_cast<std::ptrdiff_t>(seen);
  if (index == 0 || index < -before) {
    refuse(fmt::format("'{}' is not the number of a vertex", word.substr(0, 40)),
           "Vertices count from 1, or back from -1 for the latest.");
  }
  return static_cast<std::size_t>(index > 0 ? index - 1 : before + index);
}

void WordLines::refuseAt(int line, std::string message, std::string hint) const {
  fail(code_, {name_, line, line > 0 ? 1 : 0}, std::move(message), std::move(hint));
}

}  // namespace meso::field
