find_package(GTest REQUIRED)
include(GoogleTest)

# The system's Python comes first, as it is the one that sees the modules in tools/packages.txt.
find_program(Python3_EXECUTABLE python3 HINTS /usr/bin REQUIRED)
find_package(Python3 REQUIRED)

# meso_test(NAME SOURCES ... LIBRARIES ...) makes one test program, which may use private headers.
function(meso_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_include_directories(${name} PRIVATE
    ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/libmeso/src ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES} fmt::fmt GTest::gtest_main)
  # Test code gains nothing from optimisation but a longer build.
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)
endfunction()

foreach(folder document expression field scene mesh mesher struts brep converters cli
               trimming conformance examples properties fuzz)
  add_subdirectory(${folder})
endforeach()
