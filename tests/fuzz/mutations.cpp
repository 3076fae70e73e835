// Changes that reach deeper into a parser than those of single bytes. Each result is a whole file,
// which the command can be given as it is.
#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <random>
#include <vector>

#include "document/archive.hpp"
#include "fuzz.hpp"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t longest);

namespace meso::fuzz {
namespace {

constexpr std::array extremes{
    "0",          "1",           "2",          "3",          "-1",
    "-0",         "255",         "65536",      "2147483647", "-2147483648",
    "4294967295", "4294967296",  "1000000000", "30000000",   "9223372036854775807",
    "1e308",      "-1.7e308",    "1e154",      "1e38",       "-9223372036854775808",
    "1e-320",     "1e-160",      "1e-9",       "1e29",       "18446744073709551615",
    "1e999",      "1.000000001", "nan",        "-inf",       "6148914691236517206"};

std::string bigEndian(std::uint32_t number) {
  return {static_cast<char>(number >> 24), static_cast<char>(number >> 16),
          static_cast<char>(number >> 8), static_cast<char>(number)};
}

class Mutator {
 public:
  Mutator(std::size_t longest, unsigned seed) : longest_(longest), dice_(seed) {}

  std::size_t below(std::size_t count) { return dice_() % count; }

  void change(std::string& bytes) {
    const std::size_t way = below(8);
    if (bytes.empty() || way > 2 || !(way == 0 ? changeLine(bytes) : changeNumber(bytes))) {
      const std::size_t size = bytes.size();
      bytes.resize(std::max(size, longest_));
      auto* data = reinterpret_cast<std::uint8_t*>(bytes.data());
      bytes.resize(LLVMFuzzerMutate(data, size, bytes.size()));
    }
  }

  /// The name or the contents of one entry. False if the archive cannot be read or made.
  bool changeEntry(std::string& bytes) try {
    const Archive archive(bytes,
                          [](const std::string&, const std::string&) { return Diagnostic{}; });
    std::vector<std::pair<std::string, std::string>> entries;
    for (const auto& entry : archive.entries()) {
      if (entry.second.size > 4 * longest_) return false;
      entries.emplace_back(entry.first, archive.read(entry.first));
    }
    if (entries.empty()) return false;
    auto& entry = entries[below(entries.size())];
    change(below(16) == 0 ? entry.first : entry.second);
    const std::vector<std::pair<std::string_view, std::string_view>> views(entries.begin(),
                                                                           entries.end());
    bytes = zipOf(views, 1);
    return true;
  } catch (const Error&) {
    return false;
  }

  /// One chunk, or the pixels in it, with the checksums made right.
  bool changeChunk(std::string& bytes) {
    constexpr std::size_t signature = 8, frame = 12;
    std::vector<std::string> chunks;
    for (std::size_t at = signature; at + frame <= bytes.size();) {
      std::size_t length = 0;
      for (const unsigned char byte : bytes.substr(at, 4)) length = length << 8 | byte;
      if (length > bytes.size() - at - frame) break;
      chunks.push_back(bytes.substr(at + 4, 4 + length));
      at += frame + length;
    }
    if (chunks.empty()) return false;
    std::string& chosen = chunks[below(chunks.size())];
    std::string data = chosen.substr(4);
    const std::size_t size = data.size();
    if (!chosen.starts_with("IDAT") || !changeDeflated(data)) change(data);
    if (chosen.starts_with("IHDR")) data.resize(size);
    chosen = chosen.substr(0, 4) + data;

    bytes.resize(signature);
    for (const std::string& chunk : chunks) {
      bytes += bigEndian(chunk.size() - 4) + chunk +
               bigEndian(libdeflate_crc32(0, chunk.data(), chunk.size()));
    }
    return true;
  }

 private:
  bool changeNumber(std::string& text) {
    const std::size_t digit = text.find_first_of("0123456789", below(text.size()));
    if (digit == std::string::npos) return false;
    const std::size_t start = text.find_last_not_of("0123456789.-", digit) + 1;
    const std::size_t end = std::min(text.find_first_not_of("0123456789.", digit), text.size());
    text.replace(start, end - start,
                 below(2) ? extremes[below(extremes.size())] : std::to_string(below(30)));
    return true;
  }

  /// Drops, moves or repeats one.
  bool changeLine(std::string& text) {
    const auto startOfLine = [&] { return text.rfind('\n', below(text.size() + 1)) + 1; };
    const std::size_t start = startOfLine(), end = text.find('\n', start);
    if (end == std::string::npos) return false;
    const std::string line = text.substr(start, end + 1 - start);
    const std::size_t way = below(3);
    if (way < 2) text.erase(start, line.size());
    if (way > 0) text.insert(startOfLine(), line);
    return true;
  }

  bool changeDeflated(std::string& data) {
    static auto* const inflater = libdeflate_alloc_decompressor();
    static auto* const deflater = libdeflate_alloc_compressor(1);
    std::string plain(longest_, '\0');
    std::size_t size = 0;
    if (libdeflate_zlib_decompress(inflater, data.data(), data.size(), plain.data(), plain.size(),
                                   &size) != LIBDEFLATE_SUCCESS) {
      return false;
    }
    plain.resize(size);
    change(plain);
    data.resize(libdeflate_zlib_compress_bound(deflater, plain.size()));
    data.resize(
        libdeflate_zlib_compress(deflater, plain.data(), plain.size(), data.data(), data.size()));
    return true;
  }

  std::size_t longest_;
  std::mt19937 dice_;
};

}  // namespace

std::string mutated(std::string_view bytes, Wrapping wrapping, std::size_t longest, unsigned seed) {
  Mutator mutator(longest, seed);
  std::string result(bytes);
  const bool inside = mutator.below(8) > 0;
  if (inside && wrapping == Wrapping::zip && mutator.changeEntry(result)) return result;
  if (inside && wrapping == Wrapping::png && mutator.changeChunk(result)) return result;
  mutator.change(result);
  return result;
}

}  // namespace meso::fuzz
