target_sources(meso_geometry PRIVATE
  assembly.cpp clear_shares.cpp direct_mesh.cpp division.cpp joint.cpp joint_outline.cpp
  near_pairs.cpp sleeve.cpp sphere_fill.cpp strut_graph.cpp strut_node.cpp stubs.cpp)
