// The only file that knows lib3mf, in the C interface of its version 1.8.
#include "three_mf.hpp"

#include <Model/COM/NMR_DLLInterfaces.h>
#include <fmt/core.h>

#include <clocale>
#include <exception>
#include <mutex>
#include <utility>

#include "diagnostics/codes.hpp"
#include "mesh_file.hpp"
#include "rounding.hpp"

namespace meso {
namespace {

using namespace NMR;

constexpr std::string_view stage = "Writing 3MF";

struct Release {
  void operator()(PLib3MFBase* object) const { lib3mf_release(object); }
};
using Handle = std::unique_ptr<PLib3MFBase, Release>;

/// As lib3mf prints a coordinate: multiplied in single precision, then cut off.
double sixDecimals(float value) {
  return static_cast<double>(static_cast<std::int64_t>(value * 1e6F)) / 1e6;
}

eModelUnit modelUnit(Unit unit) {
  switch (unit) {
    case Unit::um:
      return MODELUNIT_MICROMETER;
    case Unit::mm:
      return MODELUNIT_MILLIMETER;
    case Unit::cm:
      return MODELUNIT_CENTIMETER;
    case Unit::m:
      return MODELUNIT_METER;
    case Unit::in:
      return MODELUNIT_INCH;
  }
  return MODELUNIT_MILLIMETER;
}

/// Where six decimals of the unit would blur the triangles, the vertices are given in thousandths
/// of it and the build items scale them back.
double itemScale(std::span<const NamedMesh> meshes, Unit unit) {
  const double finest = 100 * 1e-6 * millimetresPer(unit);
  for (const NamedMesh& named : meshes) {
    const Mesh& mesh = *named.mesh;
    double sum = 0, count = 0;
    for (std::size_t t = 0; t < mesh.triangles.size(); t += mesh.triangles.size() / 1000 + 1) {
      sum += norm(mesh.vertices[mesh.triangles[t][0]] - mesh.vertices[mesh.triangles[t][1]]);
      ++count;
    }
    if (sum < finest * count) return 1e-3;
  }
  return 1;
}

/// Takes lib3mf's bytes and reports of progress. It does not survive an error while it closes the
/// archive, so a failure is held back and ends the work at the next report.
struct Sink {
  OutputFile& file;
  const Context& context;
  double items = 0, done = 0;
  std::uint64_t position = 0;
  std::exception_ptr failure;

  template <typename Work>
  bool attempt(Work work) noexcept {
    try {
      if (!failure) work();
    } catch (...) {
      failure = std::current_exception();
    }
    return !failure;
  }

  static std::uint32_t write(const char* bytes, std::uint32_t count, void* data) {
    Sink& sink = *static_cast<Sink*>(data);
    sink.attempt([&] { sink.file.writeAt(sink.position, {bytes, count}); });
    sink.position += count;
    return 0;
  }

  static std::uint32_t seek(std::uint64_t position, void* data) {
    static_cast<Sink*>(data)->position = position;
    return 0;
  }

  static bool report(int, ProgressIdentifier step, void* data) {
    if (step != PROGRESS_WRITENODES && step != PROGRESS_WRITETRIANGLES) return true;
    Sink& sink = *static_cast<Sink*>(data);
    constexpr double itemsPerReport = 100000;
    return sink.attempt([&] {
      sink.context.throwIfCancelled();
      sink.context.progress(stage, std::min(1.0, (sink.done += itemsPerReport) / sink.items));
    });
  }
};

/// lib3mf sets the locale of the whole process to "C" when it writes, and leaves it so. This gives
/// a host program its own back once the last writer has ended.
class LocaleKeeper {
 public:
  LocaleKeeper() {
    const std::scoped_lock lock(mutex);
    if (writers++ == 0) locale = std::setlocale(LC_ALL, nullptr);
  }
  LocaleKeeper(const LocaleKeeper&) = delete;
  LocaleKeeper& operator=(const LocaleKeeper&) = delete;
  ~LocaleKeeper() {
    const std::scoped_lock lock(mutex);
    if (--writers == 0) std::setlocale(LC_ALL, locale.c_str());
  }

 private:
  static inline std::mutex mutex;
  static inline int writers = 0;
  static inline std::string locale;
};

class Package {
 public:
  Package(OutputFile& file, const Context& context) : sink_{file, context} {
    PLib3MFModel* model = nullptr;
    check(lib3mf_createmodel(&model), nullptr);
    model_.reset(model);
  }

  void setUnit(Unit unit) {
    check(lib3mf_model_setunit(model_.get(), modelUnit(unit)), model_.get());
  }

  void add(const NamedMesh& named, const std::vector<FloatPoint>& points, double scale) {
    PLib3MFModelMeshObject* object = nullptr;
    check(lib3mf_model_addmeshobject(model_.get(), &object), model_.get());
    const Handle objectHandle(object);
    check(lib3mf_object_setnameutf8(object, fitForXml(named.name).c_str()), object);

    // One at a time, since lib3mf cannot be stopped within a whole mesh.
    const auto poll = [&] {
      if (++added_ % (1 << 16) == 0) sink_.context.throwIfCancelled();
    };
    DWORD index = 0;
    for (const FloatPoint& point : points) {
      MODELMESHVERTEX vertex{{point[0], point[1], point[2]}};
      check(lib3mf_meshobject_addvertex(object, &vertex, &index), object);
      poll();
    }
    for (const auto& corners : named.mesh->triangles) {
      MODELMESHTRIANGLE triangle{{corners[0], corners[1], corners[2]}};
      check(lib3mf_meshobject_addtriangle(object, &triangle, &index), object);
      poll();
    }

    const auto s = static_cast<float>(scale);
    MODELTRANSFORM transform{{{s, 0, 0, 0}, {0, s, 0, 0}, {0, 0, s, 0}}};
    PLib3MFModelBuildItem* item = nullptr;
    check(lib3mf_model_addbuilditem(model_.get(), object, scale == 1 ? nullptr : &transform, &item),
          model_.get());
    lib3mf_release(item);
  }

  void write() {
    check(lib3mf_model_addmetadatautf8(model_.get(), "Application", "Meso"), model_.get());
    PLib3MFModelWriter* writer = nullptr;
    check(lib3mf_model_querywriter(model_.get(), MODELWRITERCLASS_3MF, &writer), model_.get());
    const Handle writerHandle(writer);
    sink_.items = static_cast<double>(added_);
    check(lib3mf_writer_setprogresscallback(writer, Sink::report, &sink_), writer);
    const LocaleKeeper keeper;
    const LIB3MFRESULT result = lib3mf_writer_writetocallback(
        writer, reinterpret_cast<void*>(Sink::write), reinterpret_cast<void*>(Sink::seek), &sink_);
    if (sink_.failure) std::rethrow_exception(sink_.failure);
    check(result, writer);
  }

 private:
  void check(LIB3MFRESULT result, PLib3MFBase* object) const {
    if (result == LIB3MF_OK) return;
    DWORD code = 0;
    LPCSTR cause = nullptr;
    if (object) lib3mf_getlasterror(object, &code, &cause);
    const std::string target = sink_.file.target().string();
    fail(Code::writeFailed, {target},
         fmt::format("cannot write '{}': lib3mf reports: {}", target, cause ? cause : "an error"),
         "Try STL.");
  }

  Sink sink_;
  Handle model_;
  std::size_t added_ = 0;
};

}  // namespace

void write3mf(OutputFile& file, std::span<const NamedMesh> meshes, const BuildOptions& options,
              const Context& context) {
  context.progress(stage, 0);
  const double scale = itemScale(meshes, options.unit);
  auto points = roundVertices(meshes, {millimetresPer(options.unit) * scale, sixDecimals, 1e-6},
                              {file.target().string()}, context);
  Package package(file, context);
  package.setUnit(options.unit);
  for (std::size_t m = 0; m < meshes.size(); ++m) {
    package.add(meshes[m], std::exchange(points[m], {}), scale);
  }
  package.write();
  context.progress(stage, 1);
}

}  // namespace meso
