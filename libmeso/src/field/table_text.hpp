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

struct CellNumber {
  double real = 0, imaginary = 0;
  bool complex = false;
  /// The decimal mark that the spelling shows or implies, or 0.
  char mark = '\0';
};

/// Also takes complex numbers, and marks between thousands. A number that `mayBeGrouped` has
/// decimals unless its mark is `thousands`.
std::optional<CellNumber> readCell(std::string_view cell, char thousands = '\0');
/// Whether the one mark of a number, such as 1,250 or 1.250, could part thousands.
bool mayBeGrouped(std::string_view cell);

/// Parts the words that are numbers of fixed width with no space between, such as
/// `79.410-0.11843E-02`.
void partRuns(std::vector<std::string_view>& words);

/// Whether this is such as the `f=50` of COMSOL's name `p @ t=0, f=50`.
bool isParameter(std::string_view text);

}  // namespace meso::field
