#pragma once

#include <cstdint>

/// The limits that the readers of documents, packages, parts and fields share, which
/// docs/limits.md states. A reader compares a declared count with its limit before it reads or
/// allocates anything by that count, and refuses with `too-large`.
namespace meso::limits {

inline constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20, gibibyte = 1024 * mebibyte;

/// The XML of a document, in the encoding in which it is stored.
inline constexpr std::uint64_t documentBytes = 1 * gibibyte;
/// A part's file, a field's file or a package; also one of those within a package.
inline constexpr std::uint64_t fileBytes = 16 * gibibyte;
/// A file of which less than a thousandth was ever written.
inline constexpr std::uint64_t sparseBytes = 128 * mebibyte;
/// Files and folders in a ZIP archive.
inline constexpr std::uint64_t entries = 500'000;
/// All that one file inflates to.
inline constexpr std::uint64_t unpackedBytes = 16 * gibibyte;
/// Triangles, or vertices, in one part's file, with each of its copies written out.
inline constexpr std::uint64_t triangles = 300'000'000;
/// Samples, or elements, in one field's file: a scan of 1024 x 1024 x 1024 voxels.
inline constexpr std::uint64_t samples = std::uint64_t{1} << 30;

}  // namespace meso::limits
