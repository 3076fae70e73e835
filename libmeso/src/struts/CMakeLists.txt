target_sources(meso_geometry PRIVATE near_pairs.cpp strut_graph.cpp strut_node.cpp)
