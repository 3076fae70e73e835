// Meshes of small documents, and the checks that every one of them must pass.
#pragma once

#include <gtest/gtest.h>

#include <numbers>
#include <string>

#include "meso/mesher.hpp"
#include "properties/mesh_faults.hpp"

namespace meso::test {

inline constexpr double pi = std::numbers::pi;

/// The first part of a document with these entities.
inline SolidPtr partOf(const std::string& entities) {
  const Document document =
      parseDocument(R"(<meso xmlns="urn:meso:1" version="1.0">)" + entities + "</meso>");
  return Scene(document).parts().at(0).solid;
}

inline std::string macrostructure(const std::string& shapes) {
  return "<macrostructure id='part'>" + shapes + "</macrostructure>";
}

struct Meshed : Measures {
  Mesh mesh;
  long genus = 0;
  Diagnostics warnings;
};

/// Fails the test if the mesh is not sound.
inline Meshed meshed(const std::string& entities, const MeshOptions& options = {}) {
  Diagnostics warnings;
  const Context context{.onWarning = [&](const Diagnostic& found) { warnings.push_back(found); }};
  Mesh mesh = buildMesh(partOf(entities), options, context);
  EXPECT_EQ(meshFault(mesh), "");
  const Measures measures = measure(mesh);
  const long euler =
      static_cast<long>(mesh.vertices.size()) - static_cast<long>(mesh.triangles.size() / 2);
  const long genus = static_cast<long>(measures.bodies + measures.voids) - euler / 2;
  return {measures, std::move(mesh), genus, warnings};
}

/// The diagnostic with which meshing fails.
inline Diagnostic refusal(const std::string& entities, const MeshOptions& options = {},
                          const Context& context = {}) {
  try {
    buildMesh(partOf(entities), options, context);
  } catch (const Error& error) {
    return error.diagnostics().at(0);
  }
  return {.code = "none"};
}

}  // namespace meso::test
