// OFF, as the manual of Geomview defines it and as CGAL, Qhull and OpenMesh write it.
#include <fmt/core.h>

#include <exception>
#include <utility>

#include "field/table_text.hpp"
#include "polygon_formats.hpp"
#include "polygons.hpp"

namespace meso {
namespace {

struct Keyword {
  /// The numbers that follow a vertex's position: for its normal, colour and texture.
  std::size_t extras = 0;
  bool statesDimension = false;
  /// What follows it with no space between.
  std::string_view rest;
};

/// It is optional, and then its place is taken by a count.
Keyword readKeyword(field::WordLines& lines) {
  if (!lines.next()) lines.refuse("the file is empty");
  const std::string_view word = lines.words()[0];
  const std::size_t at = field::lowerCase(word).find("off");
  if (at == std::string::npos) {
    return {.statesDimension = word == "3" && lines.words().size() == 1, .rest = word};
  }
  const auto has = [&](char c) { return word.substr(0, at).find(c) != std::string::npos; };
  if (has('4')) lines.refuse("the vertices of this OFF file do not have three coordinates");
  return {(has('N') ? 3U : 0U) + (has('C') ? 4U : 0U) + (has('S') ? 2U : 0U), has('n'),
          word.substr(at + 3)};
}

void requireThreeDimensions(const field::WordLines& lines, std::size_t dimension) {
  if (dimension != 3) lines.refuse("the vertices of this OFF file do not have three coordinates");
}

std::string cutShort(std::size_t found, std::size_t promised, std::string_view things) {
  return fmt::format("the file is cut short: it promises {} {} and has {}", promised, things,
                     found);
}

class TextOff {
 public:
  /// `byLines` takes each vertex and face from a line, and ignores the rest of that. Otherwise line
  /// ends are spaces, and faces have no colours.
  TextOff(field::WordLines lines, bool byLines) : lines_(std::move(lines)), byLines_(byLines) {}

  MeshFile read(Polygons polygons) && {
    const Keyword keyword = readKeyword(lines_);
    std::vector<std::string_view> first(lines_.words().begin(), lines_.words().end());
    first[0] = keyword.rest;
    words_ = std::span(first).subspan(keyword.rest.empty() ? 1 : 0);
    if (keyword.statesDimension) requireThreeDimensions(lines_, countOf("a dimension"));
    const std::size_t vertices = countOf("a number of vertices");
    const std::size_t faces = countOf("a number of faces");
    if (!byLines_) countOf("a number of edges");
    for (std::size_t n = 0; n < vertices; ++n) {
      beginRecord(n, vertices, "vertices");
      polygons.addVertex(positionOf(lines_, take(3)), lines_.lineNumber());
      if (!byLines_) take(keyword.extras);
    }
    std::vector<std::size_t> corners;
    for (std::size_t n = 0; n < faces; ++n) {
      beginRecord(n, faces, "faces");
      const std::size_t size = countOf("a number of corners");
      const std::span<const std::string_view> words = take(size);
      if (words.size() < size) {
        lines_.refuse(fmt::format("{}a face of {} corners lists {}",
                                  lines_.endsWithinLine() ? "the file is cut short: " : "", size,
                                  words.size()));
      }
      corners.clear();
      for (const std::string_view word : words) {
        corners.push_back(lines_.count(word, "the number of a vertex"));
      }
      polygons.addFace(corners, lines_.lineNumber());
    }
    // Some programs list the edges last, each as two vertices.
    if (byLines_ ? lines_.next() && lines_.words().size() > 3 : hasWord()) {
      lines_.refuse(fmt::format("the file goes on after the {} faces that it promises", faces));
    }
    MeshFile file = std::move(polygons).file(0);
    file.endsWithinLine = lines_.endsWithinLine();
    return file;
  }

 private:
  bool hasWord() {
    if (words_.empty() && lines_.next()) words_ = lines_.words();
    return !words_.empty();
  }

  void beginRecord(std::size_t found, std::size_t promised, std::string_view things) {
    if (byLines_) words_ = {};
    if (!hasWord()) lines_.refuse(cutShort(found, promised, things));
  }

  std::size_t countOf(std::string_view what) {
    if (!hasWord()) lines_.refuse(fmt::format("the file is cut short: expected {}", what));
    return lines_.count(take(1)[0], what);
  }

  /// Fewer if there are no more.
  std::span<const std::string_view> take(std::size_t count) {
    taken_.clear();
    for (; taken_.size() < count && (byLines_ ? !words_.empty() : hasWord());
         words_ = words_.subspan(1)) {
      taken_.push_back(words_[0]);
    }
    return taken_;
  }

  field::WordLines lines_;
  bool byLines_;
  std::span<const std::string_view> words_;
  std::vector<std::string_view> taken_;
};

/// Geomview's is big-endian and counts the colours of each face. OpenMesh's is neither.
struct BinaryLayout {
  std::endian order;
  bool countsColours;
};

MeshFile readBinary(const field::WordLines& lines, const Keyword& keyword, std::string_view data,
                    BinaryLayout layout, Polygons polygons) {
  std::size_t done = 0, promised = 3;
  std::string_view things = "counts";
  const auto take = [&](std::uint64_t numbers) {
    if (numbers > data.size() / 4) lines.refuseAt(0, cutShort(done, promised, things));
    return std::exchange(data, data.substr(4 * numbers)).data();
  };
  const auto count = [&] { return numberAt<std::uint32_t>(take(1), layout.order); };
  const auto real = [&] { return numberAt<float>(take(1), layout.order); };
  if (keyword.statesDimension) requireThreeDimensions(lines, count());
  const std::size_t vertices = count(), faces = count();
  take(1);
  things = "vertices";
  promised = vertices;
  // Fails at once for a count that the bytes cannot hold.
  done = data.size() / 4 / (3 + keyword.extras);
  if (done < vertices) take(data.size() + 1);
  for (done = 0; done < vertices; ++done) {
    polygons.addVertex({real(), real(), real()}, 0);
    take(keyword.extras);
  }
  things = "faces";
  std::vector<std::size_t> corners;
  for (done = 0, promised = faces; done < faces; ++done) {
    corners.clear();
    for (std::uint32_t left = count(); left > 0; --left) corners.push_back(count());
    if (layout.countsColours) take(count());
    polygons.addFace(corners, 0);
  }
  if (!isPadding(data)) {
    lines.refuseAt(0, fmt::format("the file goes on after the {} faces that it promises", faces));
  }
  return std::move(polygons).file(0);
}

/// Where the line that announces binary data ends, or 0 if the file is text.
std::size_t binaryHeaderSize(std::string_view bytes) {
  std::size_t start = 0;
  while (start < bytes.size() && (bytes[start] == '#' || bytes[start] == '\n')) {
    start = std::min(bytes.find('\n', start), bytes.size()) + 1;
  }
  const std::size_t end = bytes.find('\n', start);
  if (end == std::string::npos) return 0;
  const std::string line =
      field::lowerCase(bytes.substr(start, std::min<std::size_t>(end - start, 40)));
  const std::size_t mark = line.find("binary");
  return line.find("off") < mark && mark < line.find('#') ? end + 1 : 0;
}

/// The first reading that fits the whole file, or else the fault of the first.
MeshFile firstThatFits(std::size_t ways, const std::function<MeshFile(std::size_t)>& read) {
  std::exception_ptr first;
  for (std::size_t way = 0; way < ways; ++way) {
    try {
      return read(way);
    } catch (const Error& error) {
      if (error.diagnostics().front().code != "bad-part") throw;
      if (!first) first = std::current_exception();
    }
  }
  std::rethrow_exception(first);
}

MeshFile readOffFile(const std::string& name, std::string_view bytes, const Context& context) {
  std::string storage;
  const std::size_t size = binaryHeaderSize(bytes);
  field::WordLines lines = linesOfPart(name, size > 0 ? bytes.substr(0, size) : bytes, storage);
  if (size == 0) {
    return firstThatFits(2, [&](std::size_t way) {
      return TextOff(lines, way == 0).read({name, context});
    });
  }
  const Keyword keyword = readKeyword(lines);
  const std::string_view data = bytes.substr(size);
  // The first counts are the smaller in their own byte order.
  const bool little =
      data.size() >= 8 && numberAt<std::uint64_t>(data.data(), std::endian::little) <
                              numberAt<std::uint64_t>(data.data(), std::endian::big);
  return firstThatFits(4, [&](std::size_t way) {
    const bool big = (way < 2) != little;
    return readBinary(lines, keyword, data,
                      {big ? std::endian::big : std::endian::little, (way % 2 == 0) == big},
                      {name, context});
  });
}

}  // namespace

std::shared_ptr<const ImportedPart> readOff(const std::string& name, const std::string& bytes,
                                            const Context& context) {
  return readAs("OFF", name, bytes,
                [&] { return partOf(name, readOffFile(name, bytes, context), context); });
}

}  // namespace meso
