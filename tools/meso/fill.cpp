#include "cells.hpp"
#include "diagnostics/codes.hpp"
#include "files.hpp"
#include "options.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

/// Faults in this text will name `place`, a flag or a file, where a document would have a line.
template <class T>
T placed(const std::string& text, const std::string& place) {
  T result(text);
  result.location.file = place;
  return result;
}

Text cellOf(const Arguments& arguments) {
  const std::string& name = arguments.one("--cell");
  if (const StandardCell* cell = findStandardCell(name)) {
    return placed<Text>("std:" + cell->name, "--cell");
  }
  failOnUnknownCell(name, "--cell");
}

Document documentOf(const Arguments& arguments) {
  const fs::path part = arguments.one("PART");
  if (isDocument(part)) {
    fail(Code::unknownFormat, {part.string()}, "fill takes a part file, not a document",
         "Add a pattern to the document, and use meso build.");
  }
  const Markup atPart{{part.string()}};

  Macrostructure body{.id = placed<Text>("part", part.string()), .markup = atPart};
  Shape::Import import{placed<Text>(part.filename(), part.string()),
                       unitOf(arguments, "--part-unit")};
  if (arguments.has("--body")) import.body = placed<Text>(arguments.one("--body"), "--body");
  body.shapes.push_back({.kind = import, .markup = atPart});

  Pattern pattern{.cell = cellOf(arguments), .macrostructure = body.id, .markup = atPart};
  pattern.layout = Pattern::Grid{.size = placed<Expression>(arguments.one("--size"), "--size"),
                                 .markup = {{"--size"}}};
  if (arguments.has("--skin")) pattern.skin = placed<Expression>(arguments.one("--skin"), "--skin");
  for (const auto& [name, value] : assignments(arguments, "--set")) {
    const std::string flag = "--set " + name;
    pattern.sets.push_back({placed<Text>(name, flag), placed<Expression>(value, flag), {{flag}}});
  }
  return {.macrostructures = {body},
          .patterns = {pattern},
          .markup = atPart,
          .files = filesInFolder(part.parent_path())};
}

Result run(const Arguments& arguments, const Context& context) {
  const BuildOptions options = buildOptions(arguments);
  const Paths outputs = outputsOf(arguments, arguments.one("PART"));
  const Document document = documentOf(arguments);
  const Scene scene(document, sceneOptions(arguments), context);
  return writeOutputs(document, scene, outputs, options, context);
}

}  // namespace

Command fillCommand() {
  using Count = Option::Count;
  return {"fill", "Fill a part with a lattice, with no document to write",
          withWriteOptions(
              {{"PART", "", "A STEP, IGES, BREP, STL, 3MF, OBJ, OFF or PLY file", Count::one},
               {"--cell", "NAME", "A standard cell; 'meso cells' lists them", Count::one},
               {"--size", "S", "Size of a cell in mm: one length, or x,y,z", Count::one},
               {"--set", "NAME=VALUE", "Set a parameter of the cell; repeatable", Count::any},
               {"--skin", "T", "Keep a solid wall of this thickness, in mm"},
               bodyOption(),
               {"--part-unit", "UNIT", "Of the part's numbers (default: its own unit, else mm)"},
               outputOption(".stl, .3mf, .step, .obj, .off, .ply, .meso or .mesoz")}),
          "A value is an expression, and may use x, y, z, u, v, w and depth to grade the lattice.\n"
          "Write a .meso to go on from there in an editor.\n\n"
          "Examples:\n"
          "  meso fill bracket.step --cell bcc --size 5 --set diameter=1 --skin 1 -o light.stl\n"
          "  meso fill bracket.step --cell cubic --size 5 --set 'diameter=1+w' -o graded.meso",
          run};
}

}  // namespace meso::cli
