// From shapes as written to solids, by way of a plan that leaves varying numbers open.
#pragma once

#include <functional>
#include <span>

#include "scene/names.hpp"
#include "scene/placement.hpp"

namespace meso::scene {

/// How large a tree of solids is with every `use` written out. Builders recurse over that tree.
struct TreeSize {
  std::size_t nodes = 1, depth = 1;

  /// Throws `too-large` past the limits.
  void addChild(const TreeSize& child, const SourceLocation& where);
};

struct SizedSolid {
  SolidPtr solid;
  TreeSize size;
};

/// Gives the solid of the macrostructure that a `use` names.
using UseResolver = std::function<SizedSolid(const Text& ref)>;

/// A shape whose numbers lie in the slots of a Program. Immutable.
class ShapePlan {
 public:
  /// The union of `shapes`, which must not be empty. `toDocument` leads from their frame to that of
  /// the document's fields; shapes without it cannot read fields. Throws Error or Reported.
  static ShapePlan compile(const std::vector<Shape>& shapes, const Markup& parent,
                           const Names& names, Numbers& numbers, const UseResolver& use,
                           const std::optional<Transform>& toDocument);

  /// Null if any of its numbers varies.
  const SolidPtr& fixed() const { return fixed_; }
  const TreeSize& size() const { return size_; }
  /// How many implicit shapes vary, so that `build` must search for their bounds.
  std::size_t searches() const;

  /// For numbers that pass the program's checks. Throws Error for a bad outline.
  SolidPtr build(std::span<const double> numbers) const;
  /// Holds the solid for all numbers in the ranges. May be endless.
  Bounds enclose(std::span<const expr::Range> numbers) const;

 private:
  class Compiler;
  class Filler;
  class Encloser;

  /// A solid that is made only once is worth a closer search for its bounds.
  SolidPtr make(std::span<const double> numbers, bool once) const;

  /// Its kind and place; and all of its values, for kinds that have no numbers.
  Solid model_;
  std::vector<ShapePlan> children_;
  /// The slots of the kind's own numbers, and the first of the transform's.
  std::size_t first_ = 0, count_ = 0, transform_ = 0;
  /// Of an implicit value or a weight: from a position and the kind's numbers.
  std::shared_ptr<const Tape> formula_;
  SourceLocation outlineLocation_;
  /// Whether it stands in no other shape.
  bool root_ = false;
  /// Whether cuts may leave its derived bounds loose.
  bool cut_ = false;
  TreeSize size_;
  SolidPtr fixed_;
};

/// The solid, moved.
SolidPtr moved(const SolidPtr& solid, const Transform& by);

/// The union of shapes that see only the document's parameters and fields, moved by `toDocument`.
SizedSolid bindShapes(const std::vector<Shape>& shapes, const Markup& parent,
                      Definitions& definitions, const UseResolver& use,
                      const Transform& toDocument = {});

}  // namespace meso::scene
