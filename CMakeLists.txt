cmake_minimum_required(VERSION 3.18)
project(gpuwise LANGUAGES NONE)

install(DIRECTORY meshes/office DESTINATION gpuwise/meshes)

include(CheckLanguage)
check_language(CXX)
if(NOT CMAKE_CXX_COMPILER)
  message(WARNING "No C++ compiler found: gpuwise will run on its slower NumPy back end.")
  return()
endif()
enable_language(CXX)
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC)
  message(WARNING "The cpu back end needs GCC or Clang: gpuwise will run on its slower NumPy back end.")
  return()
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Contraction stays off so that a value never depends on where the compiler inlined its formula.
add_compile_options(-O3 -ffp-contract=off -fno-math-errno -Wall -Wextra -Wno-psabi)
find_package(Threads REQUIRED)

set(KERNELS gpuwise/trace/kernels)
add_library(gpuwise_kernels MODULE ${KERNELS}/cpu_pool.cpp)
set_target_properties(gpuwise_kernels PROPERTIES PREFIX "" OUTPUT_NAME libkernels SUFFIX ".so")
target_link_libraries(gpuwise_kernels PRIVATE Threads::Threads)

# The kernels are compiled once for each instruction set; cpu_pool.cpp picks one at run time.
function(add_variant name)
  add_library(${name} OBJECT ${KERNELS}/cpu_variant.cpp)
  target_compile_definitions(${name} PRIVATE VARIANT=${name})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(gpuwise_kernels PRIVATE ${name})
endfunction()

add_variant(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_variant(avx2 -mavx2 -mbmi)
  add_variant(avx512 -mavx512f -mavx512dq -mavx512vl -mbmi)
  target_compile_definitions(gpuwise_kernels PRIVATE X86_VARIANTS)
endif()

install(TARGETS gpuwise_kernels DESTINATION gpuwise/trace)
