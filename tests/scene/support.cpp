#include "support.hpp"

#include <fmt/format.h>

#include "diagnostics/codes.hpp"

namespace meso::test {
namespace {

class Files final : public FileSource {
 public:
  std::string read(const Text& src) const override {
    if (src.text == "line.csv") return "x,y,z,s\n0,0,0,10\n10,0,0,20\n20,0,0,40\n10,0,0,20\n";
    if (src.text.starts_with("cube.")) return {};
    fail(Code::missingFile, src.location, "no file " + src.text);
  }
  std::string nameOf(const Text& src) const override { return src.text; }
};

class Cube final : public ImportedPart {
 public:
  explicit Cube(std::optional<double> unit) : unit_(unit) {}
  std::optional<double> millimetresPerUnit() const override { return unit_; }
  Bounds bounds() const override { return {{0, 0, 0}, {1, 1, 1}}; }
  std::shared_ptr<const Mesh> mesh(double) const override { return std::make_shared<Mesh>(); }

 private:
  std::optional<double> unit_;
};

class CubeLoader final : public Loader {
 public:
  std::shared_ptr<const ImportedPart> loadPart(const std::string& name, const std::string&,
                                               const Context&) const override {
    return std::make_shared<Cube>(name.ends_with(".step") ? std::optional(10.0) : std::nullopt);
  }
  std::function<double(const Vec3&)> depthBelow(const SolidPtr& solid,
                                                const Context&) const override {
    return [box = solid->bounds](const Vec3& p) {
      const Vec3 depths = min(p - box.low, box.high - p);
      return std::min({depths.x, depths.y, depths.z});
    };
  }
};

}  // namespace

const std::string ballCell =
    "<unitCell id='ball'><parameter name='radius' value='1'/><sphere radius='radius'/></unitCell>";
const std::string probeCell =
    "<unitCell id='probe'><parameter name='p' value='0, 0, 0'/><sphere radius='0.01'/></unitCell>";

Document documentOf(const std::string& body, const std::string& unit) {
  Document document = parseDocument(
      fmt::format("<meso xmlns='urn:meso:1' version='1.0' unit='{}'>\n{}</meso>", unit, body));
  document.files = std::make_shared<Files>();
  return document;
}

SceneOptions options() { return {.loader = std::make_shared<CubeLoader>()}; }

Scene sceneOf(const std::string& body, const std::string& unit) {
  return Scene(documentOf(body, unit), options());
}

Diagnostics faultsOf(const std::string& body) { return validate(documentOf(body), options()); }

SolidPtr solidOf(const std::string& shapes, const std::string& unit) {
  return sceneOf("<macrostructure id='m'>" + shapes + "</macrostructure>", unit).parts()[0].solid;
}

std::shared_ptr<const BoundPattern> patternOf(const std::string& body, const std::string& unit) {
  return std::get<Solid::Patterned>(sceneOf(body, unit).parts().at(0).solid->kind).pattern;
}

Vec3 probed(const Instance& instance) {
  const std::vector<double>& p = instance.parameters.at(0);
  return {p.at(0), p.at(1), p.at(2)};
}

std::vector<Instance> allInstances(const BoundPattern& pattern) {
  return pattern.instances(Bounds::everything());
}

testing::AssertionResult near(const Vec3& actual, const Vec3& expected, double tolerance) {
  if (norm(actual - expected) <= tolerance) return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << fmt::format("({}, {}, {}) is not ({}, {}, {})", actual.x, actual.y, actual.z,
                        expected.x, expected.y, expected.z);
}

testing::AssertionResult near(const Bounds& actual, const Bounds& expected, double tolerance) {
  const testing::AssertionResult low = near(actual.low, expected.low, tolerance);
  return low ? near(actual.high, expected.high, tolerance) : low;
}

testing::AssertionResult refused(const std::string& body, const std::string& code,
                                 const std::string& words) {
  const Diagnostics faults = faultsOf(body);
  if (faults.size() == 1 && faults[0].code == code && faults[0].location.line > 0 &&
      (faults[0].message + " " + faults[0].hint).find(words) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  testing::AssertionResult failure = testing::AssertionFailure() << faults.size() << " faults";
  for (const Diagnostic& fault : faults) failure << "\n" << toString(fault) << " | " << fault.hint;
  return failure;
}

}  // namespace meso::test
