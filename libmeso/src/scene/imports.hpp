// What `body` and `unit` of an import mean, for a part of any format. spec/shapes.md has the rules.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "meso/document.hpp"
#include "meso/scene.hpp"

namespace meso::scene {

/// The places in `names`, from 0 and rising, of the bodies that `body` picks. `names` is as
/// ImportedPart::bodyNames gives it. Throws `unknown-name`, which calls the part `file`.
std::vector<std::size_t> numbersOfBodies(const std::vector<std::string>& names, const Text& body,
                                         const std::string& file);

/// Those bodies of `part`; or all of it, for an empty `body`.
std::shared_ptr<const ImportedPart> pickBodies(const std::shared_ptr<const ImportedPart>& part,
                                               const Text& body, const std::string& file,
                                               const Context& context);

/// A second base for a part whose reader has turned the file's numbers into another unit.
class ConvertedPart {
 public:
  virtual ~ConvertedPart() = default;
  /// What 1 in the file has become.
  virtual double conversion() const = 0;
};

/// Millimetres in a unit of the part, when the file's numbers are said to be in `unit`.
double millimetresPerUnit(const ImportedPart& part, std::optional<Unit> unit, double ofDocument);

}  // namespace meso::scene
