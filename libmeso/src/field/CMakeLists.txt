target_sources(meso_core PRIVATE column_names.cpp contents.cpp npy.cpp png.cpp table_rows.cpp)
target_sources(meso_core PRIVATE
  columns.cpp grid_interpolator.cpp sampled_field.cpp samples.cpp scattered_interpolator.cpp
  table.cpp table_text.cpp tecplot.cpp word_lines.cpp)
target_sources(meso_core PRIVATE dataset_choice.cpp dataset_samples.cpp formats.cpp
  frd.cpp result_file.cpp vtk.cpp vtk_binary.cpp vtk_legacy.cpp vtk_xml.cpp)
target_sources(meso_core PRIVATE
  element_interpolator.cpp element_mesh.cpp element_shapes.cpp tensor.cpp)
