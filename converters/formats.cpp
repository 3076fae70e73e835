#include "formats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "cad_formats.hpp"
#include "diagnostics/codes.hpp"
#include "document/folder.hpp"
#include "frame_formats.hpp"
#include "mesher/depth.hpp"
#include "polygon_formats.hpp"
#include "scene/imports.hpp"
#include "stl.hpp"
#include "three_mf.hpp"

namespace meso {
namespace {

constexpr std::array formats{
    Format{.extension = ".stl", .read = readStl, .writeMeshes = writeStl, .keepsPartsApart = false},
    Format{
        .extension = ".3mf", .read = read3mf, .writeMeshes = write3mf, .writeBeams = write3mfBeams},
    Format{.extension = ".step", .read = readStep, .writeSolids = writeStep},
    Format{.extension = ".stp", .read = readStep, .writeSolids = writeStep},
    Format{.extension = ".stpz", .read = readStep},
    Format{.extension = ".iges", .read = readIges},
    Format{.extension = ".igs", .read = readIges},
    Format{.extension = ".brep", .read = readBrep},
    Format{.extension = ".brp", .read = readBrep},
    Format{.extension = ".obj", .read = readObj, .writeMeshes = writeObj, .keepsPartsApart = false},
    Format{.extension = ".off", .read = readOff, .writeMeshes = writeOff, .keepsPartsApart = false},
    Format{.extension = ".ply", .read = readPly, .writeMeshes = writePly, .keepsPartsApart = false},
    Format{.extension = ".inp", .writeFrame = writeInp},
    Format{.extension = ".vtu", .writeFrame = writeVtu},
};

const Format& find(const std::filesystem::path& path, std::string_view task,
                   bool (*able)(const Format&), std::string_view otherForm = {}) {
  std::string extension = path.extension().string();
  for (char& c : extension) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  std::vector<std::string_view> known;
  std::string_view advice;
  for (const Format& format : formats) {
    if (format.extension == extension) advice = otherForm;
    if (!able(format)) continue;
    if (format.extension == extension) return format;
    known.push_back(format.extension);
  }
  const std::string cause =
      extension.empty()
          ? "it has no extension to name its format"
          : fmt::format("the extension '{}' is not supported here", path.extension().string());
  fail(Code::unknownFormat, {path.string()},
       fmt::format("cannot {} '{}': {}", task, path.string(), cause),
       fmt::format("{}{} one of {}.", advice, advice.empty() ? "Use" : ", or use",
                   fmt::join(known, ", ")));
}

class StandardLoader final : public Loader {
 public:
  std::shared_ptr<const ImportedPart> loadPart(const std::string& name, const std::string& bytes,
                                               const Context& context) const override {
    return formatToRead(name).read(name, bytes, context);
  }
  std::function<double(const Vec3&)> depthBelow(const SolidPtr& solid,
                                                const Context& context) const override {
    return depthFunction(solid, context);
  }
};

}  // namespace

const Format& formatToRead(const std::filesystem::path& path) {
  return find(path, "read a part from", [](const Format& f) { return f.read != nullptr; });
}

const Format& formatToWrite(const std::filesystem::path& path, BuildOptions::Form form) {
  if (form == BuildOptions::Form::beams) {
    return find(
        path, "write beams to", [](const Format& f) { return f.writeBeams || f.writeFrame; },
        "Leave out --as beams");
  }
  return find(
      path, "write", [](const Format& f) { return f.writeMeshes || f.writeSolids; },
      "Add --as beams for beam elements");
}

std::shared_ptr<const ImportedPart> readPart(const std::filesystem::path& path,
                                             const std::string& body, const Context& context) {
  const std::string name = path.string();
  const Format& format = formatToRead(path);
  Text wanted(body);
  wanted.location.file = name;
  return scene::pickBodies(
      format.read(name, readFile(path, name, {name}, "Check the path."), context), wanted, name,
      context);
}

std::shared_ptr<const Loader> standardLoader() { return std::make_shared<StandardLoader>(); }

}  // namespace meso
