target_sources(meso_core PRIVATE output_file.cpp)
