// From scenes and part files to output files. In `meso::converters`.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "meso/context.hpp"
#include "meso/mesh.hpp"
#include "meso/mesher.hpp"
#include "meso/scene.hpp"

namespace meso {

/// Reads parts from STEP, IGES, BREP, STL, 3MF, OBJ, OFF and PLY.
std::shared_ptr<const Loader> standardLoader();

struct BuildOptions {
  /// What a file holds: the surface of the solid, the centre lines and radii of its struts, or in
  /// STEP the flat faces of its mesh.
  enum class Form { solid, beams, facets };
  /// The program that an `.inp` file is for. The two spell a round section differently.
  enum class Solver { calculix, abaqus };
  /// What Porosity is measured in: that which the document gives, or else the better of the others.
  enum class Envelope { usual, box, hull };

  MeshOptions mesh;
  /// Of the numbers in the files. Reports are always in millimetres.
  Unit unit = Unit::mm;
  /// Text STL and PLY.
  bool ascii = false;
  /// 0 means all cores.
  int threads = 0;
  Form as = Form::solid;
  Solver solver = Solver::calculix;
  /// With no outputs: whether to find Report::porosity and Report::fluids.
  bool porosity = false;
  Envelope envelope = Envelope::usual;
  /// A part file to take as the envelope instead.
  std::filesystem::path envelopeFile;
  /// For `convert`: picks from the file's bodies, as `body` of an `import` does.
  std::string body;
};

/// How a solid fills its envelope. docs/measures.md defines each measure.
struct Porosity {
  /// `mixed` is for parts with envelopes of several kinds.
  enum class Envelope { macrostructure, region, grid, box, hull, file, mixed };
  /// Without any piece that lies within it.
  struct Piece {
    double volume = 0;
    /// Its centroid.
    Vec3 centre;
    Bounds bounds;
  };

  Envelope envelope = Envelope::box;
  double envelopeVolume = 0;
  double relativeDensity = 0;
  /// The largest first. Every body but the largest of its part is loose.
  std::vector<Piece> closedVoids, loosePieces;
  /// The diameter of the largest ball found in the empty space of the envelope, or 0.
  double poreSize = 0;
  Vec3 poreCentre;
  /// No ball is larger. It is within 1% of `poreSize`, unless the search had to end early.
  double poreLimit = 0;
};

struct Report {
  struct PartMeasures {
    std::string name;
    Measures measures;
  };
  /// Of the mesh if one was built, else of the exact solid.
  Measures total;
  std::vector<PartMeasures> parts;
  /// Volume over that of the macrostructures before their patterns, where there are both.
  std::optional<double> relativeDensity;
  /// With Form::beams: how many the first output holds. Of the measures, only bounds are then set.
  std::optional<std::size_t> beams;
  std::optional<Porosity> porosity;
  /// Those of the scene that are not among `parts`.
  std::vector<PartMeasures> fluids;
};

/// Writes each output in the format of its extension: `.stl`, `.3mf`, `.obj`, `.off`, `.ply`,
/// `.step` or `.stp`; with Form::beams `.3mf`, `.inp` or `.vtu`. Either all appear, whole, or none
/// does. With no outputs it only measures. Throws Error.
Report build(const Scene& scene, const std::vector<std::filesystem::path>& outputs,
             const BuildOptions& options = {}, const Context& context = {});

/// Writes a part file in other formats, with the same promise, and does not resample a mesh.
/// With no outputs it only measures.
Report convert(const std::filesystem::path& input,
               const std::vector<std::filesystem::path>& outputs, const BuildOptions& options = {},
               const Context& context = {});

}  // namespace meso
