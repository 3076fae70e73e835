#include "scene/strut_pattern.hpp"

#include <fmt/format.h>

#include "scene/collapsed_struts.hpp"
#include "scene/local_cell.hpp"
#include "scene/strut_nodes.hpp"
#include "scene/strut_pieces.hpp"
#include "scene/strut_section.hpp"

namespace meso::scene {
namespace {

/// A query of more cells than this is not likely to be asked again.
constexpr std::size_t memoLimit = 4096;

bool inOneFace(const Vec3& a, const Vec3& b) {
  for (int axis = 0; axis < 3; ++axis) {
    if (a[axis] == b[axis] && (a[axis] == 0 || a[axis] == 1)) return true;
  }
  return false;
}

/// Of a straight strut.
Bounds boundsOf(const Strut& strut) {
  Vec3 corner;
  if (!isRound(strut)) {
    for (const Vec3& axis : sectionFrame({}, strut.ends[1] - strut.ends[0], strut.across).axes) {
      corner = corner + max(axis, -axis);
    }
  }
  Bounds box;
  for (int end = 0; end < 2; ++end) {
    const double round = isRound(strut) ? 1 : strut.roundness[end];
    const Vec3 half = (corner * (1 - round) + Vec3{round, round, round}) * strut.radii[end];
    box.add(Bounds{strut.ends[end] - half, strut.ends[end] + half});
  }
  return box;
}

class StrutPattern final : public StrutNodes {
 public:
  StrutPattern(PatternSetup given, std::vector<StrutChoice> choices)
      : StrutNodes(std::move(given), std::move(choices)),
        plain_(shared() && even() && !variants()[0].needsCentre && variants()[0].section),
        piecesEach_(mostPieces()),
        memo_(plain_             ? 1
              : layout().counted ? layout().cells.count()
                                 : infinity,
              piecesEach_) {}

  Kind kind() const override { return Kind::struts; }

  bool round() const override {
    return std::all_of(variants().begin(), variants().end(),
                       [](const Variant& each) { return each.values().fixedRoundness == 1.0; });
  }

  std::vector<Strut> struts(const Bounds& region) const override {
    const std::vector<Cell> cells =
        candidates(region, static_cast<double>(piecesEach_ * sizeof(Strut)));
    const bool large = cells.size() > memoLimit;
    PieceList list(region, large ? cells.size() * piecesEach_ : 0, morphed());
    Work work;
    for (const Cell& each : cells) {
      if (plain_ || large) {
        expand(each, false, work, [&](const Piece& piece) { list.add(piece); });
        continue;
      }
      const auto own = memo_.get(each, [&] {
        auto all = std::make_shared<std::vector<Piece>>();
        expand(each, false, work, [&](const Piece& piece) { all->push_back(piece); });
        return all;
      });
      for (const Piece& piece : *own) list.add(piece);
    }
    return list.finish();
  }

  std::vector<Instance> instances(const Bounds& region) const override {
    constexpr double bytesEach = 500;
    std::vector<Instance> found;
    for (const Cell& each : candidates(region, bytesEach)) {
      const Bounds box = extentOf(each).bounds;
      const std::optional<Site> centre = centreOf(each);
      if (!centre || !box.overlaps(region)) continue;
      found.push_back(instanceOf(*centre));
      found.back().bounds = box;
    }
    return found;
  }

 private:
  struct Node {
    Vec3 position, coordinates;
    /// Its radius is 0 where the values are bad but excused.
    Section section;
    /// How far `<place>` moved it.
    double shift = 0;
    bool exists = false;
  };
  /// What `expand` works in, and leaves behind.
  struct Work {
    Content content;
    std::vector<Node> nodes;
    std::vector<double> numbers;
  };

  std::size_t mostPieces() const {
    std::size_t most = 1;
    for (const Variant& variant : variants()) {
      const CompiledCell::Struts& own = variant.choice.struts();
      const std::size_t balls = variant.frame ? variant.frame->balls.size() : own.nodeCount;
      most = std::max(most, (variant.frame ? variant.frame->struts.size() : own.edges.size()) +
                                (own.values.mayHaveBall ? balls : 0));
    }
    return most;
  }

  /// The parameters are those of the pattern's own cell, with the values that the instance's cell
  /// has for the same names.
  Instance instanceOf(Site centre) const {
    const Content content{&variantOf(centre.cell)};
    std::vector<double> numbers;
    if (content.variant->solver) {
      const std::optional<Section> section = sectionAt(content, centre, {0.5, 0.5, 0.5}, numbers);
      centre.diameter = section ? 2 * section->radius / setup().unit : 0;
    }
    cell().program.evaluate(inputsAt(centre), numbers);
    Instance instance = instanceAt(centre, numbers);
    if (content.variant == variants().data()) return instance;
    const CompiledCell& own = content.variant->choice.cell;
    own.program.evaluate(inputsAt(centre), numbers);
    for (std::size_t n = 0; n < own.parameterNames.size(); ++n) {
      const auto same =
          std::find(parameterNames().begin(), parameterNames().end(), own.parameterNames[n]);
      if (same == parameterNames().end()) continue;
      instance.parameters[same - parameterNames().begin()].assign(
          numbers.begin() + own.parameterSlots[n], numbers.begin() + own.parameterSlots[n + 1]);
    }
    return instance;
  }

  /// `<place>`, in the pattern's frame; or, if morphed, in offsets of coordinates.
  Transform placeOf(const Content& content, const Site& centre) const {
    const Transform frame = frameAt(centre);
    return frame *
           transformAt(std::span(content.numbers).subspan(content.variant->choice.cell.place)) *
           frame.inverse();
  }

  void move(Node& node, const Site& centre, const Transform& place) const {
    const Vec3 before = node.position;
    if (morphed()) {
      node.coordinates = centre.coordinates + place(node.coordinates - centre.coordinates);
      node.position = position(node.coordinates);
    } else {
      node.position = place(node.position);
      const int azimuth = coordinates().azimuthAxis();
      node.coordinates = coordinates().coordinatesOf(node.position);
      if (azimuth >= 0) {
        const double near = centre.coordinates[azimuth];
        node.coordinates[azimuth] = near + std::remainder(node.coordinates[azimuth] - near, 360);
      }
    }
    node.shift = norm(node.position - before);
  }

  /// The direction of the cell's third axis at the middle of a strut, or of its first for a strut
  /// along the third.
  Vec3 acrossOf(const Cell& each, const Vec3& a, const Vec3& b,
                const std::optional<Transform>& place) const {
    const int axis = std::abs(a.x - b.x) + std::abs(a.y - b.y) < StrutFrame::tolerance ? 0 : 2;
    if (even())
      return normalized((place ? *place * coordinates().base() : coordinates().base()).axes[axis]);
    // From the same point in the cells on both sides of a face, so that they agree.
    const Vec3 cells = toVec3(each) + (a + b) / 2;
    Vec3 at = layout().at(cells);
    Vec3 step = stepsAt(layout(), cells).axes[axis] * 1e-4;
    if (place && morphed()) {
      at = layout().centre(each) + (*place)(at - layout().centre(each));
      step = place->direction(step);
    }
    const std::optional<Vec3> low = coordinates().find(at - step);
    const std::optional<Vec3> high = coordinates().find(at + step);
    const Vec3 middle = low && high ? Vec3{} : coordinates().find(at).value_or(Vec3{});
    const Vec3 across = high.value_or(middle) - low.value_or(middle);
    return normalized(place && !morphed() ? place->direction(across) : across);
  }

  Piece pieceOf(const Node& a, const Node& b, const Section& first, const Section& last) const {
    Piece piece{{{a.position, b.position},
                 {first.radius, last.radius},
                 {a.coordinates, b.coordinates},
                 {first.roundness, last.roundness}},
                std::max(first.reach(), last.reach()),
                (a.position + b.position) / 2};
    if (morphed() && &a != &b) {
      piece.thickness += coordinates().sag(a.coordinates, b.coordinates);
      piece.middle = position((a.coordinates + b.coordinates) / 2);
    }
    return piece;
  }

  std::vector<Piece> partsOnAxis(const Piece& whole, const StrutFrame& frame,
                                 const std::vector<Node>& nodes) const {
    std::vector<PlacedNode> placed;
    for (const Node& node : nodes) {
      if (node.exists) placed.push_back({node.position, node.coordinates});
    }
    std::vector<Piece> parts;
    for (const Strut& part : collapsedParts(whole.strut, placed, coordinates(), morphed())) {
      const Piece line =
          pieceOf({part.ends[0], part.coordinates[0]}, {part.ends[1], part.coordinates[1]}, {}, {});
      parts.push_back({part, whole.thickness + line.thickness, line.middle});
    }
    // One that has shrunk to a point leaves its ball, unless a strut from that point holds it.
    const double radius = std::max(whole.strut.radii[0], whole.strut.radii[1]);
    const auto holds = [&](const Node& at, const Node& other) {
      return at.position == whole.strut.ends[0] && at.section.radius >= radius && other.exists &&
             other.position != at.position;
    };
    const auto holdsBall = [&](const StrutFrame::Member& member) {
      const Node& a = nodes[member.nodes[0]];
      const Node& b = nodes[member.nodes[1]];
      return holds(a, b) || holds(b, a);
    };
    if (parts.empty() && std::none_of(frame.struts.begin(), frame.struts.end(), holdsBall)) {
      parts.push_back(whole);
    }
    return parts;
  }

  /// Gives the cell's pieces: `all` of them, or those that no neighbour gives.
  template <class Take>
  void expand(const Cell& each, bool all, Work& work, const Take& take) const {
    std::vector<Node>& nodes = work.nodes;
    const Content& content = work.content;
    nodes.clear();
    if (!layout().has(each)) return;
    contentOf(each, work.content);
    if (!content.frame) return warnOfInstance(each);
    const StrutFrame& frame = *content.frame;
    std::optional<Transform> place;
    if (cell().placed && content.centre) place = placeOf(content, *content.centre);
    for (const Vec3& inCube : frame.nodes) {
      const std::optional<Site> site = siteOf(each, inCube);
      Node& node = nodes.emplace_back();
      if (!site) continue;
      node = {.position = site->position, .coordinates = site->coordinates, .exists = true};
      if (place && content.centre) move(node, *content.centre, *place);
      node.section =
          sectionAt(content, {each, node.position, node.coordinates}, inCube, work.numbers)
              .value_or(Section{});
    }

    const auto wanted = [&](const StrutFrame::Member& member) {
      return all || std::none_of(member.givenBy.begin(), member.givenBy.end(), [&](const Cell& to) {
               return layout().has({each[0] + to[0], each[1] + to[1], each[2] + to[2]});
             });
    };
    // Curved systems also meet themselves at the seam and on the axis.
    const bool anyRepeats = !coordinates().straight() || cell().placed;
    for (const StrutFrame::Member& member : frame.struts) {
      if (!wanted(member)) continue;
      const Node& a = nodes[member.nodes[0]];
      const Node& b = nodes[member.nodes[1]];
      if (!a.exists || !b.exists || a.section.radius + b.section.radius == 0) {
        warnOfStrut(each, a, b);
        continue;
      }
      const Vec3& from = frame.nodes[member.nodes[0]];
      const Vec3& to = frame.nodes[member.nodes[1]];
      Piece piece = pieceOf(a, b, (a.section.radius > 0 ? a : b).section,
                            (b.section.radius > 0 ? b : a).section);
      piece.mayRepeat = anyRepeats || (!shared() && inOneFace(from, to));
      if (!isRound(piece.strut)) piece.strut.across = acrossOf(each, from, to, place);
      if (all && anyRepeats) warnIfShrunk(each, piece, nodes);
      if (anyRepeats && isCollapsed(piece.strut, coordinates(), morphed())) {
        for (const Piece& part : partsOnAxis(piece, frame, nodes)) take(part);
      } else {
        take(piece);
      }
    }
    for (const StrutFrame::Member& member : frame.balls) {
      const Node& node = nodes[member.nodes[0]];
      if (node.section.ball <= node.section.radius || !wanted(member)) continue;
      const Vec3& inCube = frame.nodes[member.nodes[0]];
      Piece piece = pieceOf(node, node, {node.section.ball}, {node.section.ball});
      piece.mayRepeat = anyRepeats || (!shared() && inOneFace(inCube, inCube));
      take(piece);
    }
  }

  /// Of one whose values at the centre are bad but excused.
  void warnOfInstance(const Cell& each) const {
    constexpr int side = 4;
    for (int n = 0; n < side * side * side && mayWarn(); ++n) {
      Vec3 inCube;
      for (int a = 0, rest = n; a < 3; ++a, rest /= side) inCube[a] = (rest % side + 0.5) / side;
      const std::optional<Site> site = siteOf(each, inCube);
      if (!site || setup().domain.excludes(site->position)) continue;
      warnAt(*site, diagnose(Code::strutLeftOut, setup().location,
                             "a cell reaches into the part, but its struts are left out, as it has "
                             "bad values at its centre outside",
                             "Use clamp to keep a grading in range just beyond the part."));
    }
  }

  /// Of one with no good end.
  void warnOfStrut(const Cell& each, const Node& a, const Node& b) const {
    constexpr int pieces = 16;
    for (int n = 1; n < pieces && mayWarn() && (a.exists || b.exists); ++n) {
      const Node& from = a.exists ? a : b;
      const Node& to = b.exists ? b : a;
      const double t = static_cast<double>(n) / pieces;
      const Vec3 at = from.coordinates + (to.coordinates - from.coordinates) * t;
      const Vec3 point =
          morphed() ? position(at) : from.position + (to.position - from.position) * t;
      if (setup().domain.excludes(point)) continue;
      const bool placed = a.exists && b.exists;
      warnAt({each, point, at},
             diagnose(
                 Code::strutLeftOut, setup().location,
                 placed ? "a strut passes through the part, but is left out, as it has bad "
                          "values at both of its ends outside"
                        : "a strut is left out, as no point has the coordinates of one of its ends",
                 placed ? "Use max or clamp to keep a grading in range just beyond the part."
                        : "Use smaller cells, or axes that reach farther beyond the part."));
    }
  }

  void warnIfShrunk(const Cell& each, const Piece& piece, const std::vector<Node>& nodes) const {
    const Strut& strut = piece.strut;
    const double length = norm(piece.middle - strut.ends[0]) + norm(strut.ends[1] - piece.middle);
    if (!mayWarn() || length > 1e-6 * strut.radii[0]) return;
    if (coordinates().collapsedAt(strut.coordinates[0])) return;
    Bounds box;
    for (const Node& node : nodes) box.add(node.position);
    if (length > 1e-9 * (norm(box.size()) + norm(piece.middle))) return;
    if (!layout().counted && setup().domain.excludes(piece.middle)) return;
    warnAt({each, piece.middle, strut.coordinates[0]},
           diagnose(Code::strutLeftOut, setup().location,
                    "a strut has no length, as both of its ends come to lie in one place",
                    "Use more cells along that axis, or mend the coordinate system."));
  }

  /// Of struts of this radius in the cells whose spans lie in `span`.
  Reach reachWithin(const Bounds& span, double radius) const {
    const double sag = morphed() || coordinates().warped()
                           ? 0
                           : coordinates().sag(span.high - layout().size, span.high);
    return {spanOffsets(), {radius, radius, radius}, sag};
  }

  Extent extentOf(const Cell& each) const override {
    Extent extent;
    Work work;
    double radius = 0;
    expand(each, true, work, [&](const Piece& piece) {
      const Strut& strut = piece.strut;
      const double larger = std::max(Section{strut.radii[0], 0, strut.roundness[0]}.reach(),
                                     Section{strut.radii[1], 0, strut.roundness[1]}.reach());
      radius = std::max(radius, larger);
      if (!morphed()) return extent.bounds.add(boundsOf(strut));
      Bounds box =
          Bounds{min(strut.ends[0], strut.ends[1]), max(strut.ends[0], strut.ends[1])}.grown(
              piece.thickness);
      if (!coordinates().warped() && !cell().placed) {
        const Bounds line{min(strut.coordinates[0], strut.coordinates[1]),
                          max(strut.coordinates[0], strut.coordinates[1])};
        box = box.intersected(coordinates().positionsOf(line).grown(larger));
      }
      extent.bounds.add(box);
    });
    if (extent.bounds.empty()) return extent;
    double shift = 0;
    for (const Node& node : work.nodes) shift = std::max(shift, node.shift);
    const Bounds span = layout().span({each, {each[0] + 1, each[1] + 1, each[2] + 1}});
    extent.reach = reachWithin(span, radius + shift);
    return extent;
  }

  /// How far the struts and balls reach from their centre lines. Empty if there is no telling.
  std::optional<double> radiusWithin(const Variant& variant, const InputRanges& inputs,
                                     bool& proven) const {
    if (variant.section) return std::max(variant.section->reach(), variant.section->ball);
    const NodeValues& values = variant.values();
    std::vector<expr::Range> ranges;
    proven &= (values.density ? *values.density : values.section).enclose(inputs, ranges);
    const expr::Range& roundness = ranges[NodeValues::roundness];
    double radius = ranges[NodeValues::radius].high;
    if (values.density) {
      if (!even() || variant.choice.moving || values.ballFollows) return std::nullopt;
      // Balls may put a density out of reach, and a cell may limit its diameter.
      proven = proven && !values.mayHaveBall && !values.limitsDiameter;
      radius = radiusBound(variant, std::clamp(radius, 1e-9, 0.999),
                           std::clamp(roundness.high, 0.0, 1.0));
    }
    return std::max({0.0, Section{radius, 0, std::clamp(roundness.low, 0.0, 1.0)}.reach(),
                     ranges[NodeValues::ball].high});
  }

  std::optional<Reach> reachOf(const CellRange& block, bool& proven) const override {
    const Bounds span = layout().span(block);
    const InputRanges atNodes = inputRanges(block, span);
    std::optional<InputRanges> atCentres;
    std::vector<expr::Range> ranges;
    std::optional<double> radius = 0;
    for (const Variant& variant : variants()) {
      const Program& program = variant.choice.cell.program;
      const std::optional<Program>& where = variant.choice.where;
      if (!atCentres && (program.hasChecks() || where))
        atCentres = inputRanges(block, layout().centres(block));
      if (atCentres) {
        proven &= program.enclose(variant.atNodes ? atNodes : *atCentres, ranges);
        if (where) proven &= where->enclose(*atCentres, ranges);
      }
      const std::optional<double> own = radiusWithin(variant, atNodes, proven);
      radius = radius && own ? std::optional(std::max(*radius, *own)) : std::nullopt;
    }
    if (cell().placed || !radius) return std::nullopt;
    return reachWithin(span, *radius);
  }

  /// Whether every cell is the same but for a shift, and so quicker made than remembered.
  bool plain_;
  std::size_t piecesEach_;
  Memo<std::vector<Piece>> memo_;
};

}  // namespace

std::shared_ptr<CellPattern> makeStrutPattern(PatternSetup setup,
                                              std::vector<StrutChoice> choices) {
  const bool byDensity = choices.front().struts().values.density.has_value();
  setup.cell.uniform = setup.cell.uniform && choices.size() == 1 && !setup.layout.graded &&
                       (!byDensity || setup.coordinates->straight());
  return std::make_shared<StrutPattern>(std::move(setup), std::move(choices));
}

}  // namespace meso::scene
