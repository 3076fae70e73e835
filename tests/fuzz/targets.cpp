// One target for each parser. Each may throw Error, and checks what its parser promises.
#include <tbb/global_control.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <map>

#include "cad_text.hpp"
#include "diagnostics/codes.hpp"
#include "document/folder.hpp"
#include "document/vocabulary.hpp"
#include "expression/compile.hpp"
#include "field/contents.hpp"
#include "field/formats.hpp"
#include "field/sampled_field.hpp"
#include "field/table_text.hpp"
#include "fuzz.hpp"
#include "polygon_formats.hpp"
#include "scene/obj_lines.hpp"
#include "sdf_document.hpp"
#include "stl.hpp"
#include "three_mf_model.hpp"

namespace meso::fuzz {
namespace {

void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "Broken promise: %s\n", promise);
  std::abort();
}

/// Runs an action that may refuse its input.
template <class Action>
void attempt(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    require(hasErrors(error.diagnostics()), "an Error holds an error");
    for (const Diagnostic& fault : error.diagnostics()) {
      require(!fault.code.empty() && !fault.message.empty(), "a fault has a code and a message");
      require(fault.location.line >= 0 && fault.location.column >= 0, "no place is negative");
    }
  }
}

/// Runs an action that must not.
template <class Action>
auto surely(const char* promise, const Action& action) {
  try {
    return action();
  } catch (const Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    require(false, promise);
    throw;
  }
}

bool isFinite(const Vec3& p) {
  return std::isfinite(p.x) && std::isfinite(p.y) && std::isfinite(p.z);
}

void requireFinite(const std::vector<Vec3>& points) {
  for (const Vec3& point : points) require(isFinite(point), "positions are finite");
}

void save(const char* name, const std::string& bytes) {
  std::FILE* file = std::fopen(name, "wb");
  require(file && std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() &&
              std::fclose(file) == 0,
          "the working folder takes files");
}

// Documents

void checkWriting(const Document& document) {
  const char* promise = "a document is written, and reads back as itself";
  const std::string xml = surely(promise, [&] { return toXml(document); });
  require(surely(promise, [&] { return toXml(parseDocument(xml)); }) == xml, promise);
}

void document(const std::string& bytes) {
  Document document = parseDocument(bytes);
  checkWriting(document);
  for (const Field& field : document.fields) {
    if (field.data) attempt([&] { samplesFromData(field); });
  }
  for (const Text* src : srcAttributes(document)) {
    require(relativePathOf(*src).is_relative(), "a src is relative");
  }
}

void package(const std::string& bytes) {
  save("input.mesoz", bytes);
  Document document = readDocument("input.mesoz");
  for (const Text* src : srcAttributes(document)) attempt([&] { document.files->read(*src); });
  writeDocument(document, "copy.mesoz");
  surely("a package that was written opens", [] { return readDocument("copy.mesoz"); });
}

// Expressions

void checkTape(const Tape& tape) {
  for (const Vec3& p : {Vec3{0, 0, 0}, Vec3{1, -2, 0.5}, Vec3{-1e-3, 90, 1e6}}) {
    std::vector<double> values(tape.outputs.size());
    tape.evaluate(std::array{p.x, p.y, p.z}, values);
    std::vector<expr::Range> ranges(values.size());
    tape.enclose(std::array<expr::Range, 3>{{{p.x - 1, p.x}, {p.y, p.y}, {p.z - 1, p.z + 4}}},
                 ranges);
    for (std::size_t n = 0; n < values.size(); ++n) {
      require(std::isnan(values[n]) ? ranges[n].maybeNan
                                    : ranges[n].low <= values[n] && values[n] <= ranges[n].high,
              "the range of an expression holds its values");
    }
  }
}

/// The input is an attribute, and after a `|` each, the bodies of f(a) and g(a, b).
void expression(const std::string& bytes) {
  std::vector<std::string> texts(1);
  for (const char byte : bytes) {
    if (byte == '|' && texts.size() < 3) {
      texts.emplace_back();
    } else {
      texts.back() += byte;
    }
  }
  std::map<std::string, expr::UserFunction> functions;
  if (texts.size() > 1) functions["f"] = expr::parseFunction({"f", "a", texts[1]});
  if (texts.size() > 2) functions["g"] = expr::parseFunction({"g", "a, b", texts[2]});

  expr::Builder builder;
  const expr::Vector p = builder.inputs();
  const std::map<std::string, expr::Value> values{{"x", {p[0]}},
                                                  {"y", {p[1]}},
                                                  {"z", {p[2]}},
                                                  {"p", {p[0], p[1], p[2]}},
                                                  {"kind", {builder.constant(1)}}};
  const expr::Words words{"thin", "thick"};
  expr::Scope scope;
  scope.value = [&](const std::string& name, const SourceLocation&) {
    return values.contains(name) ? std::optional(values.at(name)) : std::nullopt;
  };
  scope.range = [](const std::string& name, const SourceLocation&) {
    return name == "p" ? std::optional(expr::Range{0, 2}) : std::nullopt;
  };
  scope.function = [&](const std::string& name) {
    return functions.contains(name) ? &functions.at(name) : nullptr;
  };
  scope.names = [] { return expr::Words{"x", "kind"}; };
  scope.choices = [&](const std::string& name) { return name == "kind" ? words : expr::Words(); };
  scope.fellows = [&](const std::string& word) {
    return word == words[0] || word == words[1] ? words : expr::Words();
  };
  scope.word = [&](const std::string& word) { return word == words[0] ? 0.0 : 1.0; };

  attempt([&] { expr::compileNumbers(builder, expr::parseRows(texts[0]), scope, 2); });
  const expr::Syntax syntax = expr::parse(texts[0]);
  expr::freeNames(syntax);
  attempt([&] { expr::compileChoice(builder, syntax, scope, words); });
  checkTape(*builder.finish(expr::compile(builder, syntax, scope)));
}

// Fields

void checkElements(const field::Elements& elements, std::size_t points) {
  for (const std::uint32_t node : elements.nodes) require(node < points, "nodes exist");
  require(elements.starts.size() == elements.types.size() + 1 &&
              std::is_sorted(elements.starts.begin(), elements.starts.end()) &&
              elements.starts.back() == elements.nodes.size(),
          "each element has its nodes");
}

void checkSamples(const Samples& samples) {
  require(!samples.positions.empty(), "there is a sample");
  require(samples.values.size() == samples.positions.size() * samples.components,
          "each sample has its values");
  requireFinite(samples.positions);
  requireFinite(samples.nodes);
  for (const double value : samples.values) require(std::isfinite(value), "values are finite");
  if (samples.elements) {
    checkElements(*samples.elements,
                  (samples.perElement ? samples.nodes : samples.positions).size());
  }

  // A few bytes can hold a large image, whose size would only slow the search.
  if (samples.positions.size() > 2000) return;
  const SampledField field(samples);
  const Vec3 &first = samples.positions.front(), &last = samples.positions.back();
  for (const Vec3& position : {first, first * 0.4 + last * 0.6, Vec3{0.3, 0.2, 0.1}, Vec3{-1e6}}) {
    if (!isFinite(position)) continue;
    const Vec3 value = field.at(position);
    if (samples.components == 6) field.at(position, "direction1");
    require(isFinite(value), "a field is finite everywhere");
    require(
        samples.components > 1 || (field.range().low <= value.x && value.x <= field.range().high),
        "a field stays in its range");
  }
}

void checkDataset(const std::string& name, const field::Dataset& dataset) {
  // A grid with no array is not written out.
  if (dataset.arrays.empty()) return;
  const auto& block = dataset.elements.block;
  require(block[0] == 0 || block[0] * block[1] * block[2] == dataset.points.size(),
          "a block has its points");
  checkElements(dataset.elements, dataset.points.size());
  std::vector<std::string> values{""};
  for (const field::DataArray& array : dataset.arrays) {
    const std::size_t count = array.onlyAt ? array.onlyAt->size() : dataset.points.size();
    require(array.perElement || array.values.size() == count * array.components,
            "an array has its values");
    if (values.size() < 4) values.push_back(array.name);
  }
  if (values.size() > 1) values.push_back(values.back() + (values.size() % 2 ? ".x" : ".mises"));
  for (const std::string& value : values) {
    const Field field{.id = "f", .src = name, .value = value};
    attempt([&] { checkSamples(field::samplesFromDataset(field, name, dataset)); });
  }
}

/// Lists the arrays, and reads the default one and others by their names.
void fieldFile(const char* name, const std::string& bytes) {
  Field field{.id = "f", .src = name};
  if (bytes.size() % 3 == 0) attempt([&] { field::contentsOf(field, name, bytes); });
  if (const field::DatasetReader read = field::datasetReader(name)) {
    checkDataset(name, read(name, bytes));
    return;
  }
  attempt([&] { checkSamples(samplesFromFile(field, name, bytes)); });
  constexpr std::array values{"s", "v", "4", "vx, vy, vz", "stress", "sxx", "S.Mises"};
  field.value = values[bytes.size() % values.size()];
  if (bytes.size() % 5 == 0) field.position = bytes.size() % 2 ? "1, 2" : "x, y, z";
  checkSamples(samplesFromFile(field, name, bytes));
}

// Parts

void checkMesh(const Mesh& mesh) {
  requireFinite(mesh.vertices);
  for (const auto& triangle : mesh.triangles) {
    for (const std::uint32_t corner : triangle) {
      require(corner < mesh.vertices.size(), "corners exist");
    }
  }
}

void checkPart(const ImportedPart& part) {
  require(part.bounds().finite(), "a part has bounds");
  const std::shared_ptr<const Mesh> mesh = part.mesh(infinity);
  checkMesh(*mesh);
  std::vector<std::uint64_t> forwards, backwards;
  for (const auto& triangle : mesh->triangles) {
    for (int n = 0; n < 3; ++n) {
      const std::uint64_t from = triangle[n], to = triangle[(n + 1) % 3];
      forwards.push_back(from << 32 | to);
      backwards.push_back(to << 32 | from);
    }
  }
  std::sort(forwards.begin(), forwards.end());
  std::sort(backwards.begin(), backwards.end());
  require(!forwards.empty() && forwards == backwards, "a part is closed and oriented");
}

void checkBodies(const std::shared_ptr<const ImportedPart>& part) {
  checkPart(*part);
  const std::size_t count = part->bodyNames().size();
  if (count < 2) return;
  const auto last = part->pick(std::array{count - 1}, {});
  require(last != nullptr, "a listed body can be picked");
  checkPart(*last);
}

void objLines(const std::string& bytes) {
  const scene::ObjLines read = scene::readObjLines(bytes, "input.obj");
  require(!read.lines.empty(), "there is a line");
  requireFinite(read.vertices);
  for (const auto& line : read.lines) {
    require(std::max(line.ends[0], line.ends[1]) < read.vertices.size(), "the ends exist");
  }
}

/// `left` bounds the visits, as components may share objects.
void checkObjects(const std::vector<three_mf::Placed>& all, int& left) {
  for (const three_mf::Placed& placed : all) {
    if (--left < 0) return;
    const three_mf::Object& object = *placed.object;
    checkMesh(object.mesh);
    const std::size_t count = object.mesh.vertices.size();
    for (const three_mf::Beam& beam : object.beams) {
      require(std::max(beam.vertices[0], beam.vertices[1]) < count, "the ends of a beam exist");
      require(beam.radii[0] > 0 && beam.radii[1] > 0, "a beam has radii");
    }
    for (const three_mf::Ball& ball : object.balls) {
      require(ball.vertex < count && ball.radius > 0, "a ball has a centre and a radius");
    }
    require(object.clipping == three_mf::Clipping::none || object.clippingMesh,
            "a clipped lattice has its mesh");
    checkObjects(object.components, left);
  }
}

void threeMf(const std::string& bytes) {
  int left = 1000;
  checkObjects(three_mf::readModel("input.3mf", bytes, {}).items, left);
}

/// The text that the kernel is given, or nothing for a damaged file.
template <class Rewrite>
std::optional<std::string> forKernel(const Rewrite& rewrite, std::string_view bytes) {
  try {
    return rewrite(bytes);
  } catch (const DamagedFile&) {
    return {};
  }
}

void iges(const std::string& bytes) {
  std::set<int> endless;
  const auto rewrite = [&](std::string_view text) { return regularIges(text, &endless); };
  const std::string text = forKernel(rewrite, bytes).value_or("");
  for (std::size_t line = 0; line < text.size(); line += 81) {
    require(text.find('\n', line) == line + 80, "the lines of IGES have 80 columns");
  }
}

void brep(const std::string& bytes) {
  const auto rewrite = [](std::string_view text) {
    return regularBrep(text, "input.brep", [](BrepRecord, const std::string&) { return true; }, {});
  };
  if (const std::optional<std::string> text = forKernel(rewrite, bytes)) {
    require(forKernel(rewrite, *text + "\n") == text, "a copy of a BREP file is its own copy");
  }
}

// meso sdf

/// Words name files, and the fuzzer is to open none outside its working folder.
bool staysInFolder(const std::string& bytes) {
  std::string storage;
  const std::string_view text = field::decodeText(bytes, storage).value_or("");
  char before = ' ';
  for (const char byte : text) {
    const bool endsOperand =
        (before >= '0' && before <= '9') || before == ')' || (before >= 'a' && before <= 'z');
    if ((byte == '/' && !endsOperand) || (byte == '.' && before == '.')) return false;
    before = byte;
  }
  return true;
}

void sdfWords(const std::string& bytes) {
  if (!staysInFolder(bytes)) return;
  save("words", bytes);
  save("part.stl", "");
  cli::WordList list({"@words"});
  try {
    const cli::Program program =
        list.read({{"-s,--spacing", "H"}, {"-o,--output", "FILE"}}).program;
    const cli::sdf::Term term = cli::sdf::evaluate(program.words, [](const Text&) {
      return Bounds{{-1, 0, 1}, {2, 3, 4}};
    });
    toXml(cli::sdf::documentOf(cli::sdf::solidOf(term)));
  } catch (const Error& error) {
    list.excerpt(error.diagnostics().front().location);
    throw;
  }
}

struct Target {
  std::string_view name;
  void (*run)(const std::string&);
  Wrapping wrapping = Wrapping::none;
};

constexpr std::array targets{
    Target{"document", document},
    Target{"package", package, Wrapping::zip},
    Target{"expression", expression},
    Target{"table", [](const std::string& bytes) { fieldFile("input.csv", bytes); }},
    Target{"npy", [](const std::string& bytes) { fieldFile("input.npy", bytes); }},
    Target{"png", [](const std::string& bytes) { fieldFile("input.png", bytes); }, Wrapping::png},
    Target{"vtk", [](const std::string& bytes) { fieldFile("input.vtk", bytes); }},
    Target{"vtu", [](const std::string& bytes) { fieldFile("input.vtu", bytes); }},
    Target{"frd", [](const std::string& bytes) { fieldFile("input.frd", bytes); }},
    Target{"stl", [](const std::string& bytes) { checkBodies(readStl("input.stl", bytes)); }},
    Target{"obj", [](const std::string& bytes) { checkBodies(readObj("input.obj", bytes)); }},
    Target{"off", [](const std::string& bytes) { checkBodies(readOff("input.off", bytes)); }},
    Target{"ply", [](const std::string& bytes) { checkBodies(readPly("input.ply", bytes)); }},
    Target{"iges", iges},
    Target{"brep", brep},
    Target{"lines", objLines},
    Target{"3mf", threeMf, Wrapping::zip},
    Target{"sdf", sdfWords}};

const Target& chosen() {
  static const Target& target = []() -> const Target& {
    const char* name = std::getenv("MESO_FUZZ_TARGET");
    for (const Target& each : targets) {
      if (name && each.name == name) return each;
    }
    std::fputs("MESO_FUZZ_TARGET names no target. Use tests/fuzz/run.\n", stderr);
    std::_Exit(2);
  }();
  return target;
}

}  // namespace
}  // namespace meso::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // With one thread, an input always takes the same path.
  static const tbb::global_control threads(tbb::global_control::max_allowed_parallelism, 1);
  const std::string bytes(data, data + size);
  meso::fuzz::attempt([&] { meso::fuzz::chosen().run(bytes); });
  return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t longest, unsigned seed) {
  const std::string result = meso::fuzz::mutated({reinterpret_cast<const char*>(data), size},
                                                 meso::fuzz::chosen().wrapping, longest, seed);
  if (result.empty() || result.size() > longest) return size;
  std::copy(result.begin(), result.end(), data);
  return result.size();
}
