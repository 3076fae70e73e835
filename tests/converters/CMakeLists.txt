meso_test(converters_test
  SOURCES build_test.cpp formats_test.cpp
  LIBRARIES meso::converters PkgConfig::zip pugixml::pugixml)
