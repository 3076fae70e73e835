meso_test(trimming_test
  SOURCES trimming_test.cpp
  LIBRARIES meso::converters)
target_compile_definitions(trimming_test PRIVATE MESO_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
