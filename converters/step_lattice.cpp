#include "step_lattice.hpp"

#include <fmt/format.h>
#include <tbb/parallel_for.h>

#include <charconv>
#include <unordered_map>

#include "brep/lattice.hpp"

namespace meso {
namespace {

using namespace brep::direct;
using Id = std::uint64_t;

/// With a decimal point, as the standard asks, and no needless zeros.
std::string real(double value, int decimals) {
  std::array<char, 400> digits{};
  const char* end =
      std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed, decimals).ptr;
  while (end[-1] == '0') --end;
  const std::string text(static_cast<const char*>(digits.data()), end);
  return text == "-0." ? "0." : text;
}

std::string listOf(const std::vector<Id>& ids) {
  std::string text = "(";
  for (std::size_t n = 0; n < ids.size(); ++n) {
    text += n == 0 ? "#" : n % 10 == 0 ? ",\n#" : ",#";
    text += std::to_string(ids[n]);
  }
  return text + ")";
}

char logical(bool value) { return value ? 'T' : 'F'; }

class LatticeWriter {
 public:
  LatticeWriter(std::ostream& file, Id last, const Lattice& lattice, Unit unit,
                const Context& context)
      : file_(file),
        last_(last),
        lattice_(lattice),
        unit_(unit),
        scale_(1 / millimetresPer(unit)),
        decimals_(8 + static_cast<int>(std::ceil(std::log10(millimetresPer(unit)) - 1e-9))),
        context_(context),
        vertices_(lattice.vertices.size()),
        edges_(lattice.edges.size()) {}

  Id write(const std::string& name) {
    addEdges();
    std::vector<Id> shells;
    std::vector<std::vector<Id>> voids(lattice_.shells.size());
    for (const Lattice::Shell& shell : lattice_.shells) {
      // A void is written as a solid would be, and then turned inside out.
      std::vector<Id> faces;
      faces.reserve(shell.faces.size());
      for (const std::uint32_t n : shell.faces) {
        faces.push_back(face(lattice_.faces[n], shell.outer != none));
      }
      shells.push_back(add("CLOSED_SHELL('',{})", listOf(faces)));
      if (shell.outer == none) continue;
      voids[shell.outer].push_back(add("ORIENTED_CLOSED_SHELL('',*,#{},.F.)", shells.back()));
    }
    std::vector<Id> items{placement({}, {0, 0, 1}, {1, 0, 0})};
    for (std::size_t n = 0; n < shells.size(); ++n) {
      if (lattice_.shells[n].outer != none) continue;
      items.push_back(voids[n].empty()
                          ? add("MANIFOLD_SOLID_BREP('',#{})", shells[n])
                          : add("BREP_WITH_VOIDS('',#{},{})", shells[n], listOf(voids[n])));
    }
    addProduct(name, add("ADVANCED_BREP_SHAPE_REPRESENTATION('',{},#{})", listOf(items), units()));
    flush();
    return last_;
  }

 private:
  template <typename... Values>
  Id add(fmt::format_string<Values...> format, Values&&... values) {
    const fmt::format_int number(++last_);
    buffer_.push_back('#');
    buffer_.append(number.data(), number.data() + number.size());
    buffer_.push_back('=');
    fmt::format_to(fmt::appender(buffer_), format, std::forward<Values>(values)...);
    buffer_.append(std::string_view(";\n"));
    if (buffer_.size() > 1U << 18U) flush();
    return last_;
  }

  void flush() {
    file_.write(buffer_.data(), static_cast<std::streamsize>(buffer_.size()));
    buffer_.clear();
    context_.throwIfCancelled();
    context_.progress("Writing STEP",
                      static_cast<double>(done_) /
                          static_cast<double>(lattice_.edges.size() + lattice_.faces.size() + 1));
  }

  /// An entity that is likely to come again, and is then not written again.
  Id shared(std::string text) {
    if (known_.size() > 100'000) known_.clear();
    const auto [entry, isNew] = known_.try_emplace(std::move(text));
    if (isNew) entry->second = add("{}", entry->first);
    return entry->second;
  }

  std::string length(double millimetres) const { return real(millimetres * scale_, decimals_); }
  std::string pointText(const Vec3& p) const {
    return "CARTESIAN_POINT('',(" + length(p.x) + ',' + length(p.y) + ',' + length(p.z) + "))";
  }
  Id point(const Vec3& p) { return add("{}", pointText(p)); }
  Id direction(const Vec3& vector) {
    const Vec3 d = normalized(vector);
    return shared("DIRECTION('',(" + real(d.x, 11) + ',' + real(d.y, 11) + ',' + real(d.z, 11) +
                  "))");
  }
  Id placement(const Vec3& origin, const Vec3& axis, const Vec3& x) {
    const std::array ids{shared(pointText(origin)), direction(axis), direction(x)};
    return add("AXIS2_PLACEMENT_3D('',#{},#{},#{})", ids[0], ids[1], ids[2]);
  }

  Id spline(const Spline& spline) {
    std::vector<Id> poles;
    poles.reserve(spline.poles.size());
    for (const Vec3& pole : spline.poles) poles.push_back(point(pole));
    std::string repeats = std::to_string(spline.degree + 1), knots = "0.";
    for (std::size_t n = 1; n < spline.knots.size(); ++n) {
      repeats += n + 1 < spline.knots.size() ? ",1" : fmt::format(",{}", spline.degree + 1);
      const double share =
          (spline.knots[n] - spline.knots[0]) / (spline.knots.back() - spline.knots[0]);
      knots += (n % 10 == 0 ? ",\n" : ",") + real(share, 13);
    }
    return add("B_SPLINE_CURVE_WITH_KNOTS('',{},{},.UNSPECIFIED.,.F.,.F.,({}),({}),.UNSPECIFIED.)",
               spline.degree, listOf(poles), repeats, knots);
  }

  Id conic(const Edge& edge) {
    const Curve& curve = edge.curve;
    if (curve.kind == Curve::Kind::line) {
      const Id start = point(curve(edge.from));
      return add("LINE('',#{},#{})", start,
                 shared(fmt::format("VECTOR('',#{},1.)", direction(curve.major))));
    }
    const Id frame = placement(curve.centre, cross(curve.major, curve.minor), curve.major);
    if (curve.circular()) return add("CIRCLE('',#{},{})", frame, length(norm(curve.major)));
    return add("ELLIPSE('',#{},{},{})", frame, length(norm(curve.major)),
               length(norm(curve.minor)));
  }

  Id vertex(std::uint32_t number) {
    Id& id = vertices_[number];
    if (id == 0) id = add("VERTEX_POINT('',#{})", point(lattice_.vertices[number].position));
    return id;
  }

  void addEdges() {
    std::vector<std::uint32_t> used;
    for (const Lattice::Shell& shell : lattice_.shells) {
      for (const std::uint32_t n : shell.faces) {
        for (const Face::Loop& loop : lattice_.faces[n].loops) {
          for (const Face::Step& step : loop) {
            if (step.forward != lattice_.faces[n].reversed) used.push_back(step.edge);
          }
        }
      }
    }
    constexpr std::size_t batch = 2048;
    for (std::size_t first = 0; first < used.size(); first += batch) {
      std::vector<Spline> splines(std::min(batch, used.size() - first));
      tbb::parallel_for(std::size_t{0}, splines.size(), [&](std::size_t n) {
        const Edge& edge = lattice_.edges[used[first + n]];
        if (edge.curve.kind == Curve::Kind::traced) splines[n] = splineOf(edge);
      });
      for (std::size_t n = 0; n < splines.size(); ++n, ++done_) {
        const Edge& edge = lattice_.edges[used[first + n]];
        const std::array ids{vertex(edge.vertices[0]), vertex(edge.vertices[1]),
                             splines[n].poles.empty() ? conic(edge) : spline(splines[n])};
        edges_[used[first + n]] = add("EDGE_CURVE('',#{},#{},#{},.T.)", ids[0], ids[1], ids[2]);
      }
    }
  }

  Id surface(const Quadric& quadric) {
    const bool cone = quadric.kind == Quadric::Kind::side && !quadric.cylindrical();
    // A cone of the standard widens along its axis.
    const Id frame = placement(quadric.centre + quadric.axis * (quadric.radius * quadric.sine),
                               cone && quadric.sine > 0 ? -quadric.axis : quadric.axis, quadric.x);
    const std::string radius = length(quadric.radius * quadric.cosine);
    if (cone) {
      return add("CONICAL_SURFACE('',#{},{},{})", frame, radius,
                 real(std::asin(std::abs(quadric.sine)), 14));
    }
    if (quadric.kind == Quadric::Kind::plane) return add("PLANE('',#{})", frame);
    return add("{}_SURFACE('',#{},{})",
               quadric.kind == Quadric::Kind::ball ? "SPHERICAL" : "CYLINDRICAL", frame, radius);
  }

  Id face(const Face& face, bool turned) {
    const char sense = logical(face.reversed == turned);
    std::vector<Id> bounds;
    for (const Face::Loop& loop : face.loops) {
      std::vector<Id> steps;
      steps.reserve(loop.size());
      for (const Face::Step& step : loop) {
        steps.push_back(
            add("ORIENTED_EDGE('',*,*,#{},.{}.)", edges_[step.edge], logical(step.forward)));
      }
      bounds.push_back(add("FACE_{}BOUND('',#{},.{}.)", bounds.empty() ? "OUTER_" : "",
                           add("EDGE_LOOP('',{})", listOf(steps)), sense));
    }
    ++done_;
    return add("ADVANCED_FACE('',{},#{},.{}.)", listOf(bounds), surface(quadricOf(lattice_, face)),
               sense);
  }

  Id units() {
    constexpr std::array prefixes{".MICRO.", ".MILLI.", ".CENTI.", "$", ".MILLI."};
    Id unit = add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({},.METRE.))",
                  prefixes[static_cast<std::size_t>(unit_)]);
    if (unit_ == Unit::in) {
      const Id inch = add("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#{})", unit);
      unit = add("(CONVERSION_BASED_UNIT('INCH',#{})LENGTH_UNIT()NAMED_UNIT(#{}))", inch,
                 add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)"));
    }
    const Id angle = add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))");
    const Id solidAngle = add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())");
    double spread = 0;
    for (const Vertex& vertex : lattice_.vertices) spread = std::max(spread, vertex.spread);
    const Id uncertainty =
        add("UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({}),#{},'distance_accuracy_value','')",
            length(std::min(2e-7 + spread, 1e-6)), unit);
    return add(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#{}))\n"
        "GLOBAL_UNIT_ASSIGNED_CONTEXT((#{},#{},#{}))REPRESENTATION_CONTEXT('','3D'))",
        uncertainty, unit, angle, solidAngle);
  }

  void addProduct(const std::string& name, Id representation) {
    const Id application =
        add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
    add("APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#{})",
        application);
    const Id product = add("PRODUCT('{0}','{0}','',(#{1}))", name,
                           add("PRODUCT_CONTEXT('',#{},'mechanical')", application));
    add("PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#{}))", product);
    const Id formation = add("PRODUCT_DEFINITION_FORMATION('','',#{})", product);
    const Id definition =
        add("PRODUCT_DEFINITION('design','',#{},#{})", formation,
            add("PRODUCT_DEFINITION_CONTEXT('part definition',#{},'design')", application));
    add("SHAPE_DEFINITION_REPRESENTATION(#{},#{})",
        add("PRODUCT_DEFINITION_SHAPE('','',#{})", definition), representation);
  }

  std::ostream& file_;
  Id last_;
  const Lattice& lattice_;
  Unit unit_;
  double scale_;
  /// Those of a hundredth of a nanometre.
  int decimals_;
  const Context& context_;
  fmt::memory_buffer buffer_;
  std::unordered_map<std::string, Id> known_;
  std::vector<Id> vertices_, edges_;
  /// Edges and faces.
  std::size_t done_ = 0;
};

}  // namespace

std::uint64_t writeLattice(std::ostream& file, std::uint64_t last, const std::string& name,
                           const Lattice& lattice, Unit unit, const Context& context) {
  return LatticeWriter(file, last, lattice, unit, context).write(name);
}

}  // namespace meso
