#include "scene/placement.hpp"

#include "scene/extremes.hpp"

namespace meso::scene {
namespace {

using expr::Scalar;
using expr::Vector;

/// Keeps the zeros of a matrix constant, so that an unturned axis stays exactly that.
Scalar product(Scalar a, Scalar b) {
  return a.constant() == 0.0 ? a : b.constant() == 0.0 ? b : a * b;
}

Affine turnAbout(int axis, Scalar degrees) {
  Affine turn = Affine::of(*degrees.builder, {});
  const int a = (axis + 1) % 3;
  const int b = (axis + 2) % 3;
  turn.axes[a][a] = turn.axes[b][b] = cosd(degrees);
  turn.axes[a][b] = sind(degrees);
  turn.axes[b][a] = -sind(degrees);
  return turn;
}

Scalar determinant(const Affine& m) { return dot(m.axes[0], cross(m.axes[1], m.axes[2])); }

/// The three rows that matter, from a matrix of three or four.
std::vector<Scalar> matrixRows(const Attribute& attribute, const Names& names, Numbers& numbers) {
  const bool inRows = attribute.text.text.find(';') != std::string::npos;
  std::vector<Scalar> values = inRows ? names.rows(attribute, 4) : names.list(attribute);
  if (values.size() != 12 && values.size() != 16) {
    fail(Code::typeMismatch, attribute.location(),
         "a matrix has 12 or 16 numbers, not " + std::to_string(values.size()),
         "Give three rows of four numbers, row after row; a fourth row must be 0, 0, 0, 1.");
  }
  for (std::size_t n = 12; n < values.size(); ++n) {
    const Rule rule{.code = Code::badShape,
                    .message = "the fourth row of a matrix must be 0, 0, 0, 1",
                    .hint = "Write it row after row, with the translation in the last column.",
                    .among = {n == 15 ? 1.0 : 0.0}};
    numbers.require(values[n], rule, attribute.name, attribute.location());
  }
  values.resize(12);
  return values;
}

}  // namespace

Affine Affine::of(expr::Builder& builder, const Transform& t) {
  return {{builder.constant(t.axes[0]), builder.constant(t.axes[1]), builder.constant(t.axes[2])},
          builder.constant(t.origin)};
}

Vector Affine::direction(const Vector& v) const {
  Vector result;
  for (int a = 0; a < 3; ++a) {
    result[a] = product(axes[0][a], v[0]) + product(axes[1][a], v[1]) + product(axes[2][a], v[2]);
  }
  return result;
}

Affine Affine::operator*(const Affine& first) const {
  return {{direction(first.axes[0]), direction(first.axes[1]), direction(first.axes[2])},
          (*this)(first.origin)};
}

Vector Affine::undo(const Vector& point) const {
  const Vector offset = point - origin;
  Vector result;
  for (int a = 0; a < 3; ++a) {
    const Vector row = cross(axes[(a + 1) % 3], axes[(a + 2) % 3]);
    result[a] =
        (product(row[0], offset[0]) + product(row[1], offset[1]) + product(row[2], offset[2])) /
        determinant(*this);
  }
  return result;
}

std::vector<Scalar> Affine::numbers() const {
  std::vector<Scalar> all;
  for (const Vector& column : {axes[0], axes[1], axes[2], origin}) {
    all.insert(all.end(), column.begin(), column.end());
  }
  return all;
}

Transform transformAt(std::span<const double> n) {
  return {{{{n[0], n[1], n[2]}, {n[3], n[4], n[5]}, {n[6], n[7], n[8]}}}, {n[9], n[10], n[11]}};
}

Transform constantOf(const Affine& affine) {
  std::vector<double> numbers;
  for (const Scalar& number : affine.numbers()) numbers.push_back(constantOf(number));
  return transformAt(numbers);
}

Bounds movedBox(std::span<const expr::Range> transform, const Bounds& box) {
  if (box.empty()) return {};
  const std::array<expr::Range, 3> sides = rangesOf(box);
  std::array<expr::Range, 3> moved{transform[9], transform[10], transform[11]};
  for (int from = 0; from < 3; ++from) {
    for (int to = 0; to < 3; ++to) {
      const expr::Range& factor = transform[3 * from + to];
      if (factor.low == 0 && factor.high == 0) continue;
      moved[to] =
          enclose(expr::Op::add, moved[to], enclose(expr::Op::multiply, factor, sides[from]));
    }
  }
  return boundsOf(moved);
}

Affine alignment(const Vector& direction) {
  // Clamping changes no value, but keeps the ranges of interval arithmetic finite.
  const auto unit = [](Scalar value) { return clamp(value, -1, 1); };
  const Vector n{unit(direction[0]), unit(direction[1]), unit(direction[2])};
  // (a, b) points from z towards n. Straight down, the turn is about x.
  const Scalar across = sqrt(n[0] * n[0] + n[1] * n[1]);
  const Scalar leans = less(0, across);
  const Scalar a = select(leans, n[0] / across, 0);
  const Scalar b = select(leans, n[1] / across, 1);
  const Scalar drop = 1 - n[2];
  const Scalar shared = unit(-drop * a * b);
  return {{Vector{unit(1 - drop * a * a), shared, -n[0]},
           Vector{shared, unit(1 - drop * b * b), -n[1]}, n},
          n[0].builder->constant(Vec3{})};
}

Affine compilePlacement(const Placement& placement, const Markup& element, const Names& names,
                        Numbers& numbers) {
  const double unit = names.definitions().unit;
  const Affine identity = Affine::of(names.builder(), {});
  Affine result = identity;
  Steps step(names.definitions().faults);
  const auto then = [&](const Expression& text, const std::string& name, std::size_t count,
                        const auto& make) {
    if (text.empty()) return;
    step([&] {
      const Attribute attribute{text, name, element};
      const std::vector<Scalar> values = name == "matrix"
                                             ? matrixRows(attribute, names, numbers)
                                             : names.row(attribute, count, name == "scale");
      for (const Scalar& value : values) {
        numbers.require(value, Rule::finite(), name, names.blame(attribute));
      }
      const auto holds = [&](Scalar value, Code code, const char* message, const char* hint) {
        numbers.require(value, Rule::holds(code, message, hint), name, names.blame(attribute));
      };
      result = make(values, holds) * result;
    });
  };

  then(placement.scale, "scale", 3, [&](const auto& values, const auto& holds) {
    Affine scaling = identity;
    for (int a = 0; a < 3; ++a) {
      holds(abs(values[a]), Code::badShape, "a scale of 0 flattens the shape",
            "Use a positive scale, or a negative one to mirror.");
      scaling.axes[a][a] = values[a];
    }
    return scaling;
  });
  then(placement.rotate, "rotate", 3, [&](const auto& values, const auto&) {
    return turnAbout(2, values[2]) * turnAbout(1, values[1]) * turnAbout(0, values[0]);
  });
  then(placement.align, "align", 3, [&](const auto& values, const auto& holds) {
    const Scalar length = expr::norm({values[0], values[1], values[2]});
    holds(length, Code::badShape, "align is the zero vector, which has no direction",
          "Give it a direction there, as in if(norm(v) > 0, v, (0, 0, 1)).");
    return alignment({values[0] / length, values[1] / length, values[2] / length});
  });
  then(placement.translate, "translate", 3, [&](const auto& values, const auto&) {
    return Affine{identity.axes, Vector{values[0], values[1], values[2]} * unit};
  });
  then(placement.matrix, "matrix", 12, [&](const auto& values, const auto& holds) {
    const auto column = [&](int c) { return Vector{values[c], values[4 + c], values[8 + c]}; };
    const Affine matrix{{column(0), column(1), column(2)}, column(3) * unit};
    const Scalar box = norm(column(0)) * norm(column(1)) * norm(column(2));
    holds(abs(determinant(matrix)) - 1e-12 * box, Code::badShape, "the matrix flattens the shape",
          "Its first three columns must be independent.");
    return matrix;
  });
  step.finish();
  return result;
}

}  // namespace meso::scene
