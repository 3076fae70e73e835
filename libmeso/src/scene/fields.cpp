// Binds the fields of a document. spec/fields.md defines what they mean.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "field/sampled_field.hpp"
#include "field/tensor.hpp"
#include "scene/field_coverage.hpp"
#include "scene/placement.hpp"

namespace meso::scene {
namespace {

/// Each moved field that uses itself in another place can double their number.
constexpr std::size_t movedSourceLimit = 256;

expr::Vector undone(const Transform& transform, expr::Builder& builder) {
  return transform == Transform{} ? builder.inputs()
                                  : transformed(transform.inverse(), builder.inputs());
}

std::shared_ptr<const Tape> tapeOf(const FieldSource& source, double unit,
                                   const std::string& member) {
  expr::Builder builder;
  return builder.finish(source.samples->at(undone(source.toDocument(unit), builder), member));
}

void requireMember(const BoundField& field, const Text& id, const std::string& member) {
  const bool ofVector = member == "x" || member == "y" || member == "z";
  const bool isVector = field.tape->outputs.size() == 3;
  if (field.isTensor() ? expr::isTensorMember(member) : isVector && ofVector) return;
  const char* kind = field.isTensor() ? "tensors" : isVector ? "vectors" : "numbers";
  std::string hint = isVector ? "It has .x, .y, .z, .min and .max." : "It has .min and .max.";
  if (field.isTensor()) {
    hint = fmt::format("It has .{}, .min and .max.", fmt::join(field::tensorMembers, ", ."));
  } else if (expr::isTensorMember(member)) {
    hint += field.sampled ? " For a tensor, let value name an array of six or nine components."
                          : " Only a field with samples can hold tensors.";
  }
  fail(ofVector || expr::isTensorMember(member) ? Code::typeMismatch : Code::unknownName,
       id.location,
       fmt::format("the field '{}' holds {}, which have no '.{}'", id.text, kind, member), hint);
}

}  // namespace

Transform FieldSource::toDocument(double documentUnit) const {
  const double by = unit / documentUnit;
  return placement * Transform::scaling({by, by, by});
}

bool BoundField::isTensor() const { return sampled && sources.front().samples->components() == 6; }

std::vector<Vec3> BoundField::positions(double documentUnit) const {
  std::vector<Vec3> all;
  std::set<std::array<double, 3>> seen;
  for (const FieldSource& source : sources) {
    const Transform toDocument = source.toDocument(documentUnit);
    for (const Vec3& own : source.samples->positions()) {
      const Vec3 p = toDocument(own);
      if (sources.size() == 1 || seen.insert({p.x, p.y, p.z}).second) all.push_back(p);
    }
  }
  return all;
}

const BoundField& Definitions::field(const Text& id) {
  const auto found = fields_.find(id.text);
  if (found == fields_.end()) failUnknown("field", id, keysOf(fields_));
  auto& entry = found->second;
  return entry.made.get(faults, id.text, id.location, [&] { return bindField(*entry.entity); });
}

const BoundField& Definitions::readField(const Text& id) {
  const BoundField& bound = field(id);
  if (!bound.sources.empty() && std::ranges::count(fieldsRead, &bound) == 0) {
    fieldsRead.push_back(&bound);
  }
  return bound;
}

BoundField Definitions::bindField(const Field& field) {
  const Transform placement = placementOf(field);
  return field.data || !field.src.empty() ? bindSamples(field, placement)
                                          : bindExpression(field, placement);
}

Transform Definitions::placementOf(const Field& field) {
  const Placement& own = field.placement;
  for (const Expression* text :
       {&own.scale, &own.rotate, &own.align, &own.translate, &own.matrix}) {
    resolveUses(*text);
  }
  expr::Builder builder;
  Numbers numbers(builder);
  Transform result =
      constantOf(compilePlacement(own, field.markup, Names(*this, builder), numbers));
  result.origin = result.origin / unit;
  const double volume = std::abs(result.determinant());
  if (!(volume > 1e-100 && volume < 1e100 && norm(result.inverse().origin) < largestSample)) {
    fail(Code::badShape, field.markup.location, "the transform takes the field too far to compute");
  }
  return result;
}

BoundField Definitions::bindSamples(const Field& field, const Transform& placement) {
  Samples samples = field.data ? samplesFromData(field) : [&] {
    const std::string bytes = read(field.src);
    return samplesFromFile(field, source_->nameOf(field.src), bytes);
  }();
  context.throwIfCancelled();
  const double ownUnit =
      field.unit ? millimetresPer(*field.unit) : samples.millimetresPerUnit.value_or(unit);
  const FieldSource source{
      &field, std::make_shared<SampledField>(std::move(samples), field::turnOf(placement)), ownUnit,
      placement};
  return {tapeOf(source, unit, {}), {source}, true};
}

BoundField Definitions::bindExpression(const Field& field, const Transform& placement) {
  resolveUses(field.value);
  expr::Builder builder;
  Names names(*this, builder);
  const expr::Vector point = undone(placement, builder);
  names.point = point;
  names.providePosition(field.unit ? point * (unit / millimetresPer(*field.unit)) : point);
  const FieldWatch watch(*this);
  expr::Value value = names.value({field.value, "value", field.markup});
  const bool moved = placement != Transform{};
  if (moved && value.size() == 3) {
    const expr::Vector turned =
        transformed(field::turnOf(placement), expr::Vector{value[0], value[1], value[2]});
    value.assign(turned.begin(), turned.end());
  }

  BoundField bound{builder.finish(value)};
  for (const BoundField* used : fieldsRead) {
    for (FieldSource source : used->sources) {
      source.placement = placement * source.placement;
      if (std::ranges::count(bound.sources, source) == 0) bound.sources.push_back(source);
      if (!moved || bound.sources.size() <= movedSourceLimit) continue;
      fail(Code::tooLarge, field.markup.location,
           fmt::format("the field moves more than {} sets of samples", movedSourceLimit),
           "Define fewer fields in terms of one another.");
    }
  }
  fieldSteps_ += bound.tape->code.size();
  if (fieldSteps_ > expr::growthLimit) {
    fail(Code::tooLarge, placeOf(field.value, field.markup),
         fmt::format("the fields' expressions have more than {} steps when written out",
                     expr::growthLimit),
         "Define fewer fields in terms of one another.");
  }
  return bound;
}

const Tape& Definitions::fieldTape(const Text& id, const std::string& member) {
  const BoundField& bound = field(id);
  if (member.empty()) return *bound.tape;
  requireMember(bound, id, member);
  std::shared_ptr<const Tape>& tape = members_[{id.text, member}];
  if (tape) return *tape;
  if (bound.isTensor()) {
    tape = member == "mises" ? bound.tape : tapeOf(bound.sources.front(), unit, member);
  } else {
    expr::Builder builder;
    tape = builder.finish(builder.splice(*bound.tape, builder.inputs())[member[0] - 'x']);
  }
  return *tape;
}

std::optional<expr::Range> Definitions::fieldRange(const Text& id, const std::string& member) {
  const BoundField& bound = field(id);
  const Tape& tape = fieldTape(id, member);
  if (bound.sources.empty()) return std::nullopt;
  const std::pair key{id.text, member};
  if (const auto known = ranges_.find(key); known != ranges_.end()) return known->second;
  if (bound.sampled) return ranges_[key] = bound.sources.front().samples->range(member);

  expr::Range range{infinity, -infinity};
  std::vector<double> value(tape.outputs.size());
  for (const Vec3& p : bound.positions(unit)) {
    context.throwIfCancelled();
    tape.evaluate(std::array{p.x, p.y, p.z}, value);
    const double size = value.size() == 1 ? value[0] : norm(Vec3{value[0], value[1], value[2]});
    if (!std::isfinite(size)) {
      fail(Code::notFinite, fields_.at(id.text).entity->value.location,
           fmt::format("the field '{}' is not finite at ({}, {}, {})", id.text, p.x, p.y, p.z));
    }
    range = {std::min(range.low, size), std::max(range.high, size)};
  }
  return ranges_[key] = range;
}

}  // namespace meso::scene
