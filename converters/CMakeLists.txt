meso_library(converters)
target_sources(meso_converters PRIVATE
  beam_space.cpp beams.cpp build.cpp envelope.cpp formats.cpp inp_write.cpp mesh_part.cpp
  obj_read.cpp off_read.cpp ply_read.cpp polygon_write.cpp polygons.cpp records.cpp rounding.cpp
  stl_read.cpp stl_write.cpp three_mf.cpp three_mf_beams.cpp three_mf_model.cpp three_mf_read.cpp
  porosity.cpp touching.cpp vtu_write.cpp)
target_sources(meso_converters PRIVATE mesh_file.cpp three_mf_package.cpp three_mf_slicers.cpp)
target_link_libraries(meso_converters
  PUBLIC meso::core meso::geometry
  PRIVATE meso::brep TBB::tbb PkgConfig::lib3mf pugixml::pugixml nlohmann_json::nlohmann_json)
include(step.cmake)
