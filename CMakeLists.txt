cmake_minimum_required(VERSION 3.20)
project(railcore LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "railcore's vector kernels need GCC or Clang.")
endif()

find_package(Threads REQUIRED)
set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB kernel_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
add_library(kernels OBJECT ${kernel_sources})
target_include_directories(kernels PUBLIC cpp)
target_link_libraries(kernels PUBLIC Threads::Threads)
# Fused multiply-add would make results depend on the instruction set chosen at run time.
target_compile_options(kernels PUBLIC -Wall -Wextra -Wno-psabi -ffp-contract=off)
target_precompile_headers(kernels PRIVATE <algorithm> <cmath> <functional> <memory> <mutex>
  <numeric> <ranges> <span> <stdexcept> <string> <thread> <vector>)

file(GLOB bridge_sources CONFIGURE_DEPENDS python/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${bridge_sources})
target_link_libraries(_core PRIVATE kernels)
# The bridge does no heavy work, and optimizing it fully takes as long as all the kernels do. Their
# objects are linked first, so that of an inline function their copy stays.
target_compile_options(_core PRIVATE -O1)
target_precompile_headers(_core PRIVATE <pybind11/numpy.h> <pybind11/pybind11.h>)
install(TARGETS _core DESTINATION railcore)
