// A pattern that is a plain list of struts.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "meso/scene.hpp"
#include "scene/box_tree.hpp"

namespace meso::scene {

class Coordinates;

/// Each strut counts as one instance, whose index is its number in the list.
class ListedStruts : public BoundPattern {
 public:
  /// `name` stands for the cell's in messages. With `morph`, the struts are straight in
  /// those coordinates; otherwise their coordinates are set to their ends.
  ListedStruts(std::string name, std::vector<Strut> struts,
               std::shared_ptr<const Coordinates> morph = nullptr);

  Kind kind() const override { return Kind::struts; }
  const std::string& cellName() const override { return name_; }
  const std::vector<std::string>& parameterNames() const override;
  bool morphed() const override { return morph_ != nullptr; }
  bool uniform() const override { return false; }
  std::optional<BoundGrid> grid() const override { return {}; }
  Bounds bounds() const override { return tree_.bounds(); }
  std::optional<AnalyticCoordinates> analyticCoordinates() const override;
  Vec3 position(const Vec3& coordinates) const override;
  const Formula& offsets() const override;
  double count(const Bounds& region) const override;
  std::vector<Instance> instances(const Bounds& region) const override;
  std::vector<Strut> struts(const Bounds& region) const override;
  const Formula& surface() const override;
  bool round() const override { return round_; }

  const std::vector<Strut>& all() const { return struts_; }

 private:
  /// Everything of the strut lies within this distance of its chord, at one end.
  double reachOf(const Strut& strut, int end) const;
  Bounds boxOf(const Strut& strut) const;
  bool passesNear(const Strut& strut, const Bounds& region) const;

  std::string name_;
  std::shared_ptr<const Coordinates> morph_;
  std::vector<Strut> struts_;
  BoxTree tree_;
  bool round_ = true;
};

}  // namespace meso::scene
