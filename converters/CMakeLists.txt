meso_library(converters)
target_sources(meso_converters PRIVATE ../libmeso/src/diagnostics/diagnostics.cpp)
target_link_libraries(meso_converters
  PUBLIC meso::core meso::geometry
  PRIVATE meso::brep TBB::tbb PkgConfig::lib3mf)
include(step.cmake)
