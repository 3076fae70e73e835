// The lines, cells and numbers of a table in text.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace meso::field {

/// Stands for any run of spaces and tabs.
inline constexpr char blanks = ' ';

/// The text in UTF-8, without a byte-order mark; in `storage` if it had to be converted from UTF-16
/// or Windows-1252. Nothing if the bytes are no text.
std::optional<std::string_view> decodeText(std::string_view bytes, std::string& storage);

struct Line {
  /// Without its end.
  std::string_view text;
  int number = 0;

  /// What follows the mark, if it is a comment.
  std::optional<std::string_view> comment() const;
};

/// Gives the lines that hold more than separators. A quoted cell may hold line ends.
class LineReader {
 public:
  explicit LineReader(std::string_view text) : rest_(text) {}
  std::optional<Line> next();

 private:
  std::string_view rest_;
  int number_ = 1;
};

/// Without spaces, tabs and no-break spaces at either end.
std::string_view trimmed(std::string_view text);
std::string lowerCase(std::string_view text);

/// Replaces `cells` by views into the line, without padding, outer quotes and empty cells at the
/// end.
void splitCells(std::string_view line, char separator, std::vector<std::string_view>& cells);

/// With a point or a comma as the decimal mark. Takes Fortran's exponents, `nan` and `inf`.
std::optional<double> readNumber(std::string_view cell);

}  // namespace meso::field
