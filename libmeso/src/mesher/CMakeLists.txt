target_sources(meso_geometry PRIVATE
  block.cpp clearance.cpp creases.cpp crossings.cpp cube_cases.cpp depth.cpp details.cpp edits.cpp
  feature_size.cpp finish.cpp folds.cpp fragments.cpp grid.cpp loops.cpp
  mend.cpp mesher.cpp patches.cpp plan.cpp probe.cpp
  simplify.cpp sites.cpp survey.cpp triangles.cpp)

# The readers of fields hold what a file promises against the memory too.
target_sources(meso_core PRIVATE memory.cpp)
