#include "meso/build.hpp"

#include <fmt/core.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <numeric>

#include "beam_space.hpp"
#include "brep/fragments.hpp"
#include "cad_formats.hpp"
#include "diagnostics/codes.hpp"
#include "envelope.hpp"
#include "formats.hpp"
#include "mesh/shells.hpp"
#include "mesh_part.hpp"
#include "mesher/fragments.hpp"
#include "mesher/memory.hpp"
#include "mesher/simplify.hpp"
#include "porosity.hpp"
#include "scene/odd_scale.hpp"
#include "scene/shapes.hpp"
#include "three_mf.hpp"
#include "touching.hpp"

namespace meso {
namespace {

namespace fs = std::filesystem;

/// What the writers take. Only what some output needs is made.
struct Results {
  std::vector<NamedMesh> meshes;
  /// The same, with one mesh for each group of parts that touch.
  std::vector<NamedMesh> united;
  std::vector<NamedExactSolid> solids;
};

/// Refuses what it can when it is made, and changes no target before `write` ends.
class Outputs {
 public:
  Outputs(const std::vector<fs::path>& paths, const std::vector<std::string>& inputs,
          BuildOptions::Form form) {
    for (const fs::path& path : paths) {
      formats_.push_back(&formatToWrite(path, form));
      for (const std::string& input : inputs) {
        std::error_code absent;
        if (!fs::equivalent(path, input, absent)) continue;
        fail(Code::writeFailed, {path.string()},
             fmt::format("the output '{}' would replace the input '{}'", path.string(), input),
             "Give the output another name.");
      }
    }
    for (const fs::path& path : paths) files_.emplace_back(path);
  }

  bool empty() const { return files_.empty(); }
  // With no outputs, the united meshes are measured.
  bool needMeshes() const {
    return files_.empty() || any([](const Format* f) { return f->writeMeshes != nullptr; });
  }
  bool needUnited() const {
    return files_.empty() || any([](const Format* f) { return !f->keepsPartsApart; });
  }
  bool needFrameOnly() const {
    return !any([](const Format* f) { return f->writeFrame == nullptr; });
  }
  bool needSolids() const {
    return any([](const Format* f) { return f->writeSolids != nullptr; });
  }

  void write(const Results& results, const BuildOptions& options, const Context& context) {
    for (std::size_t i = 0; i < files_.size(); ++i) {
      const Format& format = *formats_[i];
      if (format.writeMeshes) {
        format.writeMeshes(files_[i], format.keepsPartsApart ? results.meshes : results.united,
                           options, context);
      } else {
        writeSolids(format, files_[i], results.solids, options.unit, context);
      }
    }
    context.throwIfCancelled();
    OutputFile::commitAll(files_);
  }

  /// Gives the number of beams in the first output, or with none in the frame.
  std::size_t write(const std::vector<BeamPart>& parts, const SourceLocation& location,
                    const BuildOptions& options, const Context& context) {
    StrutGraph frame;
    if (files_.empty() || any([](const Format* f) { return f->writeFrame != nullptr; })) {
      frame = frameOf(parts, location, context);
    }
    std::size_t beams = frame.links.size();
    for (std::size_t i = 0; i < files_.size(); ++i) {
      const Format& format = *formats_[i];
      const std::size_t written = format.writeFrame
                                      ? format.writeFrame(files_[i], frame, options, context)
                                      : format.writeBeams(files_[i], parts, options, context);
      if (i == 0) beams = written;
    }
    context.throwIfCancelled();
    OutputFile::commitAll(files_);
    return beams;
  }

 private:
  bool any(bool (*test)(const Format*)) const {
    return std::any_of(formats_.begin(), formats_.end(), test);
  }

  /// The writer knows only the temporary file, which means nothing to the user.
  static void writeSolids(const Format& format, const OutputFile& file,
                          const std::vector<NamedExactSolid>& solids, Unit unit,
                          const Context& context) {
    try {
      format.writeSolids(file.temporaryPath(), solids, unit, context);
    } catch (const Error& error) {
      const std::string temporary = file.temporaryPath().string();
      Diagnostics diagnostics = error.diagnostics();
      for (Diagnostic& diagnostic : diagnostics) {
        for (std::string* text : {&diagnostic.message, &diagnostic.location.file}) {
          const std::size_t at = text->find(temporary);
          if (at != std::string::npos) text->replace(at, temporary.size(), file.target().string());
        }
      }
      throw Error(std::move(diagnostics));
    }
  }

  std::vector<const Format*> formats_;
  std::vector<OutputFile> files_;
};

template <typename Work>
Report withThreads(int threads, Work work) {
  if (threads <= 0) return work();
  return tbb::task_arena(std::min(threads, tbb::this_task_arena::max_concurrency())).execute(work);
}

Measures sumOf(const std::vector<Measures>& all) {
  Measures sum{.watertight = true};
  for (const Measures& one : all) {
    sum.volume += one.volume;
    sum.area += one.area;
    sum.bounds.add(one.bounds);
    sum.bodies += one.bodies;
    sum.voids += one.voids;
    sum.triangles += one.triangles;
    sum.watertight = sum.watertight && one.watertight;
  }
  return sum;
}

/// Adds `name` to each stage, so that the stages of several parts can be told apart.
Context naming(const Context& context, const std::string& name) {
  Context named = context;
  if (context.onProgress) {
    named.onProgress = [&context, name](std::string_view stage, double fraction) {
      context.onProgress(fmt::format("{} ({})", stage, name), fraction);
    };
  }
  return named;
}

void requireRoomForFacets(std::size_t triangles, const MeshOptions& options,
                          const SourceLocation& location) {
  const double memory = 800 * static_cast<double>(triangles);
  if (const double limit = memoryAllowance(options.memoryLimit); memory > limit) {
    fail(Code::tooLarge, location,
         fmt::format("{} facets would need about {} of memory; the limit is {}", triangles,
                     describeBytes(memory), describeBytes(limit)));
  }
}

class SceneBuilder {
 public:
  /// `location` is for faults of the whole.
  SceneBuilder(const std::vector<Part>& parts, const SourceLocation& location,
               const BuildOptions& options, const Context& context)
      : parts_(parts),
        location_(location),
        options_(options.mesh),
        context_(context),
        lean_(options.as == BuildOptions::Form::facets && !options_.spacing) {}

  Report run(Outputs& outputs, const BuildOptions& options) {
    if (parts_.empty()) fail(Code::emptyResult, location_, "the document has no parts");
    if (options.as == BuildOptions::Form::beams) return writeBeams(outputs, options);
    const bool facets = options.as == BuildOptions::Form::facets && outputs.needSolids();
    const bool exact = outputs.needSolids() && !facets;
    if (exact) {
      for (const Part& part : parts_) checkExact(part.solid, options_.memoryLimit, context_);
    }
    if (outputs.needMeshes() || facets) meshParts();
    if (exact) buildSolids();
    if (facets) facetMeshes();

    Report report;
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      report.parts.push_back({parts_[p].name, measures_[p]});
    }
    report.total = outputs.needUnited() ? uniteParts() : sumOf(measures_);
    report.relativeDensity = relativeDensity();
    if (options.porosity && outputs.empty()) {
      report.porosity = measurePorosity(parts_, results_.meshes, results_.united, report.total,
                                        options, context_);
    }
    outputs.write(results_, options, context_);
    return report;
  }

 private:
  Report writeBeams(Outputs& outputs, const BuildOptions& options) const {
    Report report;
    std::vector<BeamPart> parts;
    bool any = false;
    for (const Part& part : parts_) {
      const BeamPart& beams = parts.emplace_back(beamsOf(part, options_, contextOf(part)));
      Bounds bounds = beams.rest ? beams.rest->bounds : Bounds{};
      for (const BeamPart::Lattice& lattice : beams.lattices) {
        bounds.add(boundsOf(lattice.struts)
                       .intersected(lattice.clip ? lattice.clip->bounds : Bounds::everything()));
        any = true;
      }
      report.parts.push_back({part.name, {.bounds = bounds.intersected(part.solid->bounds)}});
      report.total.bounds.add(report.parts.back().measures.bounds);
    }
    if (!any) fail(Code::noBeamForm, location_, "there are no struts to write as beams");
    report.beams = outputs.write(parts, location_, options, context_);
    return report;
  }

  Context contextOf(const Part& part) const {
    return parts_.size() == 1 ? context_ : naming(context_, part.name);
  }

  /// The largest first, so that a part too large is refused before any work is done. Throws if the
  /// meshes fit the memory singly but not together.
  std::vector<std::size_t> meshingOrder() const {
    std::vector<std::size_t> order(parts_.size());
    std::iota(order.begin(), order.end(), 0);
    if (parts_.size() == 1) return order;
    std::vector<MeshEstimate> estimates;
    estimates.reserve(parts_.size());
    for (const Part& part : parts_)
      estimates.push_back(estimateMesh(part.solid, options_, quiet()));
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return estimates[a].memory > estimates[b].memory;
    });

    double triangles = 0;
    for (const MeshEstimate& estimate : estimates) triangles += estimate.triangles;
    // A mesh, its rounded vertices and a writer's copy.
    constexpr double bytesPerTriangle = 70;
    const double memory = triangles * bytesPerTriangle,
                 limit = memoryAllowance(options_.memoryLimit);
    if (memory > limit && estimates[order[0]].memory <= limit) {
      fail(Code::tooLarge, location_,
           fmt::format("the {} parts would have about {:.2g} triangles and need about {} of "
                       "memory; the limit is {}",
                       parts_.size(), triangles, describeBytes(memory), describeBytes(limit)));
    }
    return order;
  }

  Mesh meshOf(const SolidPtr& solid, const Context& context) const {
    if (!lean_) return buildMesh(solid, options_, context);
    MeshOptions finer = options_;
    if (finer.tolerance) *finer.tolerance /= 2;
    Mesh mesh = buildMesh(solid, finer, context);
    const double tolerance = finer.tolerance ? *finer.tolerance : unnoticedTolerance(mesh);
    return simplified(std::move(mesh), tolerance, context);
  }

  void meshParts() {
    results_.meshes.resize(parts_.size());
    measures_.resize(parts_.size());
    for (const std::size_t p : meshingOrder()) {
      // The crumbs that are left out and the loose pieces that stay make one warning.
      std::optional<Diagnostic> loose;
      Context context = contextOf(parts_[p]);
      context.onWarning = [&](Diagnostic warning) {
        if (warning.code != "loose-pieces") {
          if (context_.onWarning) context_.onWarning(warning);
          return;
        }
        if (loose) warning.message += "; " + loose->message;
        loose = std::move(warning);
      };
      auto mesh = std::make_shared<Mesh>(meshOf(parts_[p].solid, context));
      measures_[p] = measure(*mesh);
      if (measures_[p].bodies > 1) warnOfFragments(*mesh, *parts_[p].solid, context);
      if (loose) context_.warn(*loose);
      results_.meshes[p] = {parts_[p].name, std::move(mesh), !lean_};
    }
  }

  void buildSolids() {
    for (const Part& part : parts_) {
      const ExactSolid solid =
          buildExact(part.solid, options_.memoryLimit, contextOf(part), options_.tolerance);
      if (results_.meshes.empty()) {
        measures_.push_back(measure(solid));
        if (measures_.back().bodies > 1) warnOfFragments(solid, *part.solid, context_);
      }
      results_.solids.push_back({part.name, solid});
    }
  }

  void facetMeshes() {
    requireRoomForFacets(sumOf(measures_).triangles, options_, location_);
    for (const NamedMesh& named : results_.meshes) {
      results_.solids.push_back({named.name, facetsOf(*named.mesh, location_, context_)});
    }
  }

  /// Returns the measures of the whole.
  Measures uniteParts() {
    std::vector<Measures> measures;
    for (const std::vector<std::size_t>& group : touchingGroups(results_.meshes, context_)) {
      if (group.size() == 1) {
        results_.united.push_back(results_.meshes[group[0]]);
        measures.push_back(measures_[group[0]]);
        continue;
      }
      auto all = std::make_shared<Solid>(Solid{.kind = Solid::Union{}, .location = location_});
      for (const std::size_t p : group) {
        all->children.push_back(parts_[p].solid);
        all->bounds.add(parts_[p].solid->bounds);
      }
      Context context = naming(context_, "parts that touch");
      context.onWarning = nullptr;  // Each part has given its own.
      auto mesh = std::make_shared<Mesh>(meshOf(all, context));
      measures.push_back(measure(*mesh));
      results_.united.push_back({"parts", std::move(mesh), !lean_});
    }
    return sumOf(measures);
  }

  std::optional<double> relativeDensity() const {
    double filled = 0, whole = 0;
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      const Part& part = parts_[p];
      if (!part.envelope) continue;
      const std::optional<double> volume = part.envelope == part.solid
                                               ? measures_[p].volume
                                               : envelopeVolume(part.envelope, context_);
      if (!volume) return {};
      filled += measures_[p].volume;
      whole += *volume;
    }
    return whole > 0 ? std::optional(filled / whole) : std::nullopt;
  }

  Context quiet() const { return {.cancelled = context_.cancelled}; }

  const std::vector<Part>& parts_;
  const SourceLocation& location_;
  const MeshOptions& options_;
  const Context& context_;
  /// Whether meshes are simplified, as each facet takes a CAD system far longer than a slicer.
  bool lean_;
  Results results_;
  /// Of each part.
  std::vector<Measures> measures_;
};

std::shared_ptr<const Mesh> meshInMillimetres(const ImportedPart& part,
                                              const MeshOptions& options) {
  const double scale = part.millimetresPerUnit().value_or(1);
  // Fine enough to keep the volume of pins and walls a fiftieth of the part's size within 1%.
  const double tolerance =
      options.tolerance ? *options.tolerance / scale : 5e-5 * norm(part.bounds().size());
  std::shared_ptr<const Mesh> mesh = part.mesh(tolerance);
  if (scale == 1) return mesh;
  auto scaled = std::make_shared<Mesh>(*mesh);
  for (Vec3& vertex : scaled->vertices) vertex = vertex * scale;
  return scaled;
}

/// Within the tolerance of the part. Faces that are not triangles yet take half of it.
std::shared_ptr<const Mesh> thinnedMesh(const ImportedPart& part, MeshOptions options,
                                        const Context& context) {
  if (!options.tolerance) return meshInMillimetres(part, options);
  const double tolerance = *options.tolerance / (exactSolidOf(part) != nullptr ? 2 : 1);
  options.tolerance = tolerance;
  return std::make_shared<Mesh>(simplified(*meshInMillimetres(part, options), tolerance, context));
}

/// `mesh` is that of `part`, in millimetres. What shells of a mesh file share counts once.
Measures measureMeant(const Mesh& mesh, const ImportedPart& part) {
  Measures measures = measure(mesh);
  const auto* triangles = dynamic_cast<const UnitedPart*>(&part);
  if (!triangles || !triangles->united()) return measures;
  const Measures united = triangles->united()->measures();
  const double scale = part.millimetresPerUnit().value_or(1);
  measures.volume = united.volume * scale * scale * scale;
  measures.area = united.area * scale * scale;
  measures.bodies = united.bodies;
  measures.voids = united.voids;
  return measures;
}

/// Whether none of its bodies touches, overlaps or surrounds another.
bool bodiesLieApart(const Mesh& mesh, const Context& context) {
  const MeshShells found = findShells(mesh);
  std::vector<Mesh> shells(found.shells.size());
  std::vector<std::uint32_t> numbers(mesh.vertices.size());
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v) {
    if (found.ofVertex[v] == MeshShells::none) continue;
    std::vector<Vec3>& vertices = shells[found.ofVertex[v]].vertices;
    numbers[v] = static_cast<std::uint32_t>(vertices.size());
    vertices.push_back(mesh.vertices[v]);
  }
  for (const auto& t : mesh.triangles) {
    shells[found.ofVertex[t[0]]].triangles.push_back({numbers[t[0]], numbers[t[1]], numbers[t[2]]});
  }
  std::vector<NamedMesh> bodies;
  for (std::size_t s = 0; s < shells.size(); ++s) {
    if (found.shells[s].volume > 0)
      bodies.push_back({"", std::make_shared<Mesh>(std::move(shells[s]))});
  }
  return touchingGroups(bodies, context).size() == bodies.size();
}

/// Facets need the kernel only to unite the bodies of a mesh file. Those of STEP stay apart.
ExactSolid solidOf(const Mesh& mesh, const ImportedPart& part, const SourceLocation& location,
                   const BuildOptions& options, const Context& context) {
  if (options.as != BuildOptions::Form::facets ||
      (exactSolidOf(part) == nullptr && !bodiesLieApart(mesh, context))) {
    return buildExact(mesh, location, options.mesh.memoryLimit, context);
  }
  requireRoomForFacets(mesh.triangles.size(), options.mesh, location);
  return facetsOf(mesh, location, context);
}

/// Reads `part` from `input`, unless it is given.
Report convertPart(const fs::path& input, const std::vector<fs::path>& paths,
                   const BuildOptions& options, const Context& context,
                   std::shared_ptr<const ImportedPart> part = nullptr) {
  const std::string file = input.string(), name = input.stem().string();
  formatToRead(input);  // A fault of the input comes before one of the outputs.
  Outputs outputs(paths, {file}, options.as);
  if (!part) part = readPart(input, options.body, context);
  if (SolidPtr own = part->solid()) {
    if (options.as == BuildOptions::Form::beams && outputs.needFrameOnly())
      own = skeletonOf(*part, context);
    const double scale = part->millimetresPerUnit().value_or(1);
    const std::vector<Part> parts{
        {name, scene::moved(own, Transform::scaling({scale, scale, scale}))}};
    return SceneBuilder(parts, {file}, options, context).run(outputs, options);
  }
  if (options.as == BuildOptions::Form::beams) {
    fail(Code::noBeamForm, {file}, fmt::format("'{}' holds no beam lattice", file));
  }
  const bool facets = options.as == BuildOptions::Form::facets;
  const ExactSolid* exact = facets ? nullptr : exactSolidOf(*part);

  Results results;
  Measures measures;
  if (exact && (paths.empty() || !outputs.needMeshes())) {
    measures = paths.empty() ? measureCadPart(*part, context) : measure(*exact);
  } else {
    results.meshes = results.united = {{name, facets ? thinnedMesh(*part, options.mesh, context)
                                                     : meshInMillimetres(*part, options.mesh)}};
    measures = measureMeant(*results.meshes[0].mesh, *part);
  }
  if (const auto* triangles = dynamic_cast<const MeshPart*>(part.get());
      triangles && paths.empty()) {
    // These two describe the file; the others, the solid that it means.
    measures.triangles = triangles->repaired().given;
    measures.watertight = triangles->repaired().wasClosed;
  }
  if (outputs.needSolids()) {
    results.solids.push_back(
        {name, exact ? *exact : solidOf(*results.meshes[0].mesh, *part, {file}, options, context)});
    // Bodies of a mesh that overlap have been united.
    if (!exact && !outputs.needMeshes()) measures = measure(results.solids[0].solid);
  }
  outputs.write(results, options, context);
  Report report{.total = measures, .parts = {{name, measures}}};
  if (options.porosity && paths.empty()) {
    report.porosity = measurePorosity(*part, measures, options, context);
  }
  return report;
}

}  // namespace

Report build(const Scene& scene, const std::vector<fs::path>& outputs, const BuildOptions& options,
             const Context& context) {
  std::vector<std::string> inputs = scene.files();
  inputs.push_back(scene.location().file);
  try {
    return withThreads(options.threads, [&] {
      Outputs files(outputs, inputs, options.as);
      Report report =
          SceneBuilder(scene.parts(), scene.location(), options, context).run(files, options);
      if (report.porosity) report.fluids = measureFluids(scene, options, context);
      return report;
    });
  } catch (const Error& error) {
    Diagnostics errors = error.diagnostics();
    scene::explainByScale(errors, scene.parts());
    throw Error(std::move(errors));
  }
}

Report convert(const fs::path& input, const std::vector<fs::path>& outputs,
               const BuildOptions& options, const Context& context) {
  return withThreads(options.threads,
                     [&] { return convertPart(input, outputs, options, context); });
}

Report measurePart(const std::shared_ptr<const ImportedPart>& part, const fs::path& path,
                   const BuildOptions& options, const Context& context) {
  return withThreads(options.threads,
                     [&] { return convertPart(path, {}, options, context, part); });
}

}  // namespace meso
