cmake_minimum_required(VERSION 3.25)
project(meso VERSION 0.1.0 DESCRIPTION "Mesostructures for 3D-printed parts" LANGUAGES C CXX)

option(MESO_BUILD_TESTS "Build the tests" OFF)
option(MESO_BUILD_FUZZER "Build the fuzzer, with clang, in place of the tests" OFF)
option(MESO_WARNINGS_AS_ERRORS "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Without contraction, the same expression rounds the same way wherever it is inlined.
add_compile_options(-Wall -Wextra -Wpedantic -Wno-missing-field-initializers
                    -ffp-contract=off -fno-math-errno)
if(MESO_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

include(cmake/Dependencies.cmake)

add_subdirectory(libmeso)
add_subdirectory(converters)
add_subdirectory(tools/meso)

add_library(meso_all INTERFACE)
add_library(meso::meso ALIAS meso_all)
target_link_libraries(meso_all INTERFACE meso::core meso::geometry meso::brep meso::converters)

if(MESO_BUILD_FUZZER)
  add_subdirectory(tests/fuzz)
elseif(MESO_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
