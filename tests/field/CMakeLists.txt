meso_test(field_tests SOURCES elements_test.cpp interpolation_test.cpp samples_test.cpp LIBRARIES meso::core)
