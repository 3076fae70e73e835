#include "measure_field.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "document/folder.hpp"
#include "field/contents.hpp"
#include "summary.hpp"

namespace meso::cli {
namespace {
namespace fs = std::filesystem;

using field::ArraySummary;

field::Contents readContents(const fs::path& path, const Arguments& arguments) {
  Field field{.src = path.filename().string(), .markup = {{path.string()}}};
  field.src.location = field.position.location = field.value.location = field.markup.location;
  const auto take = [&](const std::string& key, Text& text) {
    if (!arguments.has(key)) return;
    text.text = arguments.one(key);
    text.location.file = key;
  };
  take("--position", field.position);
  take("--value", field.value);
  const std::string name = path.string();
  return field::contentsOf(field, name, readFile(path, name, {name}, "Check the path."));
}

/// Those of documents speak of attributes.
void speakOfOptions(Diagnostics& faults) {
  constexpr std::string_view words = "the attribute ";
  for (Diagnostic& fault : faults) {
    const std::size_t at = fault.hint.find(words);
    if (at != std::string::npos) fault.hint.replace(at, words.size(), "--");
  }
}

std::string extentText(const field::Extent& extent) {
  return extent.empty() ? "" : fmt::format("{:g} to {:g}", extent.least, extent.most);
}

void addExtent(Object& object, const field::Extent& extent) {
  if (extent.empty()) return;
  object.emplace_back("min", extent.least);
  object.emplace_back("max", extent.most);
}

void addUnit(Result& result, double millimetres) {
  result.report.emplace_back("millimetresPerUnit", millimetres);
  std::string name = fmt::format("{:g} mm", millimetres);
  for (const Unit unit : {Unit::um, Unit::mm, Unit::cm, Unit::m, Unit::in}) {
    if (millimetresPer(unit) != millimetres) continue;
    name = toString(unit);
    result.report.emplace_back("unit", name);
  }
  addRow(result, "unit", name);
}

void addPositions(Result& result, const field::Contents& contents) {
  const Samples& samples = contents.samples;
  Bounds bounds;
  for (const Vec3& position : samples.positions) bounds.add(position);
  const std::size_t count = samples.positions.size();
  const std::size_t distinct = field::countDistinct(samples.positions);
  result.report = {{"samples", count}, {"distinctPositions", distinct}, {"planar", samples.planar}};
  std::string text = countText(count);
  if (distinct != count) text += fmt::format(", at {} positions", countText(distinct));
  if (samples.leftOut > 0) {
    result.report.emplace_back("leftOut", samples.leftOut);
    text += fmt::format("; {} more have no value", countText(samples.leftOut));
  }
  addRow(result, "samples", text);
  if (!contents.solution.empty()) {
    result.report.emplace_back("frame", contents.solution);
    addRow(result, "frame", contents.solution + " (the last of several)");
  }
  if (!contents.position.empty()) {
    result.report.emplace_back("position",
                               List(contents.position.begin(), contents.position.end()));
    addRow(result, "position", joined(contents.position));
  }
  if (bounds.finite()) {
    result.report.emplace_back("bounds", boundsValue(bounds));
    addRow(result, "bounds", boundsText(bounds) + (samples.planar ? ", the same at every z" : ""));
  }
  if (samples.millimetresPerUnit) addUnit(result, *samples.millimetresPerUnit);
}

void addValue(Result& result, const field::Contents& contents) {
  const Samples& samples = contents.samples;
  result.report.emplace_back("value", samples.name);
  result.report.emplace_back("components", samples.components);
  addExtent(result.report, contents.extent);
  addRow(result, "value", samples.name);
  addRow(result,
         samples.components == 1   ? "values"
         : samples.components == 3 ? "magnitudes"
                                   : "von Mises",
         extentText(contents.extent));
}

void addArrays(Result& result, const std::vector<ArraySummary>& arrays) {
  constexpr std::size_t mostShown = 60;
  constexpr std::array<const char*, 3> places{"rows", "points", "cells"};
  constexpr const char* row = "{:>10}  {:<6}  {:<28} {}\n";
  if (!arrays.empty()) result.text += "\n" + fmt::format(row, "components", "on", "range", "name");
  List list;
  for (const ArraySummary& array : arrays) {
    const char* place = places.at(static_cast<std::size_t>(array.place));
    Object object{{"name", array.name}, {"components", array.components}, {"location", place}};
    addExtent(object, array.extent);
    if (!array.parts.empty())
      object.emplace_back("parts", List(array.parts.begin(), array.parts.end()));
    list.emplace_back(std::move(object));
    if (list.size() > mostShown) continue;
    result.text +=
        fmt::format(row, array.components == 0 ? "text" : std::to_string(array.components), place,
                    extentText(array.extent),
                    array.parts.empty() ? array.name : array.name + ": " + joined(array.parts));
  }
  if (arrays.size() > mostShown) {
    result.text += fmt::format("and {} more, which --json lists\n", arrays.size() - mostShown);
  }
  result.report.emplace_back("arrays", std::move(list));
}

}  // namespace

bool isField(const fs::path& file) { return isFieldFile(file.string()); }

std::string fieldKinds() { return std::string(fieldFileKinds); }

Result measureField(const fs::path& file, const Arguments& arguments) {
  field::Contents contents = readContents(file, arguments);
  Result result;
  if (!contents.samples.positions.empty()) addPositions(result, contents);
  if (contents.samples.components > 0) addValue(result, contents);
  addArrays(result, contents.arrays);
  speakOfOptions(contents.faults);
  result.diagnostics = std::move(contents.faults);
  return result;
}

}  // namespace meso::cli
