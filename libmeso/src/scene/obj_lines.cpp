#include "scene/obj_lines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <span>

#include "diagnostics/codes.hpp"
#include "field/table_text.hpp"

namespace meso::scene {
namespace {

using Words = std::span<const std::string_view>;
constexpr std::size_t none = std::string_view::npos;

class ObjReader {
 public:
  explicit ObjReader(const std::string& name) : name_(name) {}

  ObjLines read(std::string_view text) {
    std::string statement;
    for (int number = 1; !text.empty(); ++number) {
      std::string_view line = text.substr(0, text.find_first_of("\r\n"));
      text.remove_prefix(line.size());
      text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(1, text.size()));
      if (statement.empty()) lineNumber_ = number;
      line = field::trimmed(line.substr(0, line.find('#')));
      statement += line;
      if (line.ends_with('\\')) {
        statement.back() = ' ';
        if (!text.empty()) continue;
      }
      field::splitCells(statement, field::blanks, words_);
      if (!words_.empty()) readStatement(field::lowerCase(words_[0]), Words(words_).subspan(1));
      statement.clear();
    }
    return finish();
  }

 private:
  [[noreturn]] void refuse(std::string message, std::string hint = {}) const {
    fail(Code::badLines, {name_, lineNumber_, lineNumber_ > 0 ? 1 : 0}, std::move(message),
         std::move(hint));
  }

  void readStatement(const std::string& keyword, Words values) {
    if (keyword == "v") {
      if (values.size() < 3) refuse("a vertex needs three numbers", "Write it as 'v x y z'.");
      vertices_.push_back({number(values[0]), number(values[1]), number(values[2])});
    } else if (keyword == "l") {
      addChain(values, lines_);
    } else if (keyword == "f" || keyword == "fo") {
      addChain(values, edges_);
      edges_.push_back({{vertex(values.back()), vertex(values.front())}, lineNumber_});
    } else if (keyword == "deg" && !values.empty()) {
      degree_ = number(values[0]);
    } else if (keyword == "curv") {
      readCurve(values);
    } else if (keyword == "parm" && range_ && values.size() > 2) {
      const double first = number(values[1]);
      const double last = number(values.back());
      const double slack = 1e-5 * std::abs(last - first);
      if (range_->x > first + slack || range_->y < last - slack) {
        refuse("the curve covers only a part of its parameters");
      }
    } else if (keyword == "end" || keyword == "surf" || keyword == "curv2") {
      range_.reset();
    }
  }

  void readCurve(Words values) {
    if (degree_ != 1) {
      refuse(fmt::format("a curve of degree {} is no chain of straight lines", degree_),
             "Convert the curves to lines or polylines before the export.");
    }
    if (values.size() < 2) refuse("a curve needs a range and two vertices");
    range_ = {number(values[0]), number(values[1])};
    addChain(values.subspan(2), lines_);
  }

  void addChain(Words chain, std::vector<ObjLines::Line>& lines) const {
    if (chain.size() < 2) refuse("a line or face needs at least two vertices");
    for (std::size_t n = 1; n < chain.size(); ++n) {
      lines.push_back({{vertex(chain[n - 1]), vertex(chain[n])}, lineNumber_});
    }
  }

  double number(std::string_view word) const {
    const std::optional<double> value = field::readNumber(word);
    if (!value || !std::isfinite(*value)) {
      refuse(fmt::format("'{}' is not a finite number", word.substr(0, 40)));
    }
    return *value;
  }

  /// From `v`, `v/vt` or `v/vt/vn`. A positive number may name a vertex that comes later.
  std::size_t vertex(std::string_view word) const {
    std::string_view digits = word.substr(0, word.find('/'));
    if (digits.starts_with('+')) digits.remove_prefix(1);
    std::ptrdiff_t index = 0;
    const char* end = digits.data() + digits.size();
    if (std::from_chars(digits.data(), end, index).ptr != end || index == 0 ||
        index < -std::ssize(vertices_)) {
      refuse(fmt::format("'{}' is not the number of a vertex", word.substr(0, 40)),
             "Vertices count from 1, or back from -1 for the latest.");
    }
    return static_cast<std::size_t>(index > 0 ? index - 1 : std::ssize(vertices_) + index);
  }

  ObjLines finish() {
    ObjLines result{.lines = std::move(lines_.empty() ? edges_ : lines_)};
    lineNumber_ = 0;
    if (result.lines.empty()) refuse("the file holds no lines and no faces in the OBJ format");
    std::vector<std::size_t> kept(vertices_.size(), none);
    for (const ObjLines::Line& line : result.lines) {
      lineNumber_ = line.lineNumber;
      for (const std::size_t end : line.ends) {
        if (end >= kept.size()) {
          refuse(fmt::format("there is no vertex {}: the file has {}", end + 1, kept.size()));
        }
        kept[end] = 0;
      }
    }
    for (std::size_t n = 0; n < kept.size(); ++n) {
      if (kept[n] == none) continue;
      kept[n] = result.vertices.size();
      result.vertices.push_back(vertices_[n]);
    }
    for (ObjLines::Line& line : result.lines) line.ends = {kept[line.ends[0]], kept[line.ends[1]]};
    return result;
  }

  const std::string& name_;
  int lineNumber_ = 0;
  std::vector<std::string_view> words_;
  std::vector<Vec3> vertices_;
  std::vector<ObjLines::Line> lines_, edges_;
  double degree_ = 1;
  /// The parameters at the ends of the curve in hand.
  std::optional<Vec2> range_;
};

}  // namespace

ObjLines readObjLines(std::string_view bytes, const std::string& name) {
  std::string storage;
  const std::optional<std::string_view> text = field::decodeText(bytes, storage);
  if (!text) fail(Code::badLines, {name}, "the file is not text, as an OBJ file is");
  return ObjReader(name).read(*text);
}

}  // namespace meso::scene
