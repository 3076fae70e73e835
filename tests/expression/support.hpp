// Shared by the tests of expressions, fields and formulas.
#pragma once

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <string>

#include "expression/compile.hpp"
#include "meso/scene.hpp"

namespace meso::testing_support {

/// The text as if it began at line 3, column 10 of a document.
inline Expression placed(const std::string& text) {
  Expression result(text);
  result.location = {"test.meso", 3, 10};
  return result;
}

/// Knows the inputs x y z and cx cy cz, and whatever a test adds.
struct Names {
  expr::Builder builder;
  std::map<std::string, expr::Value> values;
  std::map<std::string, expr::UserFunction> functions;
  expr::Scope scope;

  Names() {
    int input = 0;
    for (const char* name : {"x", "y", "z", "cx", "cy", "cz"})
      values[name] = {builder.input(input++)};
    scope.value = [this](const std::string& name, const SourceLocation&) {
      return values.contains(name) ? std::optional(values.at(name)) : std::nullopt;
    };
    scope.function = [this](const std::string& name) {
      return functions.contains(name) ? &functions.at(name) : nullptr;
    };
    scope.names = [this] {
      std::vector<std::string> names;
      names.reserve(values.size() + functions.size());
      for (const auto& entry : values) names.push_back(entry.first);
      for (const auto& entry : functions) names.push_back(entry.first);
      return names;
    };
  }

  void define(const std::string& name, const std::string& arguments, const std::string& body) {
    functions[name] = expr::parseFunction({name, arguments, placed(body)});
  }
  expr::Value compile(const std::string& text) {
    return expr::compile(builder, expr::parse(placed(text)), scope);
  }
  Formula formula(const std::string& text) { return Formula(builder.finish(compile(text))); }
};

/// The first diagnostic that `action` throws.
template <class Action>
Diagnostic faultOf(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.diagnostics().front();
  }
  ADD_FAILURE() << "nothing was thrown";
  return {};
}

inline testing::AssertionResult says(const Diagnostic& fault, const std::string& code,
                                     const std::string& words) {
  const std::string text = toString(fault) + " " + fault.hint;
  if (fault.code == code && text.find(words) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure()
         << "expected " << code << " with \"" << words << "\": " << text;
}

struct Dice {
  std::mt19937_64 engine{1};

  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine() >> 11) * 0x1p-53;
  }
  Vec3 in(const Bounds& box) {
    Vec3 point;
    for (int axis = 0; axis < 3; ++axis) point[axis] = between(box.low[axis], box.high[axis]);
    return point;
  }
  /// A cube with its centre in `region`.
  Bounds cube(const Bounds& region, double side) {
    const Vec3 centre = in(region);
    return Bounds{centre, centre}.grown(side / 2);
  }
};

inline Bounds cubeOf(double halfSide) { return Bounds{{}, {}}.grown(halfSide); }

}  // namespace meso::testing_support
