// 3MF packages.
#pragma once

#include <span>

#include "beams.hpp"
#include "document/output_file.hpp"
#include "meso/build.hpp"
#include "named_mesh.hpp"

namespace meso {

/// One named object and one build item for each mesh.
void write3mf(OutputFile& file, std::span<const NamedMesh> meshes, const BuildOptions& options = {},
              const Context& context = {});

/// One build item for each part, with its beams and the mesh of its rest. Gives the number of
/// beams.
std::size_t write3mfBeams(OutputFile& file, std::span<const BeamPart> parts,
                          const BuildOptions& options, const Context& context);

/// The union of the build items, meshes and beam lattices alike. Throws `bad-part`.
std::shared_ptr<const ImportedPart> read3mf(const std::string& name, const std::string& bytes,
                                            const Context& context = {});

/// The solid of a part for beam elements: each beam of a 3MF file is a strut of its own radii, even
/// one with flat ends.
SolidPtr skeletonOf(const ImportedPart& part, const Context& context);

}  // namespace meso
