// Booleans that keep from the kernel what they can, and distrust what it gives back.
#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <BOPAlgo_Alerts.hxx>
#include <BRepAlgoAPI_BooleanOperation.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Geom_Plane.hxx>
#include <ShapeUpgrade_UnifySameDomain.hxx>
#include <TopExp.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Compound.hxx>
#include <set>

#include "brep/boundary.hpp"
#include "brep/builder.hpp"
#include "mesh/disjoint_sets.hpp"
#include "scene/box_tree.hpp"

namespace meso::brep {
namespace {

void append(BodyList& to, const BodyList& more) { to.insert(to.end(), more.begin(), more.end()); }

/// The kernel does not look for intersections within a compound.
TopoDS_Shape compoundOf(const BodyList& bodies) {
  const BRep_Builder builder;
  TopoDS_Compound compound;
  builder.MakeCompound(compound);
  for (const Body& body : bodies) builder.Add(compound, body.solid());
  return compound;
}

bool mayUseThreads() {
  return tbb::this_task_arena::max_concurrency() > 1 &&
         tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism) > 1;
}

/// `operands` after the first are the tools; a union may have several.
BodyList tryKernel(BOPAlgo_Operation operation, const std::vector<const BodyList*>& operands,
                   double fuzz, const Context& context) {
  TopTools_ListOfShape arguments, tools;
  std::vector<Shell> known;
  for (const BodyList* operand : operands) {
    (arguments.IsEmpty() ? arguments : tools).Append(compoundOf(*operand));
    for (Shell& shell : shellsOf(*operand)) known.push_back(std::move(shell));
  }
  BRepAlgoAPI_BooleanOperation boolean;
  boolean.SetOperation(operation);
  boolean.SetArguments(arguments);
  boolean.SetTools(tools);
  boolean.SetFuzzyValue(fuzz);
  boolean.SetNonDestructive(true);
  boolean.SetCheckInverted(false);
  boolean.SetToFillHistory(false);
  boolean.SetRunParallel(mayUseThreads());
  KernelProgress progress(
      context, known.size() > 50 || faceCount(*operands[1]) > 200 ? "Cutting exact solids" : "");
  boolean.Build(progress.Start());
  context.throwIfCancelled();
  if (boolean.HasErrors() ||
      boolean.HasWarning(STANDARD_TYPE(BOPAlgo_AlertSolidBuilderUnusedFaces)) ||
      boolean.HasWarning(STANDARD_TYPE(BOPAlgo_AlertIntersectionOfPairOfShapesFailed))) {
    throw KernelFailure("its faces could not be intersected");
  }
  BodyList result = bodiesOf(boolean.Shape(), known);
  requireValid(result, context);

  double sum = 0, largest = 0, smallest = infinity;
  for (const BodyList* operand : operands) {
    sum += volumeOf(*operand);
    largest = std::max(largest, volumeOf(*operand));
    smallest = std::min(smallest, volumeOf(*operand));
  }
  const double first = volumeOf(*operands[0]), volume = volumeOf(result), slack = 1e-4 * largest;
  const bool fuse = operation == BOPAlgo_FUSE, cut = operation == BOPAlgo_CUT;
  if (volume < (fuse  ? largest
                : cut ? 2 * first - sum
                      : 0) -
                   slack ||
      volume > (fuse  ? sum
                : cut ? first
                      : smallest) +
                   slack) {
    throw KernelFailure("a Boolean operation gave an impossible volume");
  }
  return result;
}

BodyList withKernel(BOPAlgo_Operation operation, const std::vector<const BodyList*>& operands,
                    const Context& context) {
  // Faces that nearly coincide come out right once they count as coincident.
  const double scale = std::min(1.0, norm(boundsOf(*operands[0]).size()) / 10);
  for (const double fuzz : {0.0, 1e-5}) {
    try {
      return translatingFailures(
          [&] { return tryKernel(operation, operands, fuzz * scale, context); });
    } catch (const KernelFailure&) {
      continue;
    }
  }
  return tryKernel(operation, operands, 2e-4 * scale, context);
}

/// Bodies by where they lie in another solid. Those `inside` and `outside` do not touch it.
struct Sorted {
  BodyList inside, outside, unsure;
};

Sorted sortBy(const BodyList& other, const BodyList& bodies, const Context& context) {
  std::vector<Bounds> boxes;
  for (const Body& body : other) boxes.push_back(body.outer.bounds);
  const scene::BoxTree tree(boxes);
  std::optional<Boundary> boundary;
  // A mesh of the other solid pays only if it may spare many bodies.
  if (bodies.size() >= 8 && other.size() < bodies.size()) {
    boundary = Boundary::coarse(other, context);
  }
  Sorted sorted;
  for (const Body& body : bodies) {
    context.throwIfCancelled();
    using Side = Boundary::Side;
    const Bounds& box = body.outer.bounds;
    const Side side = tree.find(box).empty() ? Side::outside
                      : boundary             ? boundary->sideOf(box)
                                             : Side::unsure;
    (side == Side::inside    ? sorted.inside
     : side == Side::outside ? sorted.outside
                             : sorted.unsure)
        .push_back(body);
  }
  return sorted;
}

BodyList common(const BodyList& a, const BodyList& b, const Context& context) {
  if (a.size() > b.size()) return common(b, a, context);
  Sorted sorted = sortBy(a, b, context);
  if (!sorted.unsure.empty()) {
    append(sorted.inside, withKernel(BOPAlgo_COMMON, {&a, &sorted.unsure}, context));
  }
  return std::move(sorted.inside);
}

BodyList cut(const BodyList& a, const BodyList& b, const Context& context) {
  if (a.size() > b.size()) {
    Sorted sorted = sortBy(b, a, context);
    if (!sorted.unsure.empty()) {
      append(sorted.outside, withKernel(BOPAlgo_CUT, {&sorted.unsure, &b}, context));
    }
    return std::move(sorted.outside);
  }
  const Sorted sorted = sortBy(a, b, context);
  return hollowed(
      sorted.unsure.empty() ? a : withKernel(BOPAlgo_CUT, {&a, &sorted.unsure}, context),
      sorted.inside);
}

BodyList fuse(const BodyList& a, const BodyList& b, const Context& context) {
  if (a.size() > b.size()) return fuse(b, a, context);
  Sorted sorted = sortBy(a, b, context);
  BodyList result = a;
  if (!sorted.unsure.empty()) {
    result = withPlanesMerged(withKernel(BOPAlgo_FUSE, {&a, &sorted.unsure}, context), context);
  }
  append(result, sorted.outside);
  return result;
}

/// Two at a time, which the kernel gets right more often than all at once.
BodyList fuseByHalves(const std::vector<const BodyList*>& pieces, const Context& context) {
  if (pieces.size() == 1) return *pieces[0];
  const auto middle = pieces.begin() + static_cast<std::ptrdiff_t>(pieces.size() / 2);
  return fuse(fuseByHalves({pieces.begin(), middle}, context),
              fuseByHalves({middle, pieces.end()}, context), context);
}

}  // namespace

BodyList withPlanesMerged(const BodyList& bodies, const Context& context) {
  const TopoDS_Shape whole = compoundOf(bodies);
  TopTools_IndexedDataMapOfShapeListOfShape facesAt;
  TopExp::MapShapesAndAncestors(whole, TopAbs_EDGE, TopAbs_FACE, facesAt);
  ShapeUpgrade_UnifySameDomain merger(whole, false, true);
  bool any = false;
  for (int n = 1; n <= facesAt.Extent(); ++n) {
    const auto planeOf = [](const TopoDS_Shape& face) {
      return Handle(Geom_Plane)::DownCast(BRep_Tool::Surface(TopoDS::Face(face)));
    };
    const Handle(Geom_Plane) a = planeOf(facesAt(n).First()), b = planeOf(facesAt(n).Last());
    if (a && b && a->Axis().IsParallel(b->Axis(), 1e-12)) {
      any = true;
    } else {
      merger.KeepShape(facesAt.FindKey(n));
    }
  }
  if (!any) return bodies;
  try {
    return translatingFailures([&] {
      merger.Build();
      BodyList merged = bodiesOf(merger.Shape(), shellsOf(bodies));
      requireValid(merged, context);
      return std::abs(volumeOf(merged) / volumeOf(bodies) - 1) < 1e-7 ? merged : bodies;
    });
  } catch (const KernelFailure&) {
    return bodies;
  }
}

Region complement(Region region) {
  region.inverted = !region.inverted;
  return region;
}

Region intersect(const Region& a, const Region& b, const Context& context) {
  if (a.inverted && b.inverted) return {fuse(a.bodies, b.bodies, context), true};
  if (a.inverted) return {cut(b.bodies, a.bodies, context)};
  if (b.inverted) return {cut(a.bodies, b.bodies, context)};
  return {common(a.bodies, b.bodies, context)};
}

Region unite(const Region& a, const Region& b, const Context& context) {
  return complement(intersect(complement(a), complement(b), context));
}

Region subtract(const Region& a, const Region& b, const Context& context) {
  return intersect(a, complement(b), context);
}

BodyList uniteLayers(const std::vector<BodyList>& layers, const Context& context) {
  BodyList whole;
  for (const BodyList& layer : layers) whole = fuse(whole, layer, context);
  return whole;
}

std::vector<BodyList> layersOf(const std::vector<BodyList>& pieces, const Context& context,
                               const MayMeet& mayMeet) {
  std::vector<Bounds> boxes;
  boxes.reserve(pieces.size());
  for (const BodyList& piece : pieces) boxes.push_back(boundsOf(piece));
  const scene::BoxTree tree(boxes);
  DisjointSets sets(pieces.size());
  std::vector<std::size_t> layerOf;
  for (std::size_t a = 0; a < pieces.size(); ++a) {
    context.throwIfCancelled();
    std::set<std::size_t> taken;
    for (const std::size_t b : tree.find(boxes[a])) {
      if (b >= a || (mayMeet && !mayMeet(a, b))) continue;
      sets.join(a, b);
      taken.insert(layerOf[b]);
    }
    for (layerOf.push_back(0); taken.contains(layerOf[a]);) ++layerOf[a];
  }
  // Cells that only touch need at most eight layers. Uniting at once splits every piece by every
  // other, which takes minutes for some tens that all overlap.
  if (const auto top = std::max_element(layerOf.begin(), layerOf.end());
      top != layerOf.end() && *top >= 8) {
    std::vector<BodyList> layers(*top + 1);
    for (std::size_t n = 0; n < pieces.size(); ++n) append(layers[layerOf[n]], pieces[n]);
    return layers;
  }
  std::uint32_t count = 0;
  const std::vector<std::uint32_t> clusterOf = std::move(sets).labels(count);
  std::vector<std::vector<const BodyList*>> clusters(count);
  for (std::size_t n = 0; n < pieces.size(); ++n) clusters[clusterOf[n]].push_back(&pieces[n]);

  BodyList result;
  for (const std::vector<const BodyList*>& cluster : clusters) {
    if (cluster.size() > 2) {
      try {
        const auto atOnce = [&] { return tryKernel(BOPAlgo_FUSE, cluster, 0, context); };
        append(result, withPlanesMerged(translatingFailures(atOnce), context));
        continue;
      } catch (const KernelFailure&) {
        context.throwIfCancelled();
      }
    }
    append(result, fuseByHalves(cluster, context));
  }
  return {result};
}

}  // namespace meso::brep
