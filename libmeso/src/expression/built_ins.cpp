#include "expression/built_ins.hpp"

#include <algorithm>
#include <cassert>
#include <numbers>

namespace meso::expr {
namespace {

using Arguments = std::span<const Value>;
using Numbers = std::span<const Scalar>;
using Takes = BuiltIn::Takes;

/// Applies a function of numbers to each component; a number stands for all three.
template <Scalar (*function)(Numbers)>
Value each(Arguments arguments) {
  std::size_t components = 1;
  for (const Value& argument : arguments) components = std::max(components, argument.size());
  Value result(components), numbers(arguments.size());
  for (std::size_t axis = 0; axis < components; ++axis) {
    for (std::size_t n = 0; n < arguments.size(); ++n) {
      numbers[n] = arguments[n][axis % arguments[n].size()];
    }
    result[axis] = function(numbers);
  }
  return result;
}

/// The operation on one operand, or on several from the left.
template <Op op>
Scalar plain(Numbers a) {
  Scalar result = a[0];
  if (operandCount(op) == 1) return result.builder->apply(op, result);
  for (const Scalar& next : a.subspan(1)) result = apply(op, result, next);
  return result;
}

template <Op op>
Scalar reversed(Numbers a) {
  return apply(op, a[1], a[0]);
}

template <Op sine, Op cosine>
Scalar tangent(Numbers a) {
  return plain<sine>(a) / plain<cosine>(a);
}

template <Scalar (*function)(Numbers)>
Scalar inDegrees(Numbers a) {
  return function(a) * (180 / std::numbers::pi);
}

Scalar exponential(Scalar a) { return a.builder->apply(Op::exp, a); }
Scalar isTrue(Scalar a) { return equal(equal(a, 0.0), 0.0); }

Scalar arcTangent(Numbers a) { return atan2(a[0], 1.0); }
Scalar hyperbolicSine(Numbers a) { return (exponential(a[0]) - exponential(-a[0])) * 0.5; }
Scalar hyperbolicCosine(Numbers a) { return (exponential(a[0]) + exponential(-a[0])) * 0.5; }
Scalar hyperbolicTangent(Numbers a) { return 1.0 - 2.0 / (exponential(a[0] * 2.0) + 1.0); }
Scalar clamped(Numbers a) { return clamp(a[0], a[1], a[2]); }
Scalar mix(Numbers a) { return a[0] + (a[1] - a[0]) * a[2]; }
Scalar unequal(Numbers a) { return equal(equal(a[0], a[1]), 0.0); }
Scalar negation(Numbers a) { return equal(a[0], 0.0); }
Scalar conjunction(Numbers a) { return select(a[0], isTrue(a[1]), 0.0); }
Scalar disjunction(Numbers a) { return select(a[0], 1.0, isTrue(a[1])); }
Scalar choice(Numbers a) { return select(a[0], a[1], a[2]); }

Scalar smoothstep(Numbers a) {
  const Scalar t = clamp((a[2] - a[0]) / (a[1] - a[0]), 0.0, 1.0);
  // The bound is for interval arithmetic, which would allow up to 3.
  return min(t * t * (3.0 - 2.0 * t), 1.0);
}

template <Op op>
Value extreme(Arguments a) {
  return a.size() == 1 ? Value{plain<op>(a[0])} : each<plain<op>>(a);
}

Vector vectorOf(const Value& a) { return {a[0], a[1], a[2]}; }

Value length(Arguments a) { return {norm(vectorOf(a[0]))}; }
Value dotProduct(Arguments a) { return {dot(vectorOf(a[0]), vectorOf(a[1]))}; }

Value crossProduct(Arguments a) {
  const Vector product = cross(vectorOf(a[0]), vectorOf(a[1]));
  return {product.begin(), product.end()};
}

Value unitVector(Arguments a) { return each<plain<Op::divide>>(std::array{a[0], length(a)}); }

Value randomNumber(Arguments arguments) {
  Scalar state = arguments[0][0].builder->constant(0.0);
  for (const Value& argument : arguments) {
    for (const Scalar& number : argument) state = apply(Op::hash, state, number);
  }
  return {state};
}

template <Scalar (*function)(Numbers)>
constexpr BuiltIn componentwise(std::string_view name, std::size_t count = 1) {
  return {name, count, count, Takes::either, each<function>};
}

template <Scalar (*function)(Numbers)>
constexpr BuiltIn logical(std::string_view name, std::size_t count = 2) {
  return {name, count, count, Takes::numbers, each<function>};
}

constexpr std::array functions{
    componentwise<choice>("if", 3),
    BuiltIn{"min", 1, BuiltIn::unlimited, Takes::either, extreme<Op::min>},
    BuiltIn{"max", 1, BuiltIn::unlimited, Takes::either, extreme<Op::max>},
    componentwise<plain<Op::abs>>("abs"),
    componentwise<plain<Op::sign>>("sign"),
    componentwise<plain<Op::sqrt>>("sqrt"),
    componentwise<plain<Op::power>>("pow", 2),
    componentwise<plain<Op::exp>>("exp"),
    componentwise<plain<Op::log>>("log"),
    componentwise<plain<Op::floor>>("floor"),
    componentwise<plain<Op::ceil>>("ceil"),
    componentwise<plain<Op::round>>("round"),
    componentwise<plain<Op::mod>>("mod", 2),
    componentwise<clamped>("clamp", 3),
    componentwise<mix>("mix", 3),
    componentwise<smoothstep>("smoothstep", 3),
    componentwise<plain<Op::sin>>("sin"),
    componentwise<plain<Op::cos>>("cos"),
    componentwise<tangent<Op::sin, Op::cos>>("tan"),
    componentwise<plain<Op::asin>>("asin"),
    componentwise<plain<Op::acos>>("acos"),
    componentwise<arcTangent>("atan"),
    componentwise<plain<Op::atan2>>("atan2", 2),
    componentwise<plain<Op::sind>>("sind"),
    componentwise<plain<Op::cosd>>("cosd"),
    componentwise<tangent<Op::sind, Op::cosd>>("tand"),
    componentwise<inDegrees<plain<Op::asin>>>("asind"),
    componentwise<inDegrees<plain<Op::acos>>>("acosd"),
    componentwise<inDegrees<arcTangent>>("atand"),
    componentwise<inDegrees<plain<Op::atan2>>>("atan2d", 2),
    componentwise<hyperbolicSine>("sinh"),
    componentwise<hyperbolicCosine>("cosh"),
    componentwise<hyperbolicTangent>("tanh"),
    BuiltIn{"norm", 1, 1, Takes::vectors, length},
    BuiltIn{"normalize", 1, 1, Takes::vectors, unitVector},
    BuiltIn{"dot", 2, 2, Takes::vectors, dotProduct},
    BuiltIn{"cross", 2, 2, Takes::vectors, crossProduct},
    BuiltIn{"random", 1, BuiltIn::unlimited, Takes::either, randomNumber},
};

constexpr std::array operators{
    componentwise<plain<Op::add>>("+", 2),
    componentwise<plain<Op::subtract>>("-", 2),
    componentwise<plain<Op::multiply>>("*", 2),
    componentwise<plain<Op::divide>>("/", 2),
    componentwise<plain<Op::power>>("^", 2),
    componentwise<plain<Op::negate>>("-"),
    logical<plain<Op::less>>("<"),
    logical<plain<Op::lessEqual>>("<="),
    logical<reversed<Op::less>>(">"),
    logical<reversed<Op::lessEqual>>(">="),
    logical<plain<Op::equal>>("=="),
    logical<unequal>("!="),
    logical<conjunction>("and"),
    logical<disjunction>("or"),
    logical<negation>("not", 1),
};

}  // namespace

std::span<const BuiltIn> builtInFunctions() { return functions; }

const BuiltIn* findFunction(std::string_view name) {
  for (const BuiltIn& function : functions) {
    if (function.name == name) return &function;
  }
  return nullptr;
}

const BuiltIn& findOperator(std::string_view symbol, std::size_t operands) {
  const auto found = std::find_if(operators.begin(), operators.end(), [&](const BuiltIn& entry) {
    return entry.name == symbol && entry.most == operands;
  });
  assert(found != operators.end());
  return *found;
}

bool isBuiltInFunction(std::string_view name) { return findFunction(name) != nullptr; }

}  // namespace meso::expr
