target_sources(meso_geometry PRIVATE formula.cpp formula_batch.cpp formula_shorten.cpp)
