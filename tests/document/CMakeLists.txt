meso_test(document_test
  SOURCES files_test.cpp reader_test.cpp specification_test.cpp writer_test.cpp
  LIBRARIES meso::core PkgConfig::zip)
target_compile_definitions(document_test PRIVATE MESO_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
