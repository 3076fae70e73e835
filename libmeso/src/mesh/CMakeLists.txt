target_sources(meso_geometry PRIVATE
  convex_hull.cpp cracks.cpp edges.cpp flat_faces.cpp holes.cpp measure.cpp overlaps.cpp polygon.cpp
  pore.cpp repair.cpp shells.cpp surplus.cpp triangle_boxes.cpp triangle_tree.cpp)
