target_sources(meso_core PRIVATE diagnostics.cpp)
