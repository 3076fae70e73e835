include(formula.cmake OPTIONAL)
include(mesh.cmake OPTIONAL)
