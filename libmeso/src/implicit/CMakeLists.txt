target_sources(meso_geometry PRIVATE
  combinations.cpp kernels.cpp pattern_function.cpp primitives.cpp solid_functions.cpp
  strut_pieces.cpp)

include(formula.cmake)
include(mesh.cmake)
