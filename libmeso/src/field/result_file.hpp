// What the readers of VTK and CalculiX files share: places, words and binary numbers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "diagnostics/codes.hpp"

namespace meso::field {

/// The bytes of a file that mixes text with binary data.
struct ResultFile {
  std::string name;
  std::string_view bytes;

  /// Names the line, or after binary data the byte.
  [[noreturn]] void refuse(std::size_t offset, std::string message, std::string hint = {},
                           Code code = Code::badField) const;
  /// `what` is what the file ends in.
  [[noreturn]] void refuseEnd(std::string_view what) const;
};

/// Without a byte-order mark; in `storage` if the mark was that of UTF-16.
std::string_view withoutMark(std::string_view bytes, std::string& storage);

/// Removes the first line, and gives it without its end.
std::string_view takeLine(std::string_view& text);
/// Removes the first word and the white space before it. Empty at the end.
std::string_view takeWord(std::string_view& text);

/// Valid UTF-8 with no control characters.
std::string printable(std::string_view bytes);
/// The same in quotes, and short enough for a message.
std::string inQuotes(std::string_view bytes);

/// As C, Fortran or Microsoft's C print it, NaN and infinity too.
std::optional<double> printedNumber(std::string_view word);
std::optional<std::int64_t> wholeNumber(std::string_view word);

struct NumberType {
  enum class Kind { signedWhole, unsignedWhole, real };
  Kind kind = Kind::real;
  std::size_t size = 8;
};

/// Stands for a number that is negative, not whole, or too large to be an index.
inline constexpr std::uint32_t noIndex = 0xffffffff;

inline void append(std::vector<double>& list, double number) { list.push_back(number); }
inline void append(std::vector<std::uint32_t>& list, double number) {
  const bool fits = number >= 0 && number < noIndex && static_cast<std::uint32_t>(number) == number;
  list.push_back(fits ? static_cast<std::uint32_t>(number) : noIndex);
}

/// Of up to eight bytes.
std::uint64_t unsignedIn(std::string_view bytes, bool bigEndian);
double numberIn(const char* bytes, NumberType type, bool bigEndian);

/// Appends each number that the bytes hold.
template <class T>
void appendBinary(std::vector<T>& list, std::string_view bytes, NumberType type, bool bigEndian) {
  for (std::size_t at = 0; at + type.size <= bytes.size(); at += type.size) {
    append(list, numberIn(bytes.data() + at, type, bigEndian));
  }
}

}  // namespace meso::field
