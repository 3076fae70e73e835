target_sources(meso_geometry PRIVATE strut_graph.cpp)
