add_executable(meso
  main.cpp command_line.cpp console.cpp crash_report.cpp files.cpp options.cpp progress_bar.cpp
  signals.cpp summary.cpp value.cpp
  build.cpp cells.cpp convert.cpp fill.cpp info.cpp measure.cpp measure_field.cpp validate.cpp
  sdf.cpp sdf_document.cpp sdf_sets.cpp sdf_stack.cpp sdf_words.cpp)

# The command shares the table of diagnostics, the temporary files and the field reader with the SDK.
target_include_directories(meso PRIVATE ${PROJECT_SOURCE_DIR}/libmeso/src ${PROJECT_SOURCE_DIR}/converters)
find_package(Threads REQUIRED)
target_link_libraries(meso PRIVATE
  meso::meso CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json Threads::Threads)

# Nothing here is in a loop that matters. Not -O0, as the linker would give the libraries these
# copies of the inline functions that they share.
target_compile_options(meso PRIVATE -O1)
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_DEFINITIONS MESO_VERSION="${PROJECT_VERSION}")

include(GNUInstallDirs)
install(TARGETS meso)
