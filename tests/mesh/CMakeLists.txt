meso_test(mesh_test SOURCES mesh_test.cpp LIBRARIES meso::geometry)
meso_test(mesh_function_test SOURCES mesh_function_test.cpp LIBRARIES meso::geometry PkgConfig::hwy)
