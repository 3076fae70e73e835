meso_library(converters)
target_sources(meso_converters PRIVATE
  build.cpp envelope.cpp formats.cpp mesh_part.cpp rounding.cpp stl_read.cpp stl_write.cpp
  three_mf.cpp touching.cpp)
target_link_libraries(meso_converters
  PUBLIC meso::core meso::geometry
  PRIVATE meso::brep TBB::tbb PkgConfig::lib3mf)
include(step.cmake)
