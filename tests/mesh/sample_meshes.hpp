// Meshes with known measures.
#pragma once

#include <cmath>
#include <numbers>

#include "meso/mesh.hpp"

namespace meso::sample {

/// Vertex v lies on the high side of axis a if bit a of v is set. The first two triangles are the
/// floor, and the last two face +x.
inline Mesh box(const Vec3& low, const Vec3& high) {
  Mesh mesh;
  for (int v = 0; v < 8; ++v) {
    mesh.vertices.push_back(
        {(v & 1 ? high : low).x, (v & 2 ? high : low).y, (v & 4 ? high : low).z});
  }
  mesh.triangles = {{0, 2, 3}, {0, 3, 1}, {4, 5, 7}, {4, 7, 6}, {0, 1, 5}, {0, 5, 4},
                    {2, 6, 7}, {2, 7, 3}, {0, 4, 6}, {0, 6, 2}, {1, 3, 5}, {3, 7, 5}};
  return mesh;
}

inline Mesh cube(double low, double high) { return box({low, low, low}, {high, high, high}); }

/// About z, with `around` times `across` vertices.
inline Mesh torus(double major, double minor, std::uint32_t around, std::uint32_t across) {
  Mesh mesh;
  const auto index = [&](std::uint32_t i, std::uint32_t j) {
    return i % around * across + j % across;
  };
  for (std::uint32_t i = 0; i < around; ++i) {
    for (std::uint32_t j = 0; j < across; ++j) {
      const double u = 2 * std::numbers::pi * i / around, v = 2 * std::numbers::pi * j / across;
      const double radius = major + minor * std::cos(v);
      mesh.vertices.push_back({radius * std::cos(u), radius * std::sin(u), minor * std::sin(v)});
      mesh.triangles.push_back({index(i, j), index(i + 1, j), index(i + 1, j + 1)});
      mesh.triangles.push_back({index(i, j), index(i + 1, j + 1), index(i, j + 1)});
    }
  }
  return mesh;
}

inline Mesh insideOut(Mesh mesh) {
  for (auto& triangle : mesh.triangles) std::swap(triangle[0], triangle[1]);
  return mesh;
}

inline Mesh moved(Mesh mesh, const Transform& transform) {
  for (Vec3& vertex : mesh.vertices) vertex = transform(vertex);
  return mesh;
}

/// Both, each with its own vertices.
inline Mesh operator+(Mesh mesh, const Mesh& other) {
  const auto first = static_cast<std::uint32_t>(mesh.vertices.size());
  mesh.vertices.insert(mesh.vertices.end(), other.vertices.begin(), other.vertices.end());
  for (const auto& t : other.triangles) {
    mesh.triangles.push_back({t[0] + first, t[1] + first, t[2] + first});
  }
  return mesh;
}

/// Equal vertices become the first of them.
inline Mesh welded(Mesh mesh) {
  for (auto& triangle : mesh.triangles) {
    for (std::uint32_t& v : triangle) {
      v = std::find(mesh.vertices.begin(), mesh.vertices.end(), mesh.vertices[v]) -
          mesh.vertices.begin();
    }
  }
  return mesh;
}

}  // namespace meso::sample
