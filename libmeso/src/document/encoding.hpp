// From the bytes of an XML file to its characters.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "meso/diagnostic.hpp"

namespace meso::xml {

/// UTF-8 with line feeds and no byte-order mark. A mark outranks the declared encoding, since
/// editors change the one and leave the other. Throws `malformed-xml` for bytes that are not of the
/// encoding and for characters that XML forbids.
std::string decode(std::string_view bytes, const std::string& file);

/// Empty if the bytes are not of that encoding, or iconv does not know it.
std::optional<std::string> toUtf8(std::string_view bytes, const std::string& encoding);

/// Reads one character of UTF-8 and moves `offset` past it. Empty, without moving, for bad bytes.
std::optional<char32_t> nextCharacter(std::string_view text, std::size_t& offset);
void appendCharacter(std::string& text, char32_t character);
bool isCharacter(char32_t character);
/// The offset of the first byte that does not begin a character of XML in UTF-8, or npos.
std::size_t findBadCharacter(std::string_view text);

inline constexpr std::string_view whiteSpace = " \t\n\r";
std::string_view trimmed(std::string_view text);

/// Finds lines and columns in decoded text; in constant time each if asked in rising order.
class Locator {
 public:
  Locator(std::string_view text, std::string file) : text_(text), place_{std::move(file), 1, 1} {}
  SourceLocation at(std::size_t offset);

 private:
  std::string_view text_;
  std::size_t offset_ = 0;
  SourceLocation place_;
};

}  // namespace meso::xml
