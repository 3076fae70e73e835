#include "field/vtk_binary.hpp"

#include <fmt/core.h>
#include <libdeflate.h>
#include <lz4.h>
#include <lzma.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <new>

#include "document/base64.hpp"
#include "document/limits.hpp"

namespace meso::field::vtk {
namespace {

/// A little more than each method can reach on a run of equal bytes.
std::uint64_t greatestRatio(Compressor compressor) {
  return compressor == Compressor::zlib ? 1040 : compressor == Compressor::lz4 ? 260 : 8000;
}

class Inflater {
 public:
  explicit Inflater(Compressor compressor) : compressor_(compressor) {
    if (compressor != Compressor::zlib) return;
    zlib_.reset(libdeflate_alloc_decompressor());
    if (!zlib_) throw std::bad_alloc();
  }

  /// False unless the block unpacks to exactly `size` bytes.
  bool inflate(std::string_view block, char* to, std::size_t size) const {
    if (compressor_ == Compressor::zlib) {
      return libdeflate_zlib_decompress(zlib_.get(), block.data(), block.size(), to, size,
                                        nullptr) == LIBDEFLATE_SUCCESS;
    }
    if (compressor_ == Compressor::lz4) {
      return std::max(block.size(), size) <= std::numeric_limits<int>::max() &&
             LZ4_decompress_safe(block.data(), to, static_cast<int>(block.size()),
                                 static_cast<int>(size)) == static_cast<int>(size);
    }
    // The strongest preset has a dictionary of 64 MiB.
    std::uint64_t memory = 128 * limits::mebibyte;
    std::size_t read = 0, written = 0;
    return lzma_stream_buffer_decode(
               &memory, 0, nullptr, reinterpret_cast<const std::uint8_t*>(block.data()), &read,
               block.size(), reinterpret_cast<std::uint8_t*>(to), &written, size) == LZMA_OK &&
           written == size;
  }

 private:
  Compressor compressor_;
  std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> zlib_{
      nullptr, libdeflate_free_decompressor};
};

}  // namespace

BinaryArray::BinaryArray(std::string_view data, bool base64, const BinaryLayout& layout,
                         const Place& place, std::string what)
    : rest_(data), base64_(base64), layout_(layout), place_(place), what_(std::move(what)) {
  const std::uint64_t first = headerNumber();
  if (layout.compressor == Compressor::none) {
    size_ = first;
    // Some writers count the header too, or the characters of base64.
    stored_ = std::min<std::uint64_t>(first, rest_.size() + 2);
    return;
  }
  if (first == 0) return;
  blockSize_ = headerNumber();
  const std::uint64_t last = headerNumber();
  const double size = static_cast<double>(first - 1) * static_cast<double>(blockSize_) +
                      static_cast<double>(last == 0 ? blockSize_ : last);
  if (size > static_cast<double>(limits::unpackedBytes)) {
    place.file.refuse(place.offset,
                      fmt::format("{} unpacks to {:.0f} bytes, and the limit is {}", what_, size,
                                  limits::unpackedBytes),
                      "Export a coarser mesh, or a part of it.", Code::tooLarge);
  }
  size_ = static_cast<std::uint64_t>(size);
  if (last > blockSize_) place.refuse(fmt::format("the header of {} is damaged", what_));
  for (std::uint64_t n = 0; n < first; ++n) {
    const std::uint64_t stored = storedBlocks_.emplace_back(headerNumber());
    if (stored > data.size() - stored_) refuseEnd();
    stored_ += stored;
    if (std::min(blockSize_, size_ - n * blockSize_) > stored * greatestRatio(layout.compressor)) {
      place.refuse(fmt::format("block {} of {} is too short for its size", n + 1, what_));
    }
    if (stored == 0 && first > 1) place.refuse(fmt::format("the header of {} is damaged", what_));
  }
}

void BinaryArray::read(std::uint64_t wanted, std::size_t unit,
                       const std::function<void(std::string_view)>& consume) {
  if (layout_.compressor == Compressor::none) {
    for (std::uint64_t done = 0; done < wanted; done += limits::mebibyte) {
      consume(take(std::min(limits::mebibyte, wanted - done)));
    }
    return;
  }
  const Inflater inflater(layout_.compressor);
  // Not cleared, so that a block which only claims to be large touches no memory.
  const std::unique_ptr<char[]> buffer(new char[std::min(blockSize_, size_) + unit]);
  std::size_t held = 0;
  for (std::size_t n = 0; wanted > 0; ++n) {
    const std::size_t size = std::min(blockSize_, size_ - n * blockSize_);
    if (!inflater.inflate(take(storedBlocks_[n]), &buffer[held], size)) {
      place_.refuse(fmt::format("block {} of {} is damaged, and does not unpack", n + 1, what_));
    }
    held += size;
    const std::size_t whole = std::min<std::uint64_t>(held - held % unit, wanted);
    consume({buffer.get(), whole});
    wanted -= whole;
    held -= whole;
    if (wanted > 0 && whole > 0) std::copy_n(&buffer[whole], held, buffer.get());
  }
}

std::string_view BinaryArray::take(std::uint64_t count) {
  if (count > rest_.size() + decoded_.size() - taken_) refuseEnd();
  if (!base64_) {
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }
  decoded_.erase(0, taken_);
  decode(count);
  taken_ = count;
  return std::string_view(decoded_).substr(0, count);
}

/// Padding may stand anywhere, as a header can be encoded apart from its data.
void BinaryArray::decode(std::size_t count) {
  std::size_t size = decoded_.size(), at = 0;
  decoded_.resize(std::max(size, count + 2));
  while (size < count) {
    std::uint32_t group = 0;
    int digits = 0;
    while (digits < 4 && at < rest_.size()) {
      const char c = rest_[at++];
      if (const int digit = base64Digit(c); digit >= 0) {
        group |= digit << (18 - 6 * digits++);
      } else if (c == '=') {
        if (digits > 0) break;
      } else if (c != ' ' && c != '\n' && c != '\r' && c != '\t') {
        place_.refuse(fmt::format("{} has a character that is not base64", what_));
      }
    }
    if (digits < 2) refuseEnd();
    for (int n = 1; n < digits; ++n) decoded_[size++] = static_cast<char>(group >> (24 - 8 * n));
  }
  decoded_.resize(size);
  rest_.remove_prefix(at);
}

std::uint64_t BinaryArray::headerNumber() {
  return unsignedIn(take(layout_.headerSize), layout_.bigEndian);
}

void BinaryArray::refuseEnd() const {
  place_.refuse(fmt::format("the data of {} ends before the size that it declares", what_));
}

}  // namespace meso::field::vtk
