target_sources(meso_brep PRIVATE
  bodies.cpp
  boolean.cpp
  boundary.cpp
  builder.cpp
  divide.cpp
  exact_part.cpp
  facets.cpp
  fragments.cpp
  hull.cpp
  integrate.cpp
  morph.cpp
  offset.cpp
  pattern.cpp
  primitives.cpp
  rim.cpp
  strut_faces.cpp
  strut_section.cpp
  strut_section_hull.cpp
  strut_surface.cpp
  struts.cpp
  survey.cpp
  tessellate.cpp
  verify.cpp)
target_link_libraries(meso_brep PRIVATE occt::modeling)
