// What the targets of the fuzzer and its mutations share. README.md describes both.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace meso::fuzz {

/// A file that few changes of bytes would leave readable is changed inside its wrapping.
enum class Wrapping { none, zip, png };

/// Longer than `longest` only if it should not be used.
std::string mutated(std::string_view bytes, Wrapping wrapping, std::size_t longest, unsigned seed);

}  // namespace meso::fuzz
