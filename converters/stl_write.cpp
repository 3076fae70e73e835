#include <fmt/core.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <charconv>
#include <cstring>

#include "diagnostics/codes.hpp"
#include "rounding.hpp"
#include "stl.hpp"

namespace meso {
namespace {

/// The normal, then the corners.
using Facet = std::array<FloatPoint, 4>;

Facet facetOf(const std::vector<FloatPoint>& points, const std::array<std::uint32_t, 3>& corners) {
  const FloatPoint &a = points[corners[0]], &b = points[corners[1]], &c = points[corners[2]];
  const Vec3 corner{a[0], a[1], a[2]};
  const Vec3 normal =
      normalized(cross(Vec3{b[0], b[1], b[2]} - corner, Vec3{c[0], c[1], c[2]} - corner));
  return {
      {{static_cast<float>(normal.x), static_cast<float>(normal.y), static_cast<float>(normal.z)},
       a,
       b,
       c}};
}

char* putBinary(char* out, const Facet& facet) {
  std::memcpy(out, &facet, sizeof facet);
  return std::fill_n(out + sizeof facet, 2, '\0');
}

char* put(char* out, std::string_view text) { return std::copy(text.begin(), text.end(), out); }

/// In the fewest digits that give the same floats back.
char* put(char* out, const FloatPoint& point) {
  constexpr int longestFloat = 16;
  for (const float value : point) {
    *out++ = ' ';
    out = std::to_chars(out, out + longestFloat, value + 0.0F).ptr;
  }
  return out;
}

char* putText(char* out, const Facet& facet) {
  out = put(put(put(out, "facet normal"), facet[0]), "\n outer loop");
  for (int c = 1; c <= 3; ++c) out = put(put(out, "\n  vertex"), facet[c]);
  return put(out, "\n endloop\nendfacet\n");
}

/// One word of ASCII, which every reader can skip.
std::string solidName(std::span<const NamedMesh> meshes) {
  std::string name = meshes.size() == 1 ? meshes[0].name.substr(0, 60) : "parts";
  std::replace_if(
      name.begin(), name.end(), [](char c) { return c <= ' ' || c > '~'; }, '_');
  return name;
}

std::string binaryHeader(const OutputFile& file, Unit unit, std::size_t count) {
  if (count > UINT32_MAX) {
    fail(Code::tooLarge, {file.target().string()},
         fmt::format("binary STL cannot hold {} triangles", count),
         "Use fewer cells or a coarser --tolerance.");
  }
  std::string header = fmt::format("{:80}", fmt::format("Meso; unit: {}", toString(unit)));
  for (int byte = 0; byte < 4; ++byte) header += static_cast<char>(count >> 8 * byte);
  return header;
}

}  // namespace

void writeStl(OutputFile& file, std::span<const NamedMesh> meshes, const BuildOptions& options,
              const Context& context) {
  constexpr std::string_view stage = "Writing STL";
  context.progress(stage, 0);
  const auto points =
      roundVertices(meshes, {millimetresPer(options.unit)}, {file.target().string()}, context);
  std::size_t total = 0, written = 0;
  for (const NamedMesh& named : meshes) total += named.mesh->triangles.size();
  file.write(options.ascii ? fmt::format("solid {}\n", solidName(meshes))
                           : binaryHeader(file, options.unit, total));

  // Pieces are encoded in parallel while earlier ones are written. Each fits the cache.
  const std::size_t longestFacet = options.ascii ? 300 : 50;
  const std::size_t perPiece = (1 << 19) / longestFacet;
  struct Piece {
    std::size_t first = 0, end = 0, size = 0;
    std::vector<char> bytes;
  };
  std::vector<Piece> pieces(std::min(2 * tbb::this_task_arena::max_concurrency(), 32));
  for (std::size_t m = 0; m < meshes.size(); ++m) {
    const auto& triangles = meshes[m].mesh->triangles;
    std::size_t started = 0;
    const auto start = [&](tbb::flow_control& control) {
      context.throwIfCancelled();
      // The pipeline has no more pieces under way than these, and ends them in order.
      Piece* piece = &pieces[started % pieces.size()];
      piece->first = started++ * perPiece;
      piece->end = std::min(piece->first + perPiece, triangles.size());
      if (piece->first >= triangles.size()) control.stop();
      return piece;
    };
    const auto encode = [&](Piece* piece) {
      piece->bytes.resize(perPiece * longestFacet);
      char* out = piece->bytes.data();
      for (std::size_t t = piece->first; t < piece->end; ++t) {
        const Facet facet = facetOf(points[m], triangles[t]);
        out = options.ascii ? putText(out, facet) : putBinary(out, facet);
      }
      piece->size = out - piece->bytes.data();
      return piece;
    };
    const auto write = [&](Piece* piece) {
      file.write({piece->bytes.data(), piece->size});
      written += piece->end - piece->first;
      context.progress(stage, static_cast<double>(written) / static_cast<double>(total));
    };
    tbb::parallel_pipeline(
        pieces.size(),
        tbb::make_filter<void, Piece*>(tbb::filter_mode::serial_in_order, start) &
            tbb::make_filter<Piece*, Piece*>(tbb::filter_mode::parallel, encode) &
            tbb::make_filter<Piece*, void>(tbb::filter_mode::serial_in_order, write));
  }
  if (options.ascii) file.write(fmt::format("endsolid {}\n", solidName(meshes)));
}

}  // namespace meso
