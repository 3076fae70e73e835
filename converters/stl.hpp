// STL files, binary and text.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "document/output_file.hpp"
#include "meso/build.hpp"
#include "named_mesh.hpp"

namespace meso {

/// All solids of the file, repaired as by meshPart. Normals are ignored. `name` is for messages.
/// Throws `bad-part`.
std::shared_ptr<const ImportedPart> readStl(const std::string& name, const std::string& bytes,
                                            const Context& context = {});

/// As one solid. The bytes do not depend on the number of threads.
void writeStl(OutputFile& file, std::span<const NamedMesh> meshes, const BuildOptions& options = {},
              const Context& context = {});

}  // namespace meso
