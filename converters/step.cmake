target_sources(meso_converters PRIVATE step_entities.cpp step_faces.cpp step_fitted.cpp step_lattice.cpp step_read.cpp step_session.cpp step_write.cpp)
target_sources(meso_converters PRIVATE brep_read.cpp brep_text.cpp cad_file.cpp iges_read.cpp iges_text.cpp)
target_link_libraries(meso_converters PRIVATE occt::step occt::modeling PkgConfig::codecs)
