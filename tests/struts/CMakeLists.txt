meso_test(struts_test
  SOURCES direct_mesh_test.cpp graph_test.cpp ../properties/mesh_faults.cpp
  LIBRARIES meso::geometry TBB::tbb)
