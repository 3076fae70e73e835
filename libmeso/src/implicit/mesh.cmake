target_sources(meso_geometry PRIVATE mesh_bodies.cpp mesh_distance.cpp mesh_kernel.cpp)
