// PNG images as fields in a plane. The stored numbers count: gamma and colour profiles do not.

#include <fmt/core.h>
#include <png.h>

#include <array>
#include <csetjmp>
#include <cstring>

#include "diagnostics/codes.hpp"
#include "field/rows.hpp"

namespace meso::field {
namespace {

/// 8192 x 8192. Each pixel takes 32 bytes as a sample, and a file of 10 kB can hold this many.
constexpr std::uint64_t mostPixels = std::uint64_t{1} << 26;
/// The most by which deflate shrinks anything.
constexpr std::uint64_t bestCompression = 1032;

class PngReader {
 public:
  PngReader(const std::string& file, std::string_view bytes)
      : file_(file),
        rest_(bytes),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, onError,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {}
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  Dataset read() {
    if (info_ == nullptr) throw std::bad_alloc();
    if (!rest_.starts_with("\x89PNG\r\n\x1a\n")) {
      fail(Code::badField, {file_}, "this is not a PNG image", "Save the image as PNG.");
    }
    const std::size_t fileSize = rest_.size();
    guarded([&] {
      png_set_read_fn(png_, this, onRead);
      png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
      // Profiles and texts are not even inflated.
      png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
      png_read_info(png_, info_);
    });
    const std::size_t width = png_get_image_width(png_, info_);
    const std::size_t height = png_get_image_height(png_, info_);
    if (width * height > mostPixels) {
      fail(Code::tooLarge, {file_},
           fmt::format("the image has {} x {} pixels, and the limit is {} in all", width, height,
                       mostPixels),
           "Scale the image down.");
    }
    if (height * png_get_rowbytes(png_, info_) > bestCompression * fileSize) {
      refuse(fmt::format("the file is too short for {} x {} pixels", width, height));
    }
    int passes = 1;
    guarded([&] {
      png_set_expand(png_);
      png_set_strip_alpha(png_);
      passes = png_set_interlace_handling(png_);
      png_read_update_info(png_, info_);
    });
    const std::size_t rowSize = png_get_rowbytes(png_, info_);
    std::vector<png_byte> pixels(height * rowSize);
    guarded([&] {
      for (std::size_t n = 0; n < passes * height; ++n) {
        png_read_row(png_, &pixels[n % height * rowSize], nullptr);
      }
      png_read_end(png_, nullptr);
    });

    Dataset dataset = indexGrid({width, height, 1}, 1);
    dataset.planar = true;
    const bool wide = png_get_bit_depth(png_, info_) == 16;
    const bool colour = png_get_channels(png_, info_) == 3;
    double* out = dataset.arrays[0].values.data();
    for (std::size_t row = height; row-- > 0;) {
      const png_byte* in = &pixels[row * rowSize];
      const auto next = [&] {
        in += wide ? 2 : 1;
        return wide ? 256.0 * in[-2] + in[-1] : in[-1];
      };
      for (std::size_t n = 0; n < width; ++n) {
        // The weights of ITU-R BT.709, as whole numbers so that greys stay exact.
        double sum = (colour ? 2126 : 10000) * next();
        if (colour) sum += 7152 * next();
        if (colour) sum += 722 * next();
        *out++ = sum / (wide ? 65535e4 : 255e4);
      }
    }
    return dataset;
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    fail(Code::badField, {file_}, "the image is damaged: " + cause,
         "Copy the file again, or save it again.");
  }

  /// libpng leaves `calls` by a long jump, so nothing in them may need destroying.
  template <class Calls>
  void guarded(const Calls& calls) {
    if (setjmp(png_jmpbuf(png_)) != 0) refuse(message_.data());
    calls();
  }

  static void onError(png_structp png, png_const_charp message) {
    auto& kept = static_cast<PngReader*>(png_get_error_ptr(png))->message_;
    std::strncpy(kept.data(), message, kept.size() - 1);
    png_longjmp(png, 1);
  }

  static void onRead(png_structp png, png_bytep out, std::size_t size) {
    std::string_view& rest = static_cast<PngReader*>(png_get_io_ptr(png))->rest_;
    if (size > rest.size()) png_error(png, "the file ends too soon");
    std::memcpy(out, rest.data(), size);
    rest.remove_prefix(size);
  }

  const std::string& file_;
  std::string_view rest_;
  std::array<char, 200> message_{};
  png_structp png_;
  png_infop info_;
};

}  // namespace

Dataset readPng(const std::string& name, std::string_view bytes) {
  return PngReader(name, bytes).read();
}

}  // namespace meso::field
