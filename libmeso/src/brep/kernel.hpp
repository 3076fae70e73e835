// Bodies as OpenCASCADE holds them, and what every stage of the exact builder does with them.
#pragma once

#include <Message_ProgressIndicator.hxx>
#include <Standard_Failure.hxx>
#include <TopoDS_Face.hxx>
#include <TopoDS_Shell.hxx>
#include <TopoDS_Solid.hxx>
#include <TopoDS_Wire.hxx>
#include <gp_Ax2.hxx>
#include <memory>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "brep/brep.hpp"

namespace meso::brep {

/// A closed surface. Its shape is never changed, since bodies share shells.
struct Shell {
  TopoDS_Shell shape;
  /// Negative around a void.
  double volume = 0;
  double area = 0;
  /// May be loose.
  Bounds bounds;
  /// Whether `requireValid` has passed it.
  bool checked = false;
};

struct Body {
  Shell outer;
  std::vector<Shell> voids;

  TopoDS_Solid solid() const;
};

/// Unless a function says otherwise, no two of them overlap.
using BodyList = std::vector<Body>;

/// The kernel could not do a step, or did it wrongly. Another method may work.
struct KernelFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A failure that moving the seams cannot mend.
struct Hopeless : KernelFailure {
  using KernelFailure::KernelFailure;
};

/// Calls `step`, and turns the kernel's own exceptions into KernelFailure.
template <typename Step>
auto translatingFailures(const Step& step) {
  try {
    return step();
  } catch (const Standard_Failure& failure) {
    throw KernelFailure(std::string("OpenCASCADE raised ") + failure.DynamicType()->Name());
  }
}

inline gp_Pnt toPoint(const Vec3& v) { return {v.x, v.y, v.z}; }
inline gp_Vec toVector(const Vec3& v) { return {v.x, v.y, v.z}; }
inline gp_Dir toDirection(const Vec3& v) { return {v.x, v.y, v.z}; }
inline Vec3 toVec3(const gp_XYZ& v) { return {v.X(), v.Y(), v.Z()}; }

/// May be loose.
Bounds boundsOf(const TopoDS_Shape& shape);
Bounds boundsOf(const BodyList& bodies);
/// Slower, and tight but for some trimmed free-form faces.
Bounds tightBoundsOf(const BodyList& bodies);
double volumeOf(const BodyList& bodies);
std::size_t faceCount(const BodyList& bodies);
std::vector<Shell> shellsOf(const BodyList& bodies);

std::vector<TopoDS_Face> facesOf(const TopoDS_Shape& shape);

Shell measured(const TopoDS_Shell& shell);
Shell reversed(const Shell& shell);

/// The solids in `shape`, measured. Those that are inside out are turned. Shells that are among
/// `known` are not measured again.
BodyList bodiesOf(const TopoDS_Shape& shape, const std::vector<Shell>& known = {});

/// Gives each void to the smallest outer shell around it. No two shells may cross.
BodyList nest(const std::vector<Shell>& shells);

/// `bodies` less `inner`, which lie wholly within them and do not touch their surface.
BodyList hollowed(const BodyList& bodies, const BodyList& inner);

/// Faces keep their kinds if `transform` keeps angles, and else become NURBS.
BodyList transformed(const BodyList& bodies, const Transform& transform);

/// Throws KernelFailure unless each shell is closed and passes the kernel's check of topology and
/// geometry, which does not look for faces that cross.
void requireValid(BodyList& bodies, const Context& context);

/// Whether the face has a pole, or a seam on a surface that is curved both ways.
bool wrapsAround(const TopoDS_Face& face);
/// The shell with these of its faces cut into patches, along lines that differ with `variant`.
Shell divided(const Shell& shell, const std::vector<TopoDS_Face>& faces, int variant,
              const Context& context);

/// Within `tolerance` of the faces. Each body has its own vertices and is closed, or this throws
/// KernelFailure.
Mesh tessellate(const BodyList& bodies, double tolerance, const Context& context);

/// A part whose bodies may touch or overlap. `name` is for messages.
std::shared_ptr<const ImportedPart> makeExactPart(BodyList bodies, const std::string& name,
                                                  const Context& context);

/// Lets the kernel report progress and see cancellation. A cancelled call of the kernel just
/// returns, so follow it with Context::throwIfCancelled.
class KernelProgress : public Message_ProgressIndicator {
 public:
  /// Nothing is reported for an empty `stage`.
  explicit KernelProgress(const Context& context, std::string_view stage = {})
      : context_(context), stage_(stage) {}

 private:
  Standard_Boolean UserBreak() override { return context_.cancelled && context_.cancelled(); }
  void Show(const Message_ProgressScope&, Standard_Boolean) override;

  const Context& context_;
  std::string_view stage_;
  double shown_ = -1;
};

}  // namespace meso::brep

struct meso::ExactSolid::Bodies {
  brep::BodyList list;
};
