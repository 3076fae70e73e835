target_sources(meso_brep PRIVATE ../diagnostics/diagnostics.cpp)
