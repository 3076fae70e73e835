// Scenes from snippets of XML, with files and a loader that need no disk and no geometry kernel.
#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "meso/scene.hpp"

namespace meso::test {

/// `body` begins on line 2. It may import `cube.stl` (0 to 1, no unit) and `cube.step` (0 to 1, in
/// centimetres), and read `line.csv`: the values 10, 20, 40 at x = 0, 10, 20.
Document documentOf(const std::string& body, const std::string& unit = "mm");
/// The loader's depth is that below the faces of the solid's bounds.
SceneOptions options();
Scene sceneOf(const std::string& body, const std::string& unit = "mm");
Diagnostics faultsOf(const std::string& body);

/// Of the one part that these shapes make.
SolidPtr solidOf(const std::string& shapes, const std::string& unit = "mm");
/// The last pattern of the first part.
std::shared_ptr<const BoundPattern> patternOf(const std::string& body,
                                              const std::string& unit = "mm");

/// The cell `ball`, with the parameter `radius`.
extern const std::string ballCell;
/// The cell `probe`, which shows any vector that its parameter `p` is set to.
extern const std::string probeCell;
Vec3 probed(const Instance& instance);

std::vector<Instance> allInstances(const BoundPattern& pattern);

testing::AssertionResult near(const Vec3& actual, const Vec3& expected, double tolerance = 1e-9);
testing::AssertionResult near(const Bounds& actual, const Bounds& expected,
                              double tolerance = 1e-9);
/// Whether the body has exactly one fault, with this code and these words in its message or hint.
testing::AssertionResult refused(const std::string& body, const std::string& code,
                                 const std::string& words);

}  // namespace meso::test
