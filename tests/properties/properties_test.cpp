// What must hold for every document. The seed is fixed; for a longer run with another, set for
// example RC_PARAMS="seed=7 max_success=2000".

#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <cstdlib>
#include <sstream>

#include "brep/brep.hpp"
#include "meso/mesher.hpp"
#include "properties/flatten.hpp"
#include "properties/mesh_faults.hpp"
#include "properties/random_documents.hpp"

namespace meso {

/// RapidCheck prints a failing case with this, ready to save and build.
void showValue(const Document& document, std::ostream& out) { out << toXml(document); }

namespace test {
namespace {

int choose(int count) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, count)); }

Document pickSolid(Shapes shapes) {
  return *rc::gen::exec([shapes] { return randomSolid(choose, shapes); });
}

/// `rc::check`, but with a fixed seed and number of cases where RC_PARAMS gives none.
void check(int cases, const std::function<void()>& property) {
  rc::detail::Configuration defaults;
  defaults.testParams.seed = 1;
  defaults.testParams.maxSuccess = cases;
  const char* settings = std::getenv("RC_PARAMS");
  rc::detail::TestListenerAdapter silent;
  using Reproductions = std::unordered_map<std::string, rc::detail::Reproduce>;
  const rc::detail::TestResult result = rc::detail::checkTestable(
      [&] { property(); }, rc::detail::TestMetadata{},
      rc::detail::configFromString(settings ? settings : "", defaults).testParams, silent,
      Reproductions{});
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << message.str();
}

/// Gives nothing if `make` throws an Error of this code.
template <class Make>
auto unless(std::string_view code, const Make& make) -> std::optional<decltype(make())> {
  try {
    return make();
  } catch (const Error& error) {
    if (error.diagnostics().front().code != code) throw;
    return {};
  }
}

SolidPtr solidOf(const Document& document) {
  const auto scene = unless("empty-result", [&] { return Scene(document); });
  if (!scene) RC_DISCARD("the part is empty");
  return scene->parts().at(0).solid;
}

/// Nothing if the mesher finds no material.
std::optional<Mesh> meshOf(const SolidPtr& solid, const MeshOptions& options = {}) {
  auto mesh = unless("too-fine", [&] {
    return unless("empty-result", [&] { return buildMesh(solid, options); });
  });
  if (mesh) return std::move(*mesh);
  RC_ASSERT(!options.spacing && norm(solid->bounds.centre()) > 500);
  RC_DISCARD("a sliver far from the origin needs more than single precision");
}

TEST(Properties, AWrittenDocumentReadsBackTheSame) {
  check(300, [] {
    const Document document = *rc::gen::exec([] { return randomAnnotatedDocument(choose); });
    const std::string xml = toXml(document);
    const Document again = parseDocument(xml);
    RC_ASSERT(flatten(again) == flatten(document));
    RC_ASSERT(toXml(again) == xml);
  });
}

TEST(Properties, TheMeshIsSoundAfterWelding) {
  check(60, [] {
    const SolidPtr solid = solidOf(pickSolid(Shapes::all));
    // The round spacings put samples on flat faces, and the coarse ones miss thin features.
    MeshOptions options;
    const double spacing = *rc::gen::element(0.5, 0.25, 1.0, 0.37, 0.0).as("spacing");
    if (spacing > 0) options.spacing = spacing;
    const std::optional<Mesh> mesh = meshOf(solid, options);
    if (!mesh) RC_DISCARD("the part is empty");
    RC_ASSERT(meshFault(*mesh) == std::string());
    RC_ASSERT(measure(*mesh).volume > 0);
  });
}

TEST(Properties, MeshAndExactSolidAgreeOnTheVolume) {
  int cases = 0, refusals = 0;
  check(40, [&] {
    const SolidPtr solid = solidOf(pickSolid(Shapes::exact));
    ++cases;
    const auto exact = unless("build-failed", [&] {
      return unless("empty-result", [&] { return measure(buildExact(solid)); });
    });
    if (!exact) {
      ++refusals;
      RC_DISCARD("the kernel made no valid solid");
    }
    const std::optional<Mesh> mesh = meshOf(solid);
    if (!*exact && !mesh) RC_DISCARD("the part is empty");
    const double exactVolume = exact->value_or(Measures{}).volume;
    const double meshVolume = mesh ? measure(*mesh).volume : 0;
    RC_ASSERT(std::abs(meshVolume - exactVolume) <= 0.01 * exactVolume);
  });
  // A refusal is allowed where surfaces just touch, but must not become the way to pass.
  EXPECT_LE(refusals, cases / 8) << "of " << cases;
}

TEST(MeshFault, FindsEachKindOfFault) {
  const Mesh sound{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                   {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}}};
  const auto withCopy = [&](const Transform& transform) {
    Mesh mesh = sound;
    for (const Vec3& vertex : sound.vertices) mesh.vertices.push_back(transform(vertex));
    for (const auto& t : sound.triangles) mesh.triangles.push_back({t[0] + 4, t[1] + 4, t[2] + 4});
    return mesh;
  };
  Mesh open = sound, flipped = sound, collapsed = sound;
  open.triangles.pop_back();
  std::swap(flipped.triangles[0][0], flipped.triangles[0][1]);
  for (Vec3& vertex : collapsed.vertices) vertex = vertex * 1e-6 + Vec3{1000, 1000, 0};

  EXPECT_EQ(meshFault(withCopy(Transform::translation({2, 0, 0}))), "");
  EXPECT_TRUE(meshFault(open).starts_with("an open"));
  EXPECT_NE(meshFault(flipped), "");
  Mesh flattened = sound;
  for (Vec3& vertex : flattened.vertices) vertex = vertex + Vec3{1000, 1000, 1000};
  flattened.vertices[2] = {1000.5, 1000 + 1e-6, 1000};
  EXPECT_TRUE(meshFault(flattened).starts_with("a degenerate"));
  EXPECT_TRUE(meshFault(collapsed).starts_with("a degenerate"));
  EXPECT_TRUE(meshFault(withCopy(Transform::translation({1 + 1e-9, 0, 0}))).starts_with("a pinch"));
  EXPECT_TRUE(meshFault(withCopy(Transform::scaling({-1, -1, 1}))).starts_with("an edge"));
}

}  // namespace
}  // namespace test
}  // namespace meso
