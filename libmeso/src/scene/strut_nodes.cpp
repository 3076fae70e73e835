#include "scene/strut_nodes.hpp"

#include <fmt/format.h>

#include "scene/local_cell.hpp"
#include "scene/strut_cell.hpp"
#include "scene/strut_joins.hpp"

namespace meso::scene {
namespace {

constexpr std::size_t partsOfFrame = 64;

PeriodicCell periodicOf(const StrutFrame& frame) {
  std::vector<std::array<Vec3, 2>> struts;
  struts.reserve(frame.struts.size());
  for (const StrutFrame::Member& strut : frame.struts) {
    struts.push_back({frame.nodes[strut.nodes[0]], frame.nodes[strut.nodes[1]]});
  }
  std::vector<Vec3> nodes;
  nodes.reserve(frame.balls.size());
  for (const StrutFrame::Member& ball : frame.balls) nodes.push_back(frame.nodes[ball.nodes[0]]);
  return {struts, nodes};
}

Section sectionOf(std::span<const double> numbers) {
  return {numbers[NodeValues::radius], numbers[NodeValues::ball], numbers[NodeValues::roundness]};
}

/// `least` is 0 if the cell has no struts to give it a density.
Diagnostic outOfReach(const NodeValues& values, double density, double least) {
  if (least == 0) {
    return diagnose(
        Code::outOfRange, values.densitySource,
        fmt::format("density is {:.4g}, but the cell has no volume or no struts", density),
        "Set the diameter instead.");
  }
  return diagnose(Code::outOfRange, values.densitySource,
                  fmt::format("density is {:.4g}, but with balls of this nodeDiameter it must be "
                              "from {:.4g} to 0.999",
                              density, least),
                  "Raise the density, or lower nodeDiameter.");
}

}  // namespace

StrutNodes::StrutNodes(PatternSetup given, std::vector<StrutChoice> choices)
    : CellPattern(std::move(given)),
      cellsInTurn_(layout().cellsInTurn(coordinates())),
      chosen_(infinity, 1),
      ownFrames_(infinity, partsOfFrame),
      joinedFrames_(infinity, partsOfFrame),
      solved_(infinity, 1) {
  for (StrutChoice& choice : choices) variants_.push_back({std::move(choice)});
  const Variant& own = variants_.front();
  const CompiledCell::Struts& struts = own.choice.struts();
  joins_ = variants_.size() > 1 ||
           (own.choice.moving && !struts.namedOnly && own.choice.moving->byIndex());
  shared_ = !joins_ && struts.fixedNodes && !cell().placed && !coordinates().warped() &&
            struts.values.inputs >> firstIndexInput == 0;
  for (Variant& variant : variants_) prepare(variant);
}

void StrutNodes::prepare(Variant& variant) {
  const CompiledCell& own = variant.choice.cell;
  const CompiledCell::Struts& struts = variant.choice.struts();
  const NodeValues& values = struts.values;
  const std::shared_ptr<const MovingNodes>& moving = variant.choice.moving;
  variant.atNodes = moving && !struts.namedOnly && moving->byPosition();
  variant.needsCentre =
      own.placed || (!variant.atNodes && (!struts.fixedNodes || own.program.hasChecks()));
  std::array<double, inputCount> anywhere{};
  std::vector<double> numbers;
  if (struts.fixedNodes) {
    own.program.evaluate(anywhere, numbers);
    variant.frame = frameFrom(variant, numbers);
  }
  if (values.density) {
    DensitySolver::Family family{.roundness = values.fixedRoundness};
    if (even())
      family.shape = Transform{coordinates().base().axes, {}} * Transform::scaling(layout().size);
    if (moving) {
      family.cell = [moving](std::span<const double> at) { return moving->cellOf(at); };
      family.steps = moving->steps();
    } else {
      family.cell = [frame = variant.frame](std::span<const double>) { return periodicOf(*frame); };
    }
    variant.solver = std::make_unique<DensitySolver>(std::move(family));
  }
  if (values.inputs != 0) return;
  if (!values.density) {
    values.section.evaluate(anywhere, numbers);
    variant.section = sectionOf(numbers);
  } else if (even() && !moving) {
    variant.section = solvedSection({&variant}, {}, {}, numbers);
  }
}

StrutFrame::Crossings StrutNodes::crossingsFor(const Variant& variant) const {
  if (joins_) return StrutFrame::Crossings::nodes;
  return crossingsOf(variant.choice.struts(), !coordinates().straight() && !morphed());
}

StrutNodes::FramePtr StrutNodes::frameFrom(const Variant& variant,
                                           std::span<const double> numbers) const {
  const CompiledCell::Struts& struts = variant.choice.struts();
  auto frame = std::make_shared<StrutFrame>(numbers.subspan(struts.firstNode, 3 * struts.nodeCount),
                                            struts.edges, shared_, crossingsFor(variant));
  if (joins_) {
    for (Vec3& node : frame->nodes) node = snapped(node);
  }
  return frame;
}

std::optional<CellPattern::Site> StrutNodes::siteOf(const Cell& each, const Vec3& inCube) const {
  Vec3 cells = toVec3(each) + inCube;
  const Vec3 at = layout().at(cells);
  if (coordinates().straight()) return Site{each, coordinates().base()(at), at};
  if (cellsInTurn_ > 0) {
    double& turned = cells[coordinates().azimuthAxis()];
    turned = std::fmod(turned, static_cast<double>(cellsInTurn_));
  }
  std::optional<Site> site = siteAt(each, layout().at(cells));
  if (site) site->coordinates = at;
  return site;
}

const StrutNodes::Variant& StrutNodes::variantOf(const Cell& each) const {
  if (variants_.size() == 1) return variants_.front();
  return variants_[*chosen_.get(each, [&] {
    auto number = std::make_shared<std::size_t>(0);
    const std::optional<Site> centre = centreOf(each);
    std::vector<double> numbers;
    for (std::size_t n = 1; centre && n < variants_.size() && *number == 0; ++n) {
      const std::optional<Program>& where = variants_[n].choice.where;
      if (where && evaluate(*where, *centre, numbers) && numbers[0] != 0) *number = n;
    }
    return number;
  })];
}

StrutNodes::FramePtr StrutNodes::settledFrame(const Variant& variant, const Cell& each) const {
  const MovingNodes& moving = *variant.choice.moving;
  const auto valuesAt = [&](const Vec3& inCube, std::vector<double>& values) {
    const std::optional<Site> site = siteOf(each, inCube);
    if (site) moving.values().evaluate(inputsAt(*site), values);
    return site.has_value();
  };
  const auto bad = [&](const Vec3& inCube) {
    std::vector<double> numbers;
    if (const auto site = siteOf(each, inCube))
      evaluate(variant.choice.cell.program, *site, numbers);
  };
  return std::make_shared<StrutFrame>(moving.settle(valuesAt, bad));
}

void StrutNodes::ownContentOf(const Cell& each, Content& content) const {
  const Variant& variant = variantOf(each);
  content.variant = &variant;
  content.frame = nullptr;
  content.centre.reset();
  if (variant.needsCentre || variant.atNodes) {
    content.centre = centreOf(each);
    const bool good =
        content.centre && evaluate(variant.choice.cell.program, *content.centre, content.numbers);
    if (!good && variant.needsCentre) return;
  }
  if (variant.frame) {
    content.frame = variant.frame.get();
    return;
  }
  if (variant.atNodes) {
    content.held = ownFrames_.get(each, [&] { return settledFrame(variant, each); });
  } else {
    // The cells of a layer often have the same nodes.
    const CompiledCell::Struts& struts = variant.choice.struts();
    Cell key{&variant - variants_.data(), 0, 0};
    std::array<std::uint64_t, 2> hashes{1, 2};
    for (std::size_t n = 0; n < 3 * struts.nodeCount; ++n) {
      const auto bits = std::bit_cast<std::uint64_t>(content.numbers[struts.firstNode + n]);
      hashes[0] = (std::rotl(hashes[0], 29) ^ bits) * 0x9E3779B97F4A7C15U;
      hashes[1] = (std::rotl(hashes[1], 23) + std::rotl(bits, 32)) * 0xD6E8FEB86659FD93U;
    }
    for (int n = 0; n < 2; ++n) key[n + 1] = static_cast<std::int64_t>(hashes[n]);
    content.held = ownFrames_.get(key, [&] { return frameFrom(variant, content.numbers); });
  }
  content.frame = content.held.get();
}

std::optional<Cell> StrutNodes::neighbourOf(const Cell& each, const Cell& step) const {
  const CellRange& cells = layout().cells;
  Cell other{each[0] + step[0], each[1] + step[1], each[2] + step[2]};
  for (int a = 0; a < 3; ++a) {
    if (other[a] >= cells.first[a] && other[a] < cells.end[a]) continue;
    const std::int64_t count = cells.end[a] - cells.first[a];
    other[a] -= step[a] * count;
    if (coordinates().straight()) return std::nullopt;
    // Across a seam, the two faces lie in one place.
    for (const double along : {0.3, 0.8}) {
      Vec3 here{along, along, along};
      Vec3 there = here;
      here[a] = step[a] > 0 ? 1 : 0;
      there[a] = 1 - here[a];
      Cell across = each;
      across[a] = other[a];
      if (!layout().has(across)) return std::nullopt;
      const std::optional<Site> own = siteOf(each, here);
      const std::optional<Site> far = siteOf(across, there);
      if (!own || !far || own->position != far->position) return std::nullopt;
    }
  }
  return layout().has(other) ? std::optional(other) : std::nullopt;
}

StrutNodes::FramePtr StrutNodes::joinedFrame(const Cell& each, const Content& own) const {
  std::array<Content, Neighbourhood::size> contents;
  Neighbourhood around;
  bool allAlike = true;
  bool fixed = true;
  Cell signature{};
  for (std::size_t n = 0; n < Neighbourhood::size; ++n) {
    const std::optional<Cell> other = neighbourOf(each, Neighbourhood::stepTo(n));
    if (!other) continue;
    Content& content = contents[n];
    ownContentOf(*other, content);
    if (!content.frame) continue;
    const Variant& variant = *content.variant;
    around.frames[n] = content.frame;
    around.alike[n] = &variant == own.variant &&
                      (content.frame == own.frame || content.frame->nodes == own.frame->nodes ||
                       (variant.atNodes && !variant.choice.moving->byIndex()));
    allAlike = allAlike && around.alike[n];
    fixed = fixed && variant.frame;
    signature[n / 9] |= (&variant - variants_.data() + 1) << (n % 9 * choiceBits);
  }
  if (allAlike) return nullptr;
  const auto make = [&] { return std::make_shared<StrutFrame>(joined(around)); };
  return fixed ? joinedFrames_.get(signature, make) : make();
}

void StrutNodes::contentOf(const Cell& each, Content& content) const {
  ownContentOf(each, content);
  if (!joins_ || !content.frame) return;
  if (FramePtr frame = joinedFrame(each, content)) {
    content.held = std::move(frame);
    content.frame = content.held.get();
  }
}

std::optional<Section> StrutNodes::solvedSection(const Content& content, Site site,
                                                 const Vec3& inCube,
                                                 std::vector<double>& numbers) const {
  const Variant& variant = *content.variant;
  const NodeValues& values = variant.values();
  if (!values.density || !evaluate(*values.density, site, numbers)) return std::nullopt;
  const Section wanted = sectionOf(numbers);
  DensitySolver::Request request{.density = wanted.radius, .roundness = wanted.roundness};
  const double toDiameter = 2 / setup().unit;
  if (values.ballFollows) {
    request.ball = [&](double radius) {
      site.diameter = radius * toDiameter;
      values.section.evaluate(inputsAt(site), numbers);
      return numbers[NodeValues::ball];
    };
  } else if (wanted.ball > 0) {
    request.ball = [&](double) { return wanted.ball; };
  }
  std::vector<double> moving;
  if (variant.choice.moving) {
    const Site& from = variant.atNodes || !content.centre ? site : *content.centre;
    variant.choice.moving->values().evaluate(inputsAt(from), moving);
    variant.choice.moving->limit(moving);
    request.parameters = moving;
  }
  const Vec3 cells = toVec3(site.cell) + inCube;
  DensitySolver::Result result;
  if (const auto shape = cellShapeAt(layout(), coordinates(), cells, site.cell)) {
    request.shape = *shape;
    if (!morphed()) request.bend = cellBendAt(layout(), coordinates(), cells);
    result = variant.solver->solve(request);
  }
  const bool everywhere = values.inputs == 0 && even() && !variant.choice.moving;
  if (result.radius == 0) {
    const Diagnostic fault = outOfReach(values, request.density, result.least);
    if (everywhere) throw Error(fault);
    if (layout().counted || !setup().domain.excludes(site.position)) failAt(site, fault);
    return std::nullopt;
  }
  site.diameter = result.radius * toDiameter;
  if (everywhere) {
    const Check* failed = values.section.evaluate(inputsAt(site), numbers);
    if (failed) throw Error(failed->fault(numbers[failed->slot]));
  } else if (!evaluate(values.section, site, numbers)) {
    return std::nullopt;
  }
  return sectionOf(numbers);
}

std::optional<Section> StrutNodes::sectionAt(const Content& content, const Site& site,
                                             const Vec3& inCube,
                                             std::vector<double>& numbers) const {
  const Variant& variant = *content.variant;
  if (variant.section) return variant.section;
  if (!variant.solver) {
    if (!evaluate(variant.values().section, site, numbers)) return std::nullopt;
    return sectionOf(numbers);
  }
  if (!shared_) return solvedSection(content, site, inCube, numbers);
  const Vec3 cells = toVec3(site.cell) + inCube;
  Cell key{};
  for (int a = 0; a < 3; ++a) {
    key[a] = static_cast<std::int64_t>(std::rotl(std::bit_cast<std::uint64_t>(cells[a]), 32));
  }
  const auto known = solved_.get(key, [&] {
    const std::optional<Section> section = solvedSection(content, site, inCube, numbers);
    return section ? std::make_shared<Section>(*section) : nullptr;
  });
  // Whether a bad value is excused depends on the cell too.
  return known ? *known : solvedSection(content, site, inCube, numbers);
}

double StrutNodes::radiusBound(const Variant& variant, double density, double roundness) const {
  DensitySolver::Request request{.density = density, .roundness = roundness};
  request.shape = Transform{coordinates().base().axes, {}} * Transform::scaling(layout().size);
  // Near solid, the noise of measuring tells on the radius.
  return variant.solver->solve(request).radius * (density < 0.95 ? 1.01 : 1.5);
}

}  // namespace meso::scene
