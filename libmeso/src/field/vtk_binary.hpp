// The bytes of one array of a VTK XML file: raw or in base64, and whole or in compressed blocks.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "field/vtk.hpp"

namespace meso::field::vtk {

enum class Compressor { none, zlib, lz4, lzma };

struct BinaryLayout {
  bool bigEndian = false;
  /// Of each number of a header.
  std::size_t headerSize = 4;
  Compressor compressor = Compressor::none;
};

class BinaryArray {
 public:
  /// Reads the header at the start of `data`, and checks that the rest can hold what it promises.
  /// `what` names the array in faults.
  BinaryArray(std::string_view data, bool base64, const BinaryLayout& layout, const Place& place,
              std::string what);

  /// In bytes.
  std::uint64_t size() const { return size_; }
  std::uint64_t storedSize() const { return stored_; }

  /// Hands over the first `wanted` bytes, in parts that are multiples of `unit`. Only once.
  void read(std::uint64_t wanted, std::size_t unit,
            const std::function<void(std::string_view)>& consume);

 private:
  /// Valid until the next call.
  std::string_view take(std::uint64_t count);
  void decode(std::size_t count);
  std::uint64_t headerNumber();
  [[noreturn]] void refuseEnd() const;

  std::string_view rest_;
  bool base64_;
  BinaryLayout layout_;
  Place place_;
  std::string what_;
  std::uint64_t size_ = 0, stored_ = 0, blockSize_ = 0;
  std::vector<std::uint64_t> storedBlocks_;
  /// From base64. Its first `taken_` bytes are used up.
  std::string decoded_;
  std::size_t taken_ = 0;
};

}  // namespace meso::field::vtk
