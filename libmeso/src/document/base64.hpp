// Doubles as text: base64 (RFC 4648) of little-endian IEEE 754.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace meso {

/// From 0 to 63, or -1 for a character that is no digit.
int base64Digit(char c);

std::string toBase64(std::span<const double> values);
/// Passes over white space. Empty unless the text is padded base64 of a whole number of doubles.
std::optional<std::vector<double>> fromBase64(std::string_view text);

}  // namespace meso
