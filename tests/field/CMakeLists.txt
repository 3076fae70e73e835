meso_test(field_tests SOURCES interpolation_test.cpp samples_test.cpp LIBRARIES meso::core)
