cmake_minimum_required(VERSION 3.20)
project(railcore LANGUAGES CXX)

option(RAILCORE_BRIDGE "Build the Python module as well as the kernels" ON)
set(RAILCORE_SANITIZE "" CACHE STRING "Sanitizers for the kernels: address,undefined or thread")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Python for Windows does not come with a C++ library, so the module carries its own.
set(CMAKE_MSVC_RUNTIME_LIBRARY "MultiThreaded$<$<CONFIG:Debug>:Debug>")
if(MINGW)
  add_link_options(-static)
endif()

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR
    "railcore's vector kernels need GCC or Clang, and this compiler is ${CMAKE_CXX_COMPILER_ID}. "
    "On Windows, add \"C++ Clang tools for Windows\" in the Visual Studio Installer, and run\n"
    "  pip install . --config-settings=cmake.args=-TClangCL")
endif()

# Fused multiply-add would make results depend on the processor.
if(CMAKE_CXX_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC")
  set(common_flags /W3 -Wextra -Wno-psabi /clang:-ffp-contract=off)
  set(light_optimization /O1)
else()
  set(common_flags -Wall -Wextra -Wno-psabi -ffp-contract=off)
  set(light_optimization -O1)
endif()

find_package(Threads REQUIRED)
file(GLOB kernel_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
add_library(kernels OBJECT ${kernel_sources})
target_include_directories(kernels PUBLIC cpp)
target_link_libraries(kernels PUBLIC Threads::Threads)
target_compile_options(kernels PUBLIC ${common_flags})
if(CMAKE_UNITY_BUILD)
  # Each folder is then one unit, so the private names of its files must differ.
  set_target_properties(kernels PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS kernel_sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
else()
  target_precompile_headers(kernels PRIVATE <algorithm> <cmath> <functional> <memory> <mutex>
    <numeric> <ranges> <span> <stdexcept> <string> <thread> <vector>)
endif()
if(RAILCORE_SANITIZE)
  # The runtime's check of virtual tables crashes on those of another C++ library than its own.
  target_compile_options(kernels PRIVATE
    -fsanitize=${RAILCORE_SANITIZE} -fno-sanitize=vptr -fno-sanitize-recover=all -g1 -O1)
endif()

if(NOT RAILCORE_BRIDGE)
  return()
endif()

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
file(GLOB bridge_sources CONFIGURE_DEPENDS python/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${bridge_sources})
target_link_libraries(_core PRIVATE kernels)
# Files that are compiled together instantiate the templates of pybind11 only once.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
set_source_files_properties(python/equilibrium.cpp python/journeys.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)  # these have no namespace of their own
# The bridge does no heavy work, and optimizing it fully takes as long as all the kernels do. Their
# objects are linked first, so that of an inline function their copy stays.
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:${light_optimization}>)
target_precompile_headers(_core PRIVATE <pybind11/numpy.h> <pybind11/pybind11.h>)
install(TARGETS _core DESTINATION railcore)
