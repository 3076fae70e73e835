// 3MF packages, written through lib3mf.
#pragma once

#include <span>

#include "document/output_file.hpp"
#include "meso/build.hpp"
#include "named_mesh.hpp"

namespace meso {

/// One named object and one build item for each mesh.
void write3mf(OutputFile& file, std::span<const NamedMesh> meshes, const BuildOptions& options = {},
              const Context& context = {});

}  // namespace meso
