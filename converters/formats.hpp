// The one table from a file's extension to its reader and writer.
#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "beams.hpp"
#include "document/output_file.hpp"
#include "meso/build.hpp"
#include "named_mesh.hpp"
#include "step.hpp"

namespace meso {

/// A function that the format lacks is null. At most one writer is set for each form.
struct Format {
  /// In lower case, with the dot.
  std::string_view extension;
  std::shared_ptr<const ImportedPart> (*read)(const std::string& name, const std::string& bytes,
                                              const Context&) = nullptr;
  void (*writeMeshes)(OutputFile&, std::span<const NamedMesh>, const BuildOptions&,
                      const Context&) = nullptr;
  void (*writeSolids)(const std::filesystem::path&, const std::vector<NamedExactSolid>&, Unit,
                      const Context&) = nullptr;
  /// Of Form::beams. Both give the number of beams.
  std::size_t (*writeBeams)(OutputFile&, std::span<const BeamPart>, const BuildOptions&,
                            const Context&) = nullptr;
  std::size_t (*writeFrame)(OutputFile&, const StrutGraph&, const BuildOptions&,
                            const Context&) = nullptr;
  /// If not, parts that touch are united before they are written.
  bool keepsPartsApart = true;
};

/// By the extension, in any letter case. Both throw `unknown-format`, and list what would do.
const Format& formatToRead(const std::filesystem::path& path);
const Format& formatToWrite(const std::filesystem::path& path,
                            BuildOptions::Form form = BuildOptions::Form::solid);

/// The bodies that `body` picks from a part file, or all.
std::shared_ptr<const ImportedPart> readPart(const std::filesystem::path& path,
                                             const std::string& body, const Context& context);

/// What `convert` reports with no outputs, for a part that has been read from `path`.
Report measurePart(const std::shared_ptr<const ImportedPart>& part,
                   const std::filesystem::path& path, const BuildOptions& options,
                   const Context& context);

}  // namespace meso
