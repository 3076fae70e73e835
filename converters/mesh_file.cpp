#include "mesh_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <utility>

#include "diagnostics/codes.hpp"
#include "document/archive.hpp"
#include "document/encoding.hpp"
#include "document/limits.hpp"
#include "field/table_text.hpp"
#include "mesh/disjoint_sets.hpp"
#include "mesh/edges.hpp"
#include "mesh/point_table.hpp"
#include "mesh/shells.hpp"
#include "mesh/triangle_tree.hpp"
#include "mesh_part.hpp"

namespace meso {
namespace {

constexpr std::uint32_t none = UINT32_MAX;

/// Puts each triangle of a mesh into one of `count` pieces.
struct Pieces {
  std::vector<std::uint32_t> ofTriangle;
  std::uint32_t count = 0;

  /// Makes one piece of each set, and numbers the pieces by their first triangles. Gives the new
  /// number of each old piece.
  std::vector<std::uint32_t> merge(DisjointSets sets) {
    std::vector<std::uint32_t> numbers(std::exchange(count, 0), none);
    for (std::uint32_t& piece : ofTriangle) {
      std::uint32_t& number = numbers[sets.find(piece)];
      if (number == none) number = count++;
      piece = numbers[piece] = number;
    }
    return numbers;
  }
};

/// Joins the pieces whose open rims meet.
DisjointSets patchesOfOneSurface(const Mesh& mesh, const Pieces& pieces) {
  DisjointSets sets(pieces.count);
  std::vector<std::uint32_t> onRim(mesh.vertices.size(), none);
  std::vector<bool> open(pieces.count);
  Edges(mesh).forEach([&](std::span<const SideIndex> sides) {
    const std::array ends{startOf(mesh, sides[0]), endOf(mesh, sides[0])};
    if (ends[0] == ends[1]) return;
    for (const SideIndex side : sides) open[pieces.ofTriangle[side / 3]].flip();
    for (const SideIndex side : sides) {
      const std::uint32_t piece = pieces.ofTriangle[side / 3];
      if (!open[piece]) continue;
      open[piece] = false;
      for (const std::uint32_t end : ends) {
        if (onRim[end] == none) onRim[end] = piece;
        sets.join(onRim[end], piece);
      }
    }
  });
  return sets;
}

struct Extent {
  double volume = 0;
  Bounds bounds;
  std::vector<Triangle> triangles;
};

std::vector<Extent> extentsOf(const Mesh& mesh, const Pieces& pieces) {
  std::vector<Extent> extents(pieces.count);
  double total = 0;
  for (std::size_t t = 0; t < mesh.triangles.size(); ++t) {
    Extent& extent = extents[pieces.ofTriangle[t]];
    extent.triangles.push_back(mesh.triangles[t]);
    std::array<Vec3, 3> arms;
    for (std::size_t c = 0; c < 3; ++c) {
      extent.bounds.add(mesh.vertices[mesh.triangles[t][c]]);
      arms[c] = mesh.vertices[mesh.triangles[t][c]] - mesh.vertices[extent.triangles[0][0]];
    }
    const double volume = dot(arms[0], cross(arms[1], arms[2]));
    extent.volume += volume;
    total += volume;
  }
  // A whole file can be inside out.
  for (Extent& extent : extents) extent.volume *= total < 0 ? -1 : 1;
  return extents;
}

/// For a piece that faces inwards, the smallest one around it, which in a `mended` mesh is sure to
/// exist. Any other piece owns itself.
std::vector<std::uint32_t> ownersOf(const std::shared_ptr<const Mesh>& mesh, const Pieces& pieces,
                                    bool mended) {
  std::vector<std::uint32_t> owners(pieces.count);
  std::iota(owners.begin(), owners.end(), 0U);
  if (pieces.count < 2) return owners;
  const std::vector<Extent> extents = extentsOf(*mesh, pieces);
  std::vector<std::pair<double, std::uint32_t>> bodies, voids;
  for (std::uint32_t n = 0; n < pieces.count; ++n) {
    if (extents[n].volume > 0) bodies.emplace_back(extents[n].volume, n);
    if (extents[n].volume < 0) voids.emplace_back(extents[n].bounds.low.x, n);
  }
  std::sort(bodies.begin(), bodies.end());
  std::sort(voids.begin(), voids.end());
  for (const auto& body : bodies) {
    const Extent& outer = extents[body.second];
    const bool last = mended && body == bodies.back();
    std::optional<TriangleTree> tree;
    const auto holds = [&](const Extent& inner) {
      if (!outer.bounds.overlaps(inner.bounds)) return false;
      if (!tree) tree.emplace(mesh, outer.triangles);
      Vec3 point;
      for (const std::uint32_t v : inner.triangles[0]) point = point + mesh->vertices[v] / 3;
      return -inner.volume < outer.volume && tree->winding(point) != 0;
    };
    auto next = std::lower_bound(voids.begin(), voids.end(),
                                 std::pair(last ? -infinity : outer.bounds.low.x, 0U));
    for (; next != voids.end() && (last || next->first <= outer.bounds.high.x); ++next) {
      if (next->second == none || !(last || holds(extents[next->second]))) continue;
      owners[std::exchange(next->second, none)] = body.second;
    }
  }
  return owners;
}

std::string commonPath(const std::string& a, const std::string& b) {
  const std::string first = a + '/', second = b + '/';
  const auto differs = std::mismatch(first.begin(), first.end(), second.begin(), second.end());
  const std::size_t slash = std::string_view(first.begin(), differs.first).rfind('/');
  return a.substr(0, slash == std::string::npos ? 0 : slash);
}

struct Bodies {
  std::shared_ptr<const Mesh> mesh;
  Pieces pieces;
  std::vector<std::string> names;
  /// Empty until a body is picked.
  std::vector<Extent> extents;

  /// A merged piece gets the start that its members' paths share.
  void merge(DisjointSets sets) {
    const std::vector<std::uint32_t> numbers = pieces.merge(std::move(sets));
    std::vector<std::optional<std::string>> merged(pieces.count);
    for (std::size_t old = 0; old < names.size(); ++old) {
      if (numbers[old] == none) continue;
      std::optional<std::string>& name = merged[numbers[old]];
      name = name ? commonPath(*name, names[old]) : names[old];
    }
    names.clear();
    for (const std::optional<std::string>& name : merged) names.push_back(name.value_or(""));
  }

  void keepVoidsWithTheirBodies(bool mended) {
    const std::vector<std::uint32_t> owners = ownersOf(mesh, pieces, mended);
    DisjointSets sets(pieces.count);
    for (std::uint32_t n = 0; n < pieces.count; ++n) {
      sets.join(n, owners[n]);
      names[n] = names[owners[n]];
    }
    merge(std::move(sets));
  }
};

class MeshFilePart final : public MeshPart {
 public:
  MeshFilePart(const std::string& name, MeshFile file, const Context& context)
      : MeshPart(name, file.groups.size() > 1 ? Mesh(file.mesh) : std::move(file.mesh), context,
                 file.millimetresPerUnit, file.apart),
        name_(name),
        file_(std::move(file)) {}

  std::vector<std::string> bodyNames() const override { return bodies(false).names; }

  /// Quiet, since reading has warned of the same triangles.
  std::shared_ptr<const ImportedPart> pick(std::span<const std::size_t> numbers,
                                           const Context& context) const override {
    const Bodies& all = bodies(true);
    MeshFile picked{.millimetresPerUnit = file_.millimetresPerUnit,
                    .apart = !united() && repaired().wasClosed};
    for (const std::size_t number : numbers) {
      const std::vector<Triangle>& own = all.extents.at(number).triangles;
      picked.mesh.triangles.insert(picked.mesh.triangles.end(), own.begin(), own.end());
    }
    PointTable points(picked.mesh.triangles.size() / 2);
    for (Triangle& triangle : picked.mesh.triangles) {
      for (std::uint32_t& v : triangle) v = points.insert(all.mesh->vertices[v]).first;
    }
    picked.mesh.vertices = std::move(points).points();
    return partOf(name_, std::move(picked), {.cancelled = context.cancelled});
  }

 private:
  static std::shared_ptr<const Mesh> borrowed(const Mesh& mesh) {
    return {std::shared_ptr<const Mesh>(), &mesh};
  }

  Bodies groups() const {
    Bodies all{borrowed(file_.mesh),
               {.count = static_cast<std::uint32_t>(file_.groups.size())},
               file_.groups};
    for (std::size_t n = 0; n < file_.runs.size(); ++n) {
      const bool last = n + 1 == file_.runs.size();
      all.pieces.ofTriangle.resize(last ? file_.mesh.triangles.size() : file_.runs[n + 1].first,
                                   file_.runs[n].group);
    }
    all.merge(patchesOfOneSurface(file_.mesh, all.pieces));
    return all;
  }

  Bodies findBodies() const {
    const Mesh& mended = repaired().mesh;
    const MeshShells shells = findShells(mended);
    std::string name = file_.groups.empty() ? "" : file_.groups[0];
    if (file_.groups.size() > 1) {
      Bodies all = groups();
      // More groups than shells are patches that meet only across cracks, or were dropped.
      const bool cracked = all.pieces.count > shells.shells.size() && repaired().stray == 0;
      if (!cracked) all.keepVoidsWithTheirBodies(false);
      if (!cracked && all.pieces.count > 1) return all;
      name = std::accumulate(all.names.begin(), all.names.end(), all.names.at(0), commonPath);
    }
    Bodies all{borrowed(mended), {.count = static_cast<std::uint32_t>(shells.shells.size())}};
    all.pieces.ofTriangle.reserve(mended.triangles.size());
    for (const Triangle& t : mended.triangles) {
      all.pieces.ofTriangle.push_back(shells.ofVertex[t[0]]);
    }
    all.names.assign(all.pieces.count, name);
    all.keepVoidsWithTheirBodies(true);
    return all;
  }

  const Bodies& bodies(bool withExtents) const {
    const std::scoped_lock lock(mutex_);
    if (!bodies_) bodies_ = findBodies();
    if (withExtents && bodies_->extents.empty()) {
      bodies_->extents = extentsOf(*bodies_->mesh, bodies_->pieces);
    }
    return *bodies_;
  }

  std::string name_;
  /// Has its mesh only if it has several groups.
  MeshFile file_;
  mutable std::mutex mutex_;
  mutable std::optional<Bodies> bodies_;
};

struct Content {
  std::string_view name, hint;
};

bool looksLikeBinaryStl(std::string_view bytes) {
  std::uint64_t count = 0;
  for (std::size_t n = 83; bytes.size() > 84 && n >= 80; --n) {
    count = count << 8U | static_cast<unsigned char>(bytes[n]);
  }
  return bytes.size() == 84 + 50 * count;
}

Content identify(std::string_view bytes) {
  constexpr std::string_view unpack = "Unpack it, and use the file that is inside.";
  constexpr std::string_view exportIt = "Export the part as STL, 3MF or STEP.";
  constexpr std::string_view download = "Download the file itself.";
  const Content stl{"STL", "Rename it to end in .stl."};
  if (looksLikeBinaryStl(bytes)) return stl;
  if (looksLikeZip(bytes)) {
    // The names of the entries stand at the end.
    constexpr std::size_t tail = 1 << 20;
    const std::string names =
        field::lowerCase(bytes.substr(bytes.size() - std::min(bytes.size(), tail)));
    if (names.find(".model") == std::string::npos) return {"a ZIP archive", unpack};
    return {"3MF", "Rename it to end in .3mf."};
  }
  std::string head = field::lowerCase(bytes.substr(0, 1 << 16));
  if (head.starts_with("\xEF\xBB\xBF")) head.erase(0, 3);
  std::replace(head.begin(), head.end(), '\r', '\n');
  const auto has = [&](std::string_view words) { return head.find(words) != std::string::npos; };
  if (head.size() >= 80 && head[72] == 's' && head.substr(79, 2) == "1\n") {
    return {"IGES", "Rename it to end in .iges."};
  }
  head.erase(0, head.find_first_not_of(" \t\n"));
  const std::array<std::pair<std::string_view, Content>, 17> marks{{
      {"ply\n", {"PLY", "Rename it to end in .ply."}},
      {"iso-10303-21", {"STEP", "Rename it to end in .step."}},
      {"dbrep_drawableshape", {"BREP", "Rename it to end in .brep."}},
      {"cascade topology", {"BREP", "Rename it to end in .brep."}},
      {"\x1f\x8b", {"a gzip archive", unpack}},
      {"7z\xbc\xaf", {"a 7-Zip archive", unpack}},
      {"rar!", {"a RAR archive", unpack}},
      {"version https://git-lfs", {"a Git LFS pointer", "Fetch the file with 'git lfs pull'."}},
      {"<!doctype html", {"a web page", download}},
      {"<html", {"a web page", download}},
      {"<?xml", {"XML", exportIt}},
      {"gltf", {"glTF", exportIt}},
      {"kaydara fbx", {"FBX", exportIt}},
      {"3d geometry file format", {"a Rhino model", exportIt}},
      {"# vtk datafile", {"VTK", exportIt}},
      {"#vrml", {"VRML", exportIt}},
      {"%pdf", {"PDF", exportIt}},
  }};
  for (const auto& mark : marks) {
    if (head.starts_with(mark.first)) return mark.second;
  }
  if (head.starts_with("solid") && has("facet") && has("vertex")) return stl;
  if (has(std::string_view("\0", 1))) return {};
  const std::size_t off = head.find("off");
  if (off <= 4 && head.find_first_not_of("stcn4") == off) {
    return {"OFF", "Rename it to end in .off."};
  }
  if (has("\nv ")) return {"OBJ", "Rename it to end in .obj."};
  return {};
}

}  // namespace

std::shared_ptr<const ImportedPart> partOf(const std::string& name, MeshFile file,
                                           const Context& context) {
  requireRoomForMesh(name, static_cast<double>(file.mesh.triangles.size()));
  std::string doubt = file.doubt;
  const bool endsWithinLine = file.endsWithinLine;
  // All that is wrong with the mesh makes one warning.
  std::optional<Diagnostic> warning;
  Context held = context;
  held.onWarning = [&](const Diagnostic& found) {
    if (warning) context.warn(*warning);
    warning = found;
  };
  const auto part = std::make_shared<MeshFilePart>(name, std::move(file), held);
  if (doubt.empty() && endsWithinLine && !part->repaired().wasClosed) {
    doubt = "it ends within a line";
  }
  if (!doubt.empty()) {
    warning = diagnose(Code::imperfectMesh, {name},
                       fmt::format("'{}' may be cut short, as {}{}", name, doubt,
                                   warning ? "; " + warning->message : ""),
                       "Check that nothing is missing, or copy or export the file again.");
  }
  if (warning) context.warn(*warning);
  return part;
}

std::string fitForXml(std::string name) {
  for (std::size_t at = 0; (at = xml::findBadCharacter(name)) != std::string::npos;) name[at] = '_';
  return name;
}

std::string nameOfBody(std::string_view bytes) {
  constexpr std::size_t longest = 1000;
  // Some programs pad a name with zeros.
  bytes = field::trimmed(bytes.substr(0, std::min(bytes.find('\0'), longest)));
  if (bytes.size() > 1 && bytes.starts_with('"') && bytes.ends_with('"')) {
    bytes = bytes.substr(1, bytes.size() - 2);
  }
  std::string storage;
  std::string name(field::decodeText(bytes, storage).value_or(bytes));
  std::replace_if(
      name.begin(), name.end(), [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
  return fitForXml(std::move(name));
}

std::string_view contentOf(std::string_view bytes) { return identify(bytes).name; }

std::shared_ptr<const ImportedPart> readAs(
    std::string_view format, const std::string& name, std::string_view bytes,
    const std::function<std::shared_ptr<const ImportedPart>()>& read) {
  try {
    return read();
  } catch (const Error& error) {
    const Diagnostic& fault = error.diagnostics().front();
    const Content content = identify(bytes);
    if (fault.code != "bad-part" || content.name.empty() || content.name == format ||
        (format == "3MF" && looksLikeZip(bytes))) {
      throw;
    }
    fail(Code::badPart, fault.location,
         fmt::format("'{}' holds {}, not {}: {}", name, content.name, format, fault.message),
         std::string(content.hint));
  }
}

void requireRoomForMesh(const std::string& name, double count) {
  if (count <= static_cast<double>(limits::triangles)) return;
  fail(Code::tooLarge, {name},
       fmt::format("'{}' has {:.0f} triangles or vertices, and the limit is {}", name, count,
                   limits::triangles),
       "Export a coarser mesh, or fewer copies.");
}

}  // namespace meso
