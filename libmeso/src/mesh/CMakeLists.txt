target_sources(meso_geometry PRIVATE ../diagnostics/diagnostics.cpp)
