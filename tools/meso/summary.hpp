// Pieces of results that several subcommands share. Lengths come in millimetres and leave in
// `unit`.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "command.hpp"
#include "files.hpp"
#include "meso/build.hpp"

namespace meso::cli {

/// A line of two columns.
void addRow(Result& result, std::string_view label, std::string_view text);

/// "1,234,567", rounded to a whole number.
std::string countText(double count);
/// "12.3 MB".
std::string bytesText(double bytes);
std::string joined(const std::vector<std::string>& words);

Bounds inUnit(const Bounds& bounds, Unit unit);
std::string boundsText(const Bounds& bounds);
/// The lowest corner, then the highest.
List boundsValue(const Bounds& bounds);

/// The names and sizes of files just written.
void addOutputs(Result& result, const Paths& outputs);
void addReport(Result& result, const Report& report, Unit unit);

}  // namespace meso::cli
