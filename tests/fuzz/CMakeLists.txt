set(harness mutations.cpp targets.cpp)
set(folders ${PROJECT_SOURCE_DIR}/libmeso/include ${PROJECT_SOURCE_DIR}/libmeso/src
            ${PROJECT_SOURCE_DIR}/converters ${PROJECT_SOURCE_DIR}/tools/meso)

if(NOT MESO_BUILD_FUZZER)
  # Never built. It tells clang-tidy how to compile these files.
  add_library(fuzz_harness OBJECT EXCLUDE_FROM_ALL ${harness})
  target_include_directories(fuzz_harness PRIVATE ${folders})

  add_test(NAME fuzz.findings COMMAND ${Python3_EXECUTABLE} -B -m unittest test_findings
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(fuzz.findings PROPERTIES TIMEOUT 600
    ENVIRONMENT "MESO=$<TARGET_FILE:meso>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/cli")
  return()
endif()

add_executable(meso_fuzz ${harness})

# Takes in those sources of a target whose paths match. Only what the parsers need is compiled.
function(fuzz_sources target pattern)
  get_target_property(sources ${target} SOURCES)
  get_target_property(folder ${target} SOURCE_DIR)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${folder})
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${source})
    if(name MATCHES "/(${pattern})\\.cpp$")
      target_sources(meso_fuzz PRIVATE ${source})
    endif()
  endforeach()
endfunction()

fuzz_sources(meso_core
  "(diagnostics|document|expression|field)/.*|scene/(box_tree|faults|obj_lines)|mesher/memory")
fuzz_sources(meso_geometry
  "mesh/(cracks|edges|holes|overlaps|polygon|repair|shells|surplus|triangle_.*)")
fuzz_sources(meso_converters
  "(brep|iges)_text|(obj|off|ply|stl)_read|mesh_(file|part)|polygons|three_mf_(model|package|slicers)")
fuzz_sources(meso "sdf_(document|sets|stack|words)")

target_include_directories(meso_fuzz PRIVATE ${folders} ${PROJECT_BINARY_DIR}/libmeso/src/document)
get_target_property(libraries meso_core LINK_LIBRARIES)
target_link_libraries(meso_fuzz PRIVATE ${libraries} TBB::tbb)
set_target_properties(meso_fuzz PROPERTIES POSITION_INDEPENDENT_CODE OFF)

# AddressSanitizer finds what null and object-size would, and vptr needs classes that are left out.
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize=null,object-size,vptr,function
               -fno-sanitize-recover=undefined)
target_compile_definitions(meso_fuzz PRIVATE _GLIBCXX_ASSERTIONS)
target_compile_options(meso_fuzz PRIVATE
  ${sanitizers} -O1 -gline-tables-only -ffunction-sections -fdata-sections
  -fsanitize-ignorelist=${CMAKE_CURRENT_SOURCE_DIR}/unchecked.txt)
# Drops the functions that no target reaches, and with them their calls into the rest of Meso.
target_link_options(meso_fuzz PRIVATE ${sanitizers} LINKER:--gc-sections,-z,start-stop-gc)

# Half of the time to compile would go on these. ccache must be told to accept them.
target_precompile_headers(meso_fuzz PRIVATE
  <algorithm> <cmath> <filesystem> <functional> <map> <memory> <optional> <set> <span> <string>
  <unordered_map> <variant> <vector> <fmt/format.h>)
target_compile_options(meso_fuzz PRIVATE "SHELL:-Xclang -fno-pch-timestamp")
if(CMAKE_CXX_COMPILER_LAUNCHER)
  set_target_properties(meso_fuzz PROPERTIES CXX_COMPILER_LAUNCHER
    "env;CCACHE_SLOPPINESS=pch_defines,time_macros;${CMAKE_CXX_COMPILER_LAUNCHER}")
endif()
