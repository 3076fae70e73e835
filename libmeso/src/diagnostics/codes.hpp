// Makes diagnostics from the table in codes.def.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "meso/diagnostic.hpp"

namespace meso {

enum class Code {
#define MESO_CODE(name, ...) name,
#include "diagnostics/codes.def"
#undef MESO_CODE
};

struct CodeInfo {
  std::string_view code;
  Severity severity;
  std::string_view meaning, hint;
};

/// In the order of Code.
std::span<const CodeInfo> codeTable();

/// An empty `hint` takes the table's.
Diagnostic diagnose(Code code, SourceLocation location, std::string message, std::string hint = {});

/// Throws the diagnostic as an Error.
[[noreturn]] void fail(Code code, SourceLocation location, std::string message,
                       std::string hint = {});

/// "Did you mean 'x'?" for the known name nearest to `name`, or empty if none is near.
std::string suggestion(std::string_view name, const std::vector<std::string>& known);

}  // namespace meso
