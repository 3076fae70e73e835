// Reads outputs back as a slicer would, with none of the product's readers.
#pragma once

#include <gtest/gtest.h>
#include <zip.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <pugixml.hpp>
#include <sstream>

#include "meso/diagnostic.hpp"
#include "meso/mesh.hpp"

namespace meso::sample {

namespace fs = std::filesystem;

class InFolder : public testing::Test {
 protected:
  InFolder() {
    std::string pattern = (fs::temp_directory_path() / "meso-test-XXXXXX").string();
    folder = mkdtemp(pattern.data());
  }
  ~InFolder() override { fs::remove_all(folder); }

  fs::path save(const std::string& name, const std::string& bytes) const {
    std::ofstream(folder / name, std::ios::binary) << bytes;
    return folder / name;
  }
  std::size_t fileCount() const { return std::distance(fs::directory_iterator(folder), {}); }

  fs::path folder;
};

inline std::string bytesOf(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

template <typename Work>
Diagnostic errorOf(Work work) {
  try {
    work();
  } catch (const Error& error) {
    return error.diagnostics().front();
  }
  return {.code = "no error"};
}

/// Three to a triangle.
using Corners = std::vector<std::array<float, 3>>;

inline Corners cornersOfStl(const fs::path& path) {
  const std::string bytes = bytesOf(path);
  Corners corners;
  if (bytes.starts_with("solid")) {
    std::istringstream words(bytes);
    for (std::string word; words >> word;) {
      if (word != "vertex") continue;
      for (float& value : corners.emplace_back()) words >> value;
    }
    return corners;
  }
  std::uint32_t count = 0;
  std::memcpy(&count, &bytes.at(80), 4);
  EXPECT_EQ(bytes.size(), 84 + 50 * count);
  corners.resize(3 * count);
  for (std::size_t t = 0; t < count; ++t) std::memcpy(&corners[3 * t], &bytes.at(96 + 50 * t), 36);
  return corners;
}

struct Model {
  std::string unit;
  std::vector<std::string> names;
  /// In millimetres.
  Corners corners;
};

inline Model modelOf(const fs::path& path) {
  const std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      zip_open(path.c_str(), ZIP_RDONLY | ZIP_CHECKCONS, nullptr), zip_discard);
  zip_stat_t entry;
  if (!archive || zip_stat(archive.get(), "3D/3dmodel.model", 0, &entry) != 0) {
    throw std::runtime_error("no model in " + path.string());
  }
  std::string xml(entry.size, ' ');
  zip_file_t* file = zip_fopen_index(archive.get(), entry.index, 0);
  zip_fread(file, xml.data(), xml.size());
  zip_fclose(file);
  pugi::xml_document document;
  EXPECT_TRUE(document.load_string(xml.c_str()));

  const pugi::xml_node root = document.child("model");
  Model model{root.attribute("unit").value(), {}, {}};
  const std::map<std::string, double> millimetres{
      {"micron", 1e-3}, {"millimeter", 1}, {"centimeter", 10}, {"inch", 25.4}, {"meter", 1e3}};
  for (const pugi::xml_node item : root.child("build").children("item")) {
    const pugi::xml_node object =
        root.child("resources").find_child_by_attribute("id", item.attribute("objectid").value());
    model.names.emplace_back(object.attribute("name").value());
    const double scale = item.attribute("transform").as_double(1) * millimetres.at(model.unit);
    Corners points;
    for (const pugi::xml_node vertex : object.child("mesh").child("vertices")) {
      const auto read = [&](const char* axis) {
        return static_cast<float>(vertex.attribute(axis).as_double() * scale);
      };
      points.push_back({read("x"), read("y"), read("z")});
    }
    for (const pugi::xml_node triangle : object.child("mesh").child("triangles")) {
      for (const char* corner : {"v1", "v2", "v3"}) {
        model.corners.push_back(points.at(triangle.attribute(corner).as_uint()));
      }
    }
  }
  return model;
}

/// Welds by position, and expects a closed mesh with no flat triangle.
inline Measures soundMeasures(const Corners& corners) {
  Mesh mesh;
  mesh.triangles.resize(corners.size() / 3);
  std::map<std::array<float, 3>, std::uint32_t> numbers;
  for (std::size_t c = 0; c < corners.size(); ++c) {
    const auto [entry, fresh] = numbers.emplace(corners[c], numbers.size());
    if (fresh) mesh.vertices.push_back({corners[c][0], corners[c][1], corners[c][2]});
    mesh.triangles[c / 3][c % 3] = entry->second;
  }
  for (const auto& t : mesh.triangles) {
    const Vec3& corner = mesh.vertices[t[0]];
    EXPECT_GT(norm(cross(mesh.vertices[t[1]] - corner, mesh.vertices[t[2]] - corner)), 0);
  }
  const Measures measures = measure(mesh);
  EXPECT_TRUE(measures.watertight);
  return measures;
}

}  // namespace meso::sample
