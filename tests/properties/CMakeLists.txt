find_package(rapidcheck REQUIRED)

meso_test(properties_test
  SOURCES flatten.cpp mesh_faults.cpp properties_test.cpp random_documents.cpp
  LIBRARIES meso::core meso::geometry meso::brep rapidcheck)

# It goes through millions of triangles.
set_source_files_properties(mesh_faults.cpp PROPERTIES COMPILE_OPTIONS -O2)
