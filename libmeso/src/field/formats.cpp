#include "field/formats.hpp"

#include <filesystem>

#include "diagnostics/codes.hpp"
#include "field/frd.hpp"
#include "field/table_text.hpp"
#include "field/vtk.hpp"

namespace meso::field {
namespace {

Dataset refuseIndex(const std::string& name, std::string_view /*bytes*/) {
  fail(Code::unknownFormat, {name}, "this file only lists other files, which hold the results",
       "Name one of those, or join them in ParaView (Merge Blocks) and save them as one .vtu.");
}

Dataset refuseHdf(const std::string& name, std::string_view /*bytes*/) {
  fail(Code::unknownFormat, {name}, "cannot read results that are stored in HDF5",
       "Open the file in ParaView and save it as .vtu or .vti.");
}

struct DatasetFormat {
  std::string_view extension;
  DatasetReader read;
};

constexpr DatasetFormat datasetFormats[]{
    {".vtk", readVtk},      {".vtu", readVtk},      {".vti", readVtk},      {".vtp", readVtk},
    {".vtr", readVtk},      {".vts", readVtk},      {".frd", readFrd},      {".pvtu", refuseIndex},
    {".pvti", refuseIndex}, {".pvtp", refuseIndex}, {".pvtr", refuseIndex}, {".pvts", refuseIndex},
    {".pvd", refuseIndex},  {".vtm", refuseIndex},  {".vtmb", refuseIndex}, {".vtkhdf", refuseHdf},
    {".hdf", refuseHdf},    {".xdmf", refuseHdf},
};

}  // namespace

DatasetReader datasetReader(const std::string& name) {
  const std::string extension = lowerCase(std::filesystem::path(name).extension().string());
  for (const DatasetFormat& format : datasetFormats) {
    if (format.extension == extension) return format.read;
  }
  return nullptr;
}

}  // namespace meso::field
