target_sources(meso_core PRIVATE
  archive.cpp
  base64.cpp document_file.cpp encoding.cpp file_names.cpp folder.cpp output_file.cpp package.cpp
  read_file.cpp reader.cpp standard_cells.cpp vocabulary.cpp writer.cpp xml_tree.cpp)

find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)
target_link_libraries(meso_core PRIVATE ${UTF8PROC_LIBRARY})

# Every file in libmeso/cells is a standard cell, named after the file.
set(folder ${PROJECT_SOURCE_DIR}/libmeso/cells)
file(GLOB names CONFIGURE_DEPENDS RELATIVE ${folder} ${folder}/*.meso)
list(TRANSFORM names REPLACE "\\.meso$" "")
list(SORT names)
set(cells "")
foreach(name IN LISTS names)
  file(READ ${folder}/${name}.meso xml)
  string(APPEND cells "load(\"${name}\", R\"cell(${xml})cell\"),\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/${name}.meso)
endforeach()
file(CONFIGURE OUTPUT standard_cells.inc CONTENT "@cells@" @ONLY)
set_source_files_properties(standard_cells.cpp TARGET_DIRECTORY meso_core
  PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})
