#include "summary.hpp"

#include <fmt/core.h>

#include <array>

namespace meso::cli {
namespace {

Measures inUnit(Measures measures, Unit unit) {
  const double length = millimetresPer(unit);
  measures.volume /= length * length * length;
  measures.area /= length * length;
  measures.bounds = cli::inUnit(measures.bounds, unit);
  return measures;
}

void addMeasures(Object& object, const Measures& measures) {
  object.emplace_back("volume", measures.volume);
  object.emplace_back("area", measures.area);
  if (measures.bounds.finite()) object.emplace_back("bounds", boundsValue(measures.bounds));
  object.emplace_back("bodies", measures.bodies);
  object.emplace_back("voids", measures.voids);
  if (measures.triangles > 0) object.emplace_back("triangles", measures.triangles);
  object.emplace_back("watertight", measures.watertight);
}

}  // namespace

void addRow(Result& result, std::string_view label, std::string_view text) {
  result.text += fmt::format("{:<17} {}\n", label, text);
}

std::string countText(double count) {
  if (!(count < 1e15)) return fmt::format("{:.3g}", count);
  std::string digits = fmt::format("{:.0f}", count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string bytesText(double bytes) {
  constexpr std::array units{"bytes", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, units[unit]);
}

std::string joined(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : ", ") + word;
  return text;
}

Bounds inUnit(const Bounds& bounds, Unit unit) {
  return {bounds.low / millimetresPer(unit), bounds.high / millimetresPer(unit)};
}

std::string boundsText(const Bounds& bounds) {
  // Rounding noise beside the box's size would read as a coordinate such as 1.2e-15.
  const double noise = 1e-7 * norm(bounds.size());
  const auto corner = [&](const Vec3& point) {
    const auto clean = [&](double value) { return std::abs(value) <= noise ? 0 : value; };
    return fmt::format("({:g}, {:g}, {:g})", clean(point.x), clean(point.y), clean(point.z));
  };
  return corner(bounds.low) + " to " + corner(bounds.high);
}

List boundsValue(const Bounds& bounds) {
  return {List{bounds.low.x, bounds.low.y, bounds.low.z},
          List{bounds.high.x, bounds.high.y, bounds.high.z}};
}

void addOutputs(Result& result, const Paths& outputs) {
  List list;
  for (const std::filesystem::path& output : outputs) {
    const std::size_t bytes = std::filesystem::file_size(output);
    list.emplace_back(Object{{"file", output.string()}, {"bytes", bytes}});
    addRow(result, "wrote", fmt::format("{} ({})", output.string(), bytesText(bytes)));
  }
  result.report.emplace_back("outputs", std::move(list));
}

void addReport(Result& result, const Report& report, Unit unit) {
  const std::string name(toString(unit));
  const Measures total = inUnit(report.total, unit);
  result.report.emplace_back("unit", name);
  if (report.beams) {
    result.report.emplace_back("beams", *report.beams);
    result.report.emplace_back("bounds", boundsValue(total.bounds));
    addRow(result, "beams", countText(*report.beams));
    addRow(result, "bounds", boundsText(total.bounds) + " " + name);
    return;
  }
  addMeasures(result.report, total);

  addRow(result, "volume", fmt::format("{:g} {}^3", total.volume, name));
  if (report.relativeDensity) {
    result.report.emplace_back("relativeDensity", *report.relativeDensity);
    addRow(result, "relative density", fmt::format("{:.3g}", *report.relativeDensity));
  }
  addRow(result, "area", fmt::format("{:g} {}^2", total.area, name));
  if (total.bounds.finite()) addRow(result, "bounds", boundsText(total.bounds) + " " + name);
  addRow(result, "bodies", countText(total.bodies));
  addRow(result, "voids", countText(total.voids));
  if (total.triangles > 0) addRow(result, "triangles", countText(total.triangles));
  addRow(result, "watertight", total.watertight ? "yes" : "no");

  List parts;
  for (const Report::PartMeasures& part : report.parts) {
    const Measures measures = inUnit(part.measures, unit);
    Object object{{"name", part.name}};
    addMeasures(object, measures);
    parts.emplace_back(std::move(object));
    if (report.parts.size() > 1) {
      addRow(result, "part", fmt::format("{}: {:g} {}^3", part.name, measures.volume, name));
    }
  }
  result.report.emplace_back("parts", std::move(parts));
}

}  // namespace meso::cli
