meso_test(brep_test
  SOURCES frames_test.cpp patterns_test.cpp sections_test.cpp shapes_test.cpp
          step_test.cpp struts_test.cpp support.cpp
  LIBRARIES meso::meso occt::modeling)
