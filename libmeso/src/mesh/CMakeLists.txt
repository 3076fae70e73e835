target_sources(meso_geometry PRIVATE measure.cpp shells.cpp)
