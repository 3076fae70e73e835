target_sources(meso_brep PRIVATE
  bodies.cpp
  exact_part.cpp
  integrate.cpp
  tessellate.cpp)
target_link_libraries(meso_brep PRIVATE occt::modeling)
