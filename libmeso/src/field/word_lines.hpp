// The lines of words that OBJ, OFF and PLY files are made of.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "diagnostics/codes.hpp"

namespace meso::field {

/// `#` begins a comment. `\` at the end of a line joins it to the next, unless that begins with a
/// letter: names and paths can end in that byte too.
class WordLines {
 public:
  /// `text` is decoded, and must outlive this. Faults have the given code and are placed in `name`.
  WordLines(std::string_view text, std::string name, Code code)
      : rest_(text), name_(std::move(name)), code_(code) {}

  /// Moves to the next line that has words. False at the end.
  bool next();
  /// Valid until `next`.
  std::span<const std::string_view> words() const { return words_; }
  int lineNumber() const { return lineNumber_; }
  /// What follows the first word, up to a `#` after a space: a name, which can hold both.
  std::string_view argument() const;
  /// Whether the text stops in the line that had the last words, as one that is cut short does.
  bool endsWithinLine() const { return endsWithinLine_; }

  /// A finite number.
  double number(std::string_view word) const;
  /// A whole number that is not negative. `what` names it in a fault.
  std::size_t count(std::string_view word, std::string_view what) const;
  /// Counted from 0, from OBJ's `v`, `v/vt` or `v/vt/vn` after `seen` vertices. It may be one that
  /// comes later.
  std::size_t objVertex(std::string_view word, std::size_t seen) const;

  [[noreturn]] void refuse(std::string message, std::string hint = {}) const {
    refuseAt(lineNumber_, std::move(message), std::move(hint));
  }
  /// Line 0 is the whole file.
  [[noreturn]] void refuseAt(int line, std::string message, std::string hint = {}) const;

 private:
  /// Adds its words, and tells whether the next line goes on with it.
  bool takeLine();

  std::string_view rest_, line_;
  std::string name_;
  Code code_;
  int lineNumber_ = 0, taken_ = 0;
  bool endsWithinLine_ = false;
  std::vector<std::string_view> words_;
};

}  // namespace meso::field
