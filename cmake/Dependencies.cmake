# Everything comes from the system's packages; nothing is downloaded.
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(pugixml REQUIRED)
find_package(TBB REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nanoflann REQUIRED)

# voro++ has neither a CMake package nor a pkg-config file.
find_library(VORO_LIBRARY voro++ REQUIRED)

# libzip's CMake package asks for its command-line tools, and lib3mf 1.8 has none.
pkg_check_modules(zip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(lib3mf REQUIRED IMPORTED_TARGET lib3MF)
pkg_check_modules(hwy REQUIRED IMPORTED_TARGET libhwy)

# For compressed field files and images.
pkg_check_modules(codecs REQUIRED IMPORTED_TARGET libdeflate liblz4 liblzma libpng)

include(${CMAKE_CURRENT_LIST_DIR}/OpenCascade.cmake)
