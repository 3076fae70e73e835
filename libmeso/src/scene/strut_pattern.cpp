// A pattern whose cell is nodes and struts.
#include <tuple>

#include "scene/cell_pattern.hpp"
#include "scene/memo.hpp"
#include "scene/strut_cell.hpp"

namespace meso::scene {
namespace {

struct Piece {
  Strut strut;
  /// Everything lies within this distance of the chord.
  double thickness = 0;
  /// Of the centre line. Tells apart curves that have the same ends.
  Vec3 middle;
};

/// How far the corners of an end lie from its node.
double cornerReach(double radius, double roundness) {
  return radius * (1 + (std::sqrt(3.0) - 1) * (1 - roundness));
}

auto keyOf(const Vec3& p) { return std::tie(p.x, p.y, p.z); }

/// Whether the chord passes through the region grown by the thickness.
bool reaches(const Piece& piece, const Bounds& region) {
  const Vec3& start = piece.strut.ends[0];
  const Vec3 along = piece.strut.ends[1] - start;
  const Bounds box = region.grown(piece.thickness * (1 + 1e-9));
  double enter = 0;
  double leave = 1;
  for (int a = 0; a < 3; ++a) {
    const double low = box.low[a] - start[a];
    const double high = box.high[a] - start[a];
    if (low > std::max(0.0, along[a]) || high < std::min(0.0, along[a])) return false;
    if (along[a] == 0) continue;
    enter = std::max(enter, (along[a] > 0 ? low : high) / along[a]);
    leave = std::min(leave, (along[a] > 0 ? high : low) / along[a]);
  }
  return enter <= leave;
}

/// Of pieces along one line, keeps those that no other contains.
void dropRepeats(std::vector<Piece>& pieces) {
  for (Piece& piece : pieces) {
    Strut& strut = piece.strut;
    if (keyOf(strut.ends[0]) <= keyOf(strut.ends[1])) continue;
    std::swap(strut.ends[0], strut.ends[1]);
    std::swap(strut.radii[0], strut.radii[1]);
    std::swap(strut.coordinates[0], strut.coordinates[1]);
    std::swap(strut.roundness[0], strut.roundness[1]);
  }
  std::stable_sort(pieces.begin(), pieces.end(), [](const Piece& p, const Piece& q) {
    const Strut& a = p.strut;
    const Strut& b = q.strut;
    if (a.ends[0] != b.ends[0]) return keyOf(a.ends[0]) < keyOf(b.ends[0]);
    if (a.ends[1] != b.ends[1]) return keyOf(a.ends[1]) < keyOf(b.ends[1]);
    return a.radii[0] + a.radii[1] > b.radii[0] + b.radii[1];
  });
  const auto contains = [](const Piece& outer, const Piece& inner) {
    constexpr double slack = 1e-9;
    return norm(outer.middle - inner.middle) <= slack * (1 + norm(outer.middle)) &&
           inner.strut.roundness[0] >= outer.strut.roundness[0] &&
           inner.strut.roundness[1] >= outer.strut.roundness[1] &&
           inner.strut.radii[0] <= outer.strut.radii[0] * (1 + slack) &&
           inner.strut.radii[1] <= outer.strut.radii[1] * (1 + slack);
  };
  std::size_t kept = 0;
  std::size_t line = 0;
  for (std::size_t n = 0; n < pieces.size(); ++n) {
    const Piece piece = pieces[n];
    if (piece.strut.ends != pieces[line].strut.ends) line = kept;
    const bool repeated = std::any_of(pieces.begin() + line, pieces.begin() + kept,
                                      [&](const Piece& other) { return contains(other, piece); });
    if (!repeated) pieces[kept++] = piece;
  }
  pieces.resize(kept);
}

class StrutPattern final : public CellPattern {
 public:
  explicit StrutPattern(PatternSetup given)
      : CellPattern(std::move(given)),
        struts_(std::get<CompiledCell::Struts>(cell().content)),
        shared_(struts_.fixedNodes && !cell().placed && !coordinates().warped() &&
                struts_.values.inputs >> firstIndexInput == 0),
        needsCentre_(!struts_.fixedNodes || cell().placed || cell().program.hasChecks()),
        plain_(shared_ && !needsCentre_ && struts_.values.inputs == 0 && coordinates().straight()),
        cellsInTurn_(layout().cellsInTurn(coordinates())),
        memo_(plain_             ? 1
              : layout().counted ? layout().cells.count()
                                 : infinity,
              struts_.edges.size() + struts_.nodeCount) {
    if (struts_.values.density) {
      fail(Code::unsupported, struts_.values.densitySource, "'density' is not supported yet");
    }
    const std::array<double, inputCount> anywhere{};
    if (struts_.values.inputs == 0) struts_.values.section.evaluate(anywhere, fixedRadii_);
    if (!struts_.fixedNodes) return;
    std::vector<double> numbers;
    cell().program.evaluate(anywhere, numbers);
    frame_.emplace(nodeNumbers(numbers), struts_.edges, shared_, crossings());
  }

  Kind kind() const override { return Kind::struts; }
  bool round() const override { return struts_.values.fixedRoundness == 1.0; }

  std::vector<Strut> struts(const Bounds& region) const override {
    const auto piecesEach = static_cast<double>(struts_.edges.size() + struts_.nodeCount);
    std::vector<Piece> pieces;
    std::vector<Node> nodes;
    const auto keep = [&](const Piece& piece) {
      if (reaches(piece, region)) pieces.push_back(piece);
    };
    for (const Cell& each : candidates(region, piecesEach * sizeof(Strut))) {
      if (plain_) {
        expand(each, false, nodes, keep);
        continue;
      }
      const auto own = memo_.get(each, [&] {
        auto all = std::make_shared<std::vector<Piece>>();
        expand(each, false, nodes, [&](const Piece& piece) { all->push_back(piece); });
        return all;
      });
      for (const Piece& piece : *own) keep(piece);
    }
    // Curved systems also meet themselves at the seam and on the axis.
    if (!shared_ || !coordinates().straight()) dropRepeats(pieces);
    std::vector<Strut> found;
    found.reserve(pieces.size());
    for (const Piece& piece : pieces) found.push_back(piece.strut);
    return found;
  }

 private:
  struct Node {
    Vec3 position, coordinates;
    /// 0 where the values are bad but excused.
    double radius = 0, ball = 0, roundness = 1;
    /// How far `<place>` moved it.
    double shift = 0;
    bool exists = false;
  };

  StrutFrame::Crossings crossings() const {
    return crossingsOf(struts_, !coordinates().straight() && !morphed());
  }

  std::span<const double> nodeNumbers(std::span<const double> numbers) const {
    return numbers.subspan(struts_.firstNode, 3 * struts_.nodeCount);
  }

  Node locate(const Cell& each, const Vec3& inCube) const {
    const Layout& own = layout();
    Vec3 at;
    Vec3 wrapped;
    for (int a = 0; a < 3; ++a) {
      const double cells = static_cast<double>(each[a]) + inCube[a];
      wrapped[a] = at[a] = own.origin[a] + cells * own.size[a];
      // Both sides of the seam get the very same position.
      if (cellsInTurn_ > 0 && a == coordinates().azimuthAxis()) {
        wrapped[a] =
            own.origin[a] + std::fmod(cells, static_cast<double>(cellsInTurn_)) * own.size[a];
      }
    }
    if (plain_) return {.position = coordinates().base()(at), .coordinates = at, .exists = true};
    const std::optional<Site> site = siteAt(each, wrapped);
    if (!site) return {};
    return {.position = site->position, .coordinates = at, .exists = true};
  }

  void move(Node& node, const Site& centre, const Transform& place) const {
    const Transform frame = frameAt(centre);
    const Transform inFrame = frame * place * frame.inverse();
    const Vec3 before = node.position;
    if (morphed()) {
      node.coordinates = centre.coordinates + inFrame(node.coordinates - centre.coordinates);
      node.position = position(node.coordinates);
    } else {
      node.position = inFrame(node.position);
      const int azimuth = coordinates().azimuthAxis();
      node.coordinates = coordinates().coordinatesOf(node.position);
      if (azimuth >= 0) {
        const double near = centre.coordinates[azimuth];
        node.coordinates[azimuth] = near + std::remainder(node.coordinates[azimuth] - near, 360);
      }
    }
    node.shift = norm(node.position - before);
  }

  Piece pieceOf(const Node& a, const Node& b, const std::array<double, 2>& radii) const {
    Piece piece{{{a.position, b.position}, radii, {a.coordinates, b.coordinates}},
                std::max(radii[0], radii[1]),
                (a.position + b.position) / 2};
    if (morphed() && &a != &b) {
      piece.thickness += coordinates().sag(a.coordinates, b.coordinates);
      piece.middle = position((a.coordinates + b.coordinates) / 2);
    }
    return piece;
  }

  /// Gives the cell's pieces: `all` of them, or those that no neighbour gives. Leaves its nodes in
  /// `nodes`.
  template <class Take>
  void expand(const Cell& each, bool all, std::vector<Node>& nodes, const Take& take) const {
    nodes.clear();
    std::vector<double> numbers;
    std::optional<Site> centre;
    if (needsCentre_) {
      centre = centreOf(each);
      if (!centre || !evaluate(cell().program, *centre, numbers)) return;
    }
    std::optional<StrutFrame> ownFrame;
    const StrutFrame& frame =
        frame_ ? *frame_
               : ownFrame.emplace(nodeNumbers(numbers), struts_.edges, false, crossings());
    std::vector<double> varying;
    nodes.reserve(frame.nodes.size());
    for (const Vec3& inCube : frame.nodes) {
      Node& node = nodes.emplace_back(locate(each, inCube));
      if (!node.exists) continue;
      if (centre && cell().placed) {
        move(node, *centre, transformAt(std::span(numbers).subspan(cell().place)));
      }
      const bool fixed = !fixedRadii_.empty();
      if (!fixed &&
          !evaluate(struts_.values.section, {each, node.position, node.coordinates}, varying)) {
        continue;
      }
      node.radius = (fixed ? fixedRadii_ : varying)[0];
      node.ball = (fixed ? fixedRadii_ : varying)[1];
      node.roundness = (fixed ? fixedRadii_ : varying)[2];
    }

    const auto wanted = [&](const StrutFrame::Member& member) {
      return all || std::none_of(member.givenBy.begin(), member.givenBy.end(), [&](const Cell& to) {
               return layout().cells.holds({each[0] + to[0], each[1] + to[1], each[2] + to[2]});
             });
    };
    for (const StrutFrame::Member& member : frame.struts) {
      const Node& a = nodes[member.nodes[0]];
      const Node& b = nodes[member.nodes[1]];
      if (!a.exists || !b.exists || a.radius + b.radius == 0 || !wanted(member)) continue;
      const Node& first = a.radius > 0 ? a : b;
      const Node& last = b.radius > 0 ? b : a;
      Piece piece = pieceOf(a, b, {first.radius, last.radius});
      if (!round()) {
        piece.strut.roundness = {first.roundness, last.roundness};
        const Vec3 along = frame.nodes[member.nodes[1]] - frame.nodes[member.nodes[0]];
        piece.strut.across = coordinates().directions((a.coordinates + b.coordinates) /
                                                      2)[along.x == 0 && along.y == 0 ? 0 : 2];
        piece.thickness = cornerReach(piece.thickness, std::min(first.roundness, last.roundness));
      }
      take(piece);
    }
    for (const StrutFrame::Member& member : frame.balls) {
      const Node& node = nodes[member.nodes[0]];
      if (node.ball > node.radius && wanted(member))
        take(pieceOf(node, node, {node.ball, node.ball}));
    }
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
    std::vector<Node> nodes;
    double radius = 0;
    expand(each, true, nodes, [&](const Piece& piece) {
      const Strut& strut = piece.strut;
      const double larger = cornerReach(std::max(strut.radii[0], strut.radii[1]),
                                        std::min(strut.roundness[0], strut.roundness[1]));
      radius = std::max(radius, larger);
      Bounds box;
      for (int end = 0; end < 2; ++end) {
        const double by =
            morphed() ? piece.thickness : cornerReach(strut.radii[end], strut.roundness[end]);
        box.add(Bounds{strut.ends[end], strut.ends[end]}.grown(by));
      }
      if (morphed() && !coordinates().warped() && !cell().placed) {
        const Bounds line{min(strut.coordinates[0], strut.coordinates[1]),
                          max(strut.coordinates[0], strut.coordinates[1])};
        box = box.intersected(coordinates().positionsOf(line).grown(larger));
      }
      extent.bounds.add(box);
    });
    double shift = 0;
    for (const Node& node : nodes) shift = std::max(shift, node.shift);
    const Bounds span = layout().span({each, {each[0] + 1, each[1] + 1, each[2] + 1}});
    extent.reach = reachWithin(span, radius + shift);
    return extent;
  }

  std::optional<Reach> reachOf(const CellRange& block, bool& proven) const override {
    std::vector<expr::Range> ranges;
    if (cell().program.hasChecks()) {
      proven &= cell().program.enclose(inputRanges(block, layout().centres(block)), ranges);
    }
    const Bounds span = layout().span(block);
    proven &= struts_.values.section.enclose(inputRanges(block, span), ranges);
    if (cell().placed) return std::nullopt;
    return reachWithin(
        span, std::max({0.0, cornerReach(ranges[0].high, std::clamp(ranges[2].low, 0.0, 1.0)),
                        ranges[1].high}));
  }

  const CompiledCell::Struts& struts_;
  /// Whether neighbours agree on what they share, so that only one of them need give it.
  bool shared_;
  bool needsCentre_;
  /// Whether every cell is the same but for a shift, and so quicker made than remembered.
  bool plain_;
  std::int64_t cellsInTurn_;
  /// Empty if they vary.
  std::vector<double> fixedRadii_;
  std::optional<StrutFrame> frame_;
  Memo<std::vector<Piece>> memo_;
};

}  // namespace

std::shared_ptr<CellPattern> makeStrutPattern(PatternSetup setup) {
  return std::make_shared<StrutPattern>(std::move(setup));
}

}  // namespace meso::scene
