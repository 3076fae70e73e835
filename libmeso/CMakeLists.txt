# Each folder under src adds its sources to one of these libraries.
function(meso_library name)
  add_library(meso_${name} STATIC)
  add_library(meso::${name} ALIAS meso_${name})
  target_include_directories(meso_${name}
    PUBLIC ${PROJECT_SOURCE_DIR}/libmeso/include
    PRIVATE ${PROJECT_SOURCE_DIR}/libmeso/src)
  target_link_libraries(meso_${name} PRIVATE fmt::fmt)
endfunction()

meso_library(core)
target_link_libraries(meso_core
  PRIVATE pugixml::pugixml PkgConfig::zip PkgConfig::codecs nanoflann::nanoflann ${VORO_LIBRARY})

meso_library(geometry)
target_link_libraries(meso_geometry PUBLIC meso::core PRIVATE TBB::tbb PkgConfig::hwy)

meso_library(brep)
target_link_libraries(meso_brep PUBLIC meso::core PRIVATE meso::geometry TBB::tbb)

foreach(stage diagnostics document expression field scene implicit mesh struts mesher brep)
  add_subdirectory(src/${stage})
endforeach()
