// OpenCASCADE's own format. Its readers trust every count and index, and print what they dislike.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <climits>
#include <cmath>
#include <cstring>
#include <span>
#include <vector>

#include "cad_text.hpp"

namespace meso {
namespace {

constexpr std::size_t none = std::string_view::npos;

/// The values of a file in either form. The binary one has its headings in text.
class Source {
 public:
  explicit Source(std::string_view bytes) : bytes_(bytes) {
    constexpr std::string_view mark = "CASCADE Topology V";
    const std::size_t at = bytes.find(mark);
    if (at == none) throw DamagedFile("it does not begin with 'CASCADE Topology'");
    binary = bytes.substr(0, at).ends_with("Open ");
    at_ = at + mark.size();
    version = number<int>();
    if (version < 1 || version > (binary ? 4 : 3)) {
      throw DamagedFile(fmt::format("its version, {}, is not known", version));
    }
    at_ = std::min(bytes.find_first_of("\r\n", at_), bytes.size());
  }

  bool binary = false;
  int version = 0;

  [[noreturn]] void refuse(std::string_view what) const {
    if (at_ >= bytes_.size()) throw DamagedFile("it is cut short");
    const auto line = std::count(bytes_.begin(), bytes_.begin() + at_, '\n') + 1;
    throw DamagedFile(
        fmt::format("it has {} at {} {}", what, binary ? "byte" : "line", binary ? at_ : line));
  }

  /// The number of entries in the section.
  int heading(std::string_view name) {
    if (!take(name)) refuse(fmt::format("something other than '{}'", name));
    const int count = number<int>();
    if (binary) raw<char>();
    return within(count, 0, left());
  }
  /// Of the text, after any blanks.
  bool take(std::string_view word) {
    skipBlanks();
    const bool found = bytes_.substr(at_).starts_with(word);
    if (found) at_ += word.size();
    return found;
  }
  /// The number of the word, or in the binary form a byte.
  int oneOf(std::span<const std::string_view> words) {
    if (binary) return within(raw<std::uint8_t>(), 0, static_cast<int>(words.size()) - 1);
    for (std::size_t n = 0; n < words.size(); ++n) {
      if (take(words[n])) return static_cast<int>(n);
    }
    refuse("an unknown word");
  }
  bool endOfShapes() {
    if (!binary) return take("*");
    return at_ < bytes_.size() && bytes_[at_] == '*' && raw<char>() == '*';
  }

  /// `Stored` is its type in the binary form.
  template <class Stored = std::int32_t>
  int integer(int least, int most) {
    return within(binary ? raw<Stored>() : number<int>(), least, most);
  }
  int byte(int least, int most) { return integer<std::uint8_t>(least, most); }
  int count(int least) { return integer(least, left()); }
  template <class Stored = double>
  double real() {
    const double value = binary ? raw<Stored>() : number<double>();
    if (!std::isfinite(value)) refuse("a value that is no number");
    return value;
  }

  int left() const { return static_cast<int>(std::min<std::size_t>(bytes_.size() - at_, INT_MAX)); }

 private:
  int within(int value, int least, int most) const {
    if (value < least || value > most) refuse(fmt::format("the impossible number {}", value));
    return value;
  }
  void skipBlanks() { at_ = std::min(bytes_.find_first_not_of(" \t\r\n", at_), bytes_.size()); }

  template <class Number>
  Number number() {
    skipBlanks();
    Number value = 0;
    const auto [end, fault] =
        std::from_chars(bytes_.data() + at_, bytes_.data() + bytes_.size(), value);
    if (fault == std::errc::invalid_argument) refuse("text in place of a number");
    const std::string_view text = bytes_.substr(at_, end - bytes_.data() - at_);
    at_ += text.size();
    // What is too small for a double counts as 0.
    if (fault != std::errc() && text.find("e-") == none) refuse("too large a number");
    if (at_ < bytes_.size() && bytes_[at_] == '.') refuse("a point out of place");
    return value;
  }
  template <class Stored>
  Stored raw() {
    Stored value{};
    if (bytes_.size() - at_ < sizeof value) throw DamagedFile("it is cut short");
    std::memcpy(&value, bytes_.data() + at_, sizeof value);
    at_ += sizeof value;
    return value;
  }

  std::string_view bytes_;
  std::size_t at_ = 0;
};

class Copier {
 public:
  Copier(std::string_view bytes, const std::string& name, const BrepCheck& check,
         const Context& context)
      : in_(bytes), name_(name), check_(check) {
    const auto section = [&](std::string_view heading, bool kept, const auto& entry) {
      const int count = in_.heading(heading);
      text += fmt::format("{} {}\n", heading, kept ? count : 0);
      for (int n = 0; n < count; ++n) {
        context.throwIfCancelled();
        entry();
        if (kept) text += '\n';
      }
      return count;
    };
    section("Locations", true, [&] { location(); });
    traces_ = section("Curve2ds", true, [&] { curve(2, 0); });
    curves_ = section("Curves", true, [&] { curve(3, 0); });
    section("Polygon3D", false, [&] { skipPolygon(); });
    section("PolygonOnTriangulations", false, [&] { skipPolygonOnTriangles(); });
    surfaces_ = section("Surfaces", true, [&] { surface(0); });
    section("Triangulations", false, [&] { skipTriangles(); });
    shapeCount_ = in_.heading("TShapes");
    text += fmt::format("TShapes {}\n", shapeCount_);
    for (int n = 0; n < shapeCount_; ++n) shape();
    root();
  }

  std::string text = "CASCADE Topology V1, (c) Matra-Datavision\n";

 private:
  /// In the order of TopAbs_ShapeEnum, TopAbs_Orientation and GeomAbs_Shape.
  static constexpr std::array<std::string_view, 8> kinds{"Co", "CS", "So", "Sh",
                                                         "Fa", "Wi", "Ed", "Ve"};
  static constexpr std::array<std::string_view, 4> senses{"+", "-", "i", "e"};
  static constexpr std::array<std::string_view, 7> continuities{"C0", "G1", "C1", "G2",
                                                                "C2", "C3", "CN"};
  /// Of curves and surfaces that are made from others.
  static constexpr int deepest = 20;

  /// With each use of a part written out.
  struct Size {
    std::size_t depth = 0;
    double shapes = 0;
  };

  template <class Value>
  Value put(Value value) {
    fmt::format_to(std::back_inserter(text), "{} ", value);
    return value;
  }
  void reals(long count) {
    for (long n = 0; n < count; ++n) put(in_.real());
  }
  void skipReals(long count) {
    for (long n = 0; n < count; ++n) in_.real();
  }
  void skipIntegers(long count) {
    for (long n = 0; n < count; ++n) in_.integer(0, INT_MAX);
  }
  int flag() { return put(in_.byte(0, 1)); }
  int degree() { return put(in_.integer<std::uint16_t>(1, 25)); }
  void index(int count) { put(in_.integer(1, count)); }
  void place() { put(in_.integer(0, static_cast<int>(chains_.size()))); }
  void knots(int count) {
    for (int n = 0; n < count; ++n) {
      reals(1);
      put(in_.integer(1, 26));
    }
  }

  void location() {
    constexpr int longest = 1000;
    int chain = 0;
    if (put(in_.byte(1, 2)) == 1) {
      reals(12);
      chain = 1;
    } else {
      while (const int factor = put(in_.integer(0, static_cast<int>(chains_.size())))) {
        const int power = put(in_.integer(-longest, longest));
        chain += chains_[factor - 1] * std::abs(power);
        if (chain > longest) in_.refuse("too long a chain of locations");
      }
    }
    chains_.push_back(chain);
  }

  /// The kernel drops what it cannot make, and would number the rest wrongly.
  void requireMade(BrepRecord record, std::size_t from) const {
    if (!check_(record, text.substr(from))) in_.refuse("an impossible curve or surface");
  }

  void curve(int axes, int depth) {
    const std::size_t from = text.size();
    const int kind = put(in_.byte(1, depth < deepest ? 9 : 7));
    if (kind == 1) {
      reals(2L * axes);
    } else if (kind <= 5) {  // Circle, ellipse, parabola and hyperbola.
      reals(axes * (axes + 1) + 1 + kind % 2);
    } else if (kind == 6) {  // Bezier.
      const long each = axes + flag();
      reals(each * (degree() + 1));
    } else if (kind == 7) {  // B-spline.
      const long each = axes + flag();
      flag();
      degree();
      const int poles = put(in_.count(2)), knotCount = put(in_.count(2));
      reals(each * poles);
      knots(knotCount);
    } else {  // Trimmed or offset.
      reals(kind == 8 ? 2 : axes == 2 ? 1 : 4);
      curve(axes, depth + 1);
    }
    requireMade(axes == 2 ? BrepRecord::planeCurve : BrepRecord::curve, from);
  }

  void surface(int depth) {
    const std::size_t from = text.size();
    const int kind = put(in_.byte(1, depth < deepest ? 11 : 9));
    if (kind <= 5) {  // Plane, cylinder, cone, sphere and torus.
      reals(kind == 1 ? 12 : 13 + kind % 2);
    } else if (kind <= 7) {  // Extrusion and revolution.
      reals(kind == 6 ? 3 : 6);
      curve(3, 0);
    } else if (kind <= 9) {
      const int rationalU = flag(), rationalV = flag();
      const long each = 3 + (rationalU | rationalV);
      kind == 8 ? bezierSurface(each) : splineSurface(each);
    } else {  // Trimmed or offset.
      reals(kind == 10 ? 4 : 1);
      surface(depth + 1);
    }
    requireMade(BrepRecord::surface, from);
  }
  void bezierSurface(long each) {
    const int u = degree(), v = degree();
    reals(each * (u + 1) * (v + 1));
  }
  void splineSurface(long each) {
    flag();
    flag();
    degree();
    degree();
    std::array<int, 4> counts{};
    for (int& count : counts) count = put(in_.count(2));
    for (int row = 0; row < counts[0]; ++row) reals(each * counts[1]);
    knots(counts[2]);
    knots(counts[3]);
  }

  void skipPolygon() {
    const long nodes = in_.count(0), parameters = in_.byte(0, 1);
    skipReals(1 + nodes * (3 + parameters));
  }
  void skipPolygonOnTriangles() {
    const long nodes = in_.count(0);
    skipIntegers(nodes);
    if (!in_.binary) in_.take("p");
    skipReals(1);
    skipReals(nodes * in_.byte(0, 1));
  }
  void skipTriangles() {
    const long nodes = in_.count(0), triangles = in_.count(0), parameters = in_.byte(0, 1);
    const long normals = in_.version >= (in_.binary ? 4 : 3) ? in_.byte(0, 1) : 0;
    skipReals(1 + nodes * (3 + 2 * parameters));
    skipIntegers(3 * triangles);
    for (long n = 0; n < 3 * nodes * normals; ++n) in_.real<float>();
  }

  void vertex() {
    reals(4);
    // Its parameters on curves and surfaces.
    while (true) {
      const double first = in_.binary ? 0 : in_.real();
      const int kind = in_.byte(0, 3);
      put(in_.binary && kind != 0 ? in_.real() : first);
      if (put(kind) == 0) break;
      kind == 3 ? reals(1) : index(kind == 1 ? curves_ : traces_);
      if (kind != 1) index(surfaces_);
      place();
    }
  }

  void edge() {
    reals(1);
    for (int n = 0; n < 3; ++n) flag();
    while (const int kind = in_.byte(0, 7)) {
      if (kind >= 5) {  // Polygons.
        skipIntegers(kind - 3);
        continue;
      }
      put(kind);
      if (kind <= 3) index(kind == 1 ? curves_ : traces_);
      if (kind == 3) index(traces_);
      if (kind >= 3) put(continuities.at(in_.oneOf(continuities)));
      if (kind >= 2) index(surfaces_);
      place();
      if (kind == 4) {
        index(surfaces_);
        place();
        continue;
      }
      reals(2);
      // The ends in the surface's parameters.
      if (kind != 1 && (in_.version == 2 || (in_.binary && in_.version == 3))) skipReals(4);
    }
    put(0);
  }

  void face() {
    constexpr const char* meshOnly = "it has a face of triangles, without an exact surface";
    if (put(in_.byte(0, 2)) == 2) throw DamagedFile(meshOnly);
    reals(1);
    if (put(in_.integer(0, surfaces_)) == 0) throw DamagedFile(meshOnly);
    place();
    if (in_.binary ? in_.byte(0, 2) == 2 : in_.take("2")) skipIntegers(1);
  }

  /// To an earlier shape. They are numbered from the last.
  Size reference() {
    text += senses.at(in_.oneOf(senses));
    const int number =
        put(in_.integer(shapeCount_ + 1 - static_cast<int>(sizes_.size()), shapeCount_));
    place();
    return sizes_[shapeCount_ - number];
  }

  void root() {
    if (!in_.binary || in_.left() != 12) {
      if (in_.endOfShapes()) throw DamagedFile("it holds no shape");
      reference();
      return;
    }
    // FreeCAD ends a binary file in its own way, and numbers the shapes from the first.
    const int number = shapeCount_ + 1 - in_.integer(1, shapeCount_);
    const int where = in_.integer(0, static_cast<int>(chains_.size()));
    text += fmt::format("{}{} {}", senses.at(in_.integer(0, 3)), number, where);
  }

  void shape() {
    constexpr std::array<std::string_view, 2> bits{"0", "1"};
    const int kind = in_.oneOf(kinds);
    text += fmt::format("{}\n", kinds.at(kind));
    if (kinds.at(kind) == "Ve") vertex();
    if (kinds.at(kind) == "Ed") edge();
    if (kinds.at(kind) == "Fa") face();
    text += "\n\n";
    for (int n = 0; n < 7; ++n) text += bits.at(in_.oneOf(bits));
    text += '\n';
    Size size;
    while (!in_.endOfShapes()) {
      const Size part = reference();
      size = {std::max(size.depth, part.depth + 1), size.shapes + part.shapes};
    }
    text += "*\n";
    const bool compound = kind <= 1;
    size.shapes = compound ? size.shapes + 1 : 1;
    requireRoomForAssembly(name_, size.depth, size.shapes);
    sizes_.push_back(size);
  }

  Source in_;
  const std::string& name_;
  const BrepCheck& check_;
  int traces_ = 0, curves_ = 0, surfaces_ = 0, shapeCount_ = 0;
  /// For each location, how many plain ones it is made of.
  std::vector<int> chains_;
  std::vector<Size> sizes_;
};

}  // namespace

std::string regularBrep(std::string_view bytes, const std::string& name, const BrepCheck& check,
                        const Context& context) {
  return Copier(bytes, name, check, context).text + "\n";
}

}  // namespace meso
