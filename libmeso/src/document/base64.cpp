#include "document/base64.hpp"

#include <array>
#include <bit>
#include <cstdint>

#include "document/encoding.hpp"

namespace meso {
namespace {

constexpr std::string_view digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

constexpr std::array<int, 256> digitValues = [] {
  std::array<int, 256> values{};
  values.fill(-1);
  for (int i = 0; i < 64; ++i) values[static_cast<unsigned char>(digits[i])] = i;
  return values;
}();

}  // namespace

int base64Digit(char c) { return digitValues[static_cast<unsigned char>(c)]; }

std::string toBase64(std::span<const double> values) {
  std::string text;
  unsigned pending = 0;
  int bits = 0;
  for (const double value : values) {
    for (int shift = 0; shift < 64; shift += 8) {
      pending = pending << 8 | (std::bit_cast<std::uint64_t>(value) >> shift & 0xFF);
      for (bits += 8; bits >= 6; bits -= 6) text += digits[pending >> (bits - 6) & 63];
    }
  }
  if (bits > 0) text += digits[pending << (6 - bits) & 63];
  text.append((4 - text.size() % 4) % 4, '=');
  return text;
}

std::optional<std::vector<double>> fromBase64(std::string_view text) {
  std::vector<double> values;
  std::uint64_t value = 0;
  unsigned pending = 0;
  int bits = 0, shift = 0;
  std::size_t padding = 0;
  for (const char c : text) {
    const int digit = digitValues[static_cast<unsigned char>(c)];
    if (digit < 0 || padding > 0) {
      if (c != '=' && xml::whiteSpace.find(c) == std::string_view::npos) return {};
      padding += c == '=';
      continue;
    }
    pending = pending << 6 | digit;
    bits += 6;
    if (bits < 8) continue;
    bits -= 8;
    value |= std::uint64_t{pending >> bits & 0xFF} << shift;
    shift = (shift + 8) % 64;
    if (shift > 0) continue;
    values.push_back(std::bit_cast<double>(value));
    value = 0;
  }
  // Each `=` stands for two unused bits of the last digit, which are zero.
  const bool padded = bits < 6 && padding == static_cast<std::size_t>(bits / 2);
  if (shift > 0 || !padded || (pending & ((1U << bits) - 1)) != 0) return {};
  return values;
}

}  // namespace meso
