// STEP files (ISO 10303-21), read through OpenCASCADE and, but for lattices, written through it.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "brep/brep.hpp"
#include "meso/context.hpp"
#include "meso/document.hpp"
#include "meso/scene.hpp"

namespace meso {

/// Every solid of the file, those of assemblies in their places. The part's meshes are cached, and
/// closed body by body. `name` is for messages. Throws `bad-part`.
std::shared_ptr<const ImportedPart> readStep(const std::string& name, const std::string& bytes,
                                             const Context& context = {});

struct NamedExactSolid {
  std::string name;
  ExactSolid solid;
};

/// One product for each part, with lengths in `unit`. Writes straight to `path`, whatever its
/// extension, and may leave a partial file there when it throws.
void writeStep(const std::filesystem::path& path, const std::vector<NamedExactSolid>& parts,
               Unit unit = Unit::mm, const Context& context = {});

}  // namespace meso
