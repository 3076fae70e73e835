meso_test(expression_tests SOURCES builder_test.cpp language_test.cpp LIBRARIES meso::core)
meso_test(formula_tests SOURCES evaluators_test.cpp formula_test.cpp
  LIBRARIES meso::geometry PkgConfig::hwy)
