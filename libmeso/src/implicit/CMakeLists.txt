target_sources(meso_geometry PRIVATE
  combinations.cpp fillet.cpp kernels.cpp pattern_function.cpp primitives.cpp solid_functions.cpp
  spine.cpp strut_pieces.cpp)

include(formula.cmake)
include(mesh.cmake)
