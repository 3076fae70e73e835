# .ci/run makes this environment. Without it, the tests that need its modules are skipped.
set(python ${PROJECT_SOURCE_DIR}/build/readers/bin/python)
if(NOT EXISTS ${python})
  set(python ${Python3_EXECUTABLE})
endif()

foreach(topic bad_input beams build cad documentation documents faults fill fluids graded_surfaces imperfect inspect interruption
              field_meaning limits measures mesh_files polygons result_files sdf
              surface_cells surface_density tables transitions usage)
  add_test(NAME cli.${topic} COMMAND ${python} -B -m unittest test_${topic}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(cli.${topic} PROPERTIES TIMEOUT 900
    ENVIRONMENT "MESO=$<TARGET_FILE:meso>;MESO_SAMPLES=${CMAKE_CURRENT_BINARY_DIR}")
endforeach()

add_executable(locale_host locale_host.cpp)
target_link_libraries(locale_host PRIVATE meso::meso)
add_library(unruly_library MODULE unruly_library.cpp)
set_target_properties(locale_host unruly_library PROPERTIES PREFIX ""
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# Compiles the code block of docs/sdk.md that begins with the comment "// NAME.cpp".
function(sdk_sample name library)
  set(page ${PROJECT_SOURCE_DIR}/docs/sdk.md)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
  file(READ ${page} text)
  if(NOT text MATCHES "```cpp\n(// ${name}\\.cpp[^`]*)```")
    message(FATAL_ERROR "${page} has no sample ${name}.cpp")
  endif()
  set(code "${CMAKE_MATCH_1}")
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "@code@" @ONLY)

  add_executable(sample_${name} ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  target_link_libraries(sample_${name} PRIVATE ${library})
  target_compile_options(sample_${name} PRIVATE -O0)
  set_target_properties(sample_${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

sdk_sample(write_plate meso::core)
sdk_sample(list_instances meso::core)
sdk_sample(export_part meso::meso)
