meso_test(struts_test
  SOURCES direct_mesh_test.cpp graph_test.cpp ../properties/mesh_faults.cpp
  LIBRARIES meso::geometry TBB::tbb)

add_test(NAME Struts.Tetrahedra
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/test_tetrahedra.py)
set_tests_properties(Struts.Tetrahedra PROPERTIES TIMEOUT 600 ENVIRONMENT
  "MESO=${PROJECT_BINARY_DIR}/bin/meso;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/brep")
