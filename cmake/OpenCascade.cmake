# OpenCASCADE as two targets: `occt::modeling` and `occt::step`. Its own CMake package is not used,
# since that asks for the libraries of every toolkit, the viewer's too.
find_path(OCCT_INCLUDE_DIR Standard_Version.hxx PATH_SUFFIXES opencascade REQUIRED)

function(meso_occt_target name)
  add_library(occt::${name} INTERFACE IMPORTED)
  target_include_directories(occt::${name} INTERFACE ${OCCT_INCLUDE_DIR})
  foreach(toolkit ${ARGN})
    find_library(OCCT_${toolkit} ${toolkit} REQUIRED)
    target_link_libraries(occt::${name} INTERFACE ${OCCT_${toolkit}})
  endforeach()
endfunction()

meso_occt_target(modeling TKOffset TKMesh TKBO TKPrim TKShHealing TKTopAlgo TKGeomAlgo TKBRep
                 TKGeomBase TKG3d TKG2d TKMath TKernel)
meso_occt_target(step TKIGES TKSTEP TKSTEPBase TKXSBase)
