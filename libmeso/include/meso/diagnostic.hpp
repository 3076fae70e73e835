// How faults reach the caller. The library never prints or exits.
#pragma once

#include <exception>
#include <string>
#include <vector>

namespace meso {

/// Lines and columns count from 1, columns in characters; 0 means unknown.
struct SourceLocation {
  std::string file;
  int line = 0;
  int column = 0;
};

enum class Severity { warning, error };

struct Diagnostic {
  Severity severity = Severity::error;
  /// Stable across releases; spec/diagnostics.md lists them.
  std::string code;
  std::string message;
  std::string hint;
  SourceLocation location;
};

using Diagnostics = std::vector<Diagnostic>;

bool hasErrors(const Diagnostics& diagnostics);

/// `file:line:column: error[code]: message`, without the hint and the unknown parts of the place.
std::string toString(const Diagnostic& diagnostic);

/// Thrown for bad input, a failed build or cancellation. Holds at least one error.
class Error : public std::exception {
 public:
  explicit Error(Diagnostics diagnostics);
  explicit Error(Diagnostic diagnostic);
  const Diagnostics& diagnostics() const { return diagnostics_; }
  const char* what() const noexcept override { return text_.c_str(); }

 private:
  Diagnostics diagnostics_;
  std::string text_;
};

}  // namespace meso
