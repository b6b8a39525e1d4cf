cmake_minimum_required(VERSION 3.26)
project(firstpassage LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# -O3 takes longer and gains nothing on kernels that are vectorised by hand.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
include(cmake/HeaderLibraries.cmake)

add_library(settings INTERFACE)
target_include_directories(settings INTERFACE cpp)
target_link_libraries(settings INTERFACE header_libraries Threads::Threads)
# Multiply-adds are fused only where the source says so: draws must not depend on the optimiser.
target_compile_options(settings INTERFACE -Wall -Wextra -ffp-contract=off -fno-math-errno)

# Two savings of compile time. Processors reorder instructions themselves, and GCC would collect its
# garbage every few seconds.
target_compile_options(settings INTERFACE
  $<$<CXX_COMPILER_ID:GNU>:-fno-schedule-insns2 --param=ggc-min-heapsize=600000>)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
set(simd_sources ${sources})
list(FILTER simd_sources INCLUDE REGEX "\\.simd\\.cpp$")
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
list(REMOVE_ITEM sources ${simd_sources} ${binding_sources})

# Most files would spend longer on these than on their own code.
set(common_headers algorithm array cmath complex functional map memory mutex numeric optional span
                   sstream vector)
list(TRANSFORM common_headers REPLACE ".+" "<\\0>")

add_library(simd_settings INTERFACE)
set(FIRSTPASSAGE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
if(FIRSTPASSAGE_SANITIZE)
  target_compile_options(settings INTERFACE -O1 -g1 -fsanitize=${FIRSTPASSAGE_SANITIZE}
                                            -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  target_link_options(settings INTERFACE -fsanitize=${FIRSTPASSAGE_SANITIZE})
  # These checks pin every inlined temporary in memory, which makes SIMD files ten times slower to
  # compile. Bad addresses are still caught where they are used.
  target_compile_options(simd_settings INTERFACE -fno-sanitize-address-use-after-scope
                         -fno-sanitize=null,alignment,pointer-overflow,object-size,vptr)
endif()

# Files that are compiled as one share their headers and templates, which shortens a cold build. So
# a name that is local to a file must be unique in its folder, or among all *.simd.cpp files.
option(FIRSTPASSAGE_UNITY "Compile each folder as one file" ON)
set(CMAKE_UNITY_BUILD ${FIRSTPASSAGE_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
# GCC takes an included source for a header, in which a local type would be a mistake.
target_compile_options(settings INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
foreach(source IN LISTS sources)
  string(REGEX REPLACE ".*/cpp/(credit/)?([a-z]+)/.*" "\\2" folder "${source}")
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${folder})
endforeach()

# Bindings are many templates and little work.
add_library(bindings OBJECT ${binding_sources})
target_link_libraries(bindings PRIVATE settings pybind11::module)
target_compile_options(bindings PRIVATE -O1)

# NO_EXTRAS leaves out link-time optimisation, which could mix the instruction sets below.
pybind11_add_module(_core NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE settings bindings)
target_precompile_headers(_core PRIVATE ${common_headers})
set_target_properties(_core PROPERTIES UNITY_BUILD_MODE GROUP)

# Each *.simd.cpp is compiled once for every instruction set. The linker keeps the first copy of an
# inline function, so the narrowest set has to come first.
function(add_instruction_set name)
  add_library(${name} OBJECT ${simd_sources})
  target_link_libraries(${name} PRIVATE settings simd_settings)
  target_compile_options(${name} PRIVATE ${ARGN})
  target_compile_definitions(${name} PRIVATE FIRSTPASSAGE_TARGET=${name})
  # As a source, the objects would be linked first.
  target_link_libraries(_core PRIVATE $<TARGET_OBJECTS:${name}>)
  add_dependencies(_core ${name})
endfunction()

add_instruction_set(baseline)
# The compiler is asked, as the host need not be the target. A universal macOS build compiles each
# file for arm64 too, so it fails this check and keeps to the baseline.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" targets_only_x86_64)
if(targets_only_x86_64)
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx2 -mfma -mavx512f -mavx512cd -mavx512dq)
  # GCC 12 warns about its own AVX-512 header.
  target_compile_options(avx512 PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
                                        -Wno-uninitialized)
else()
  target_compile_definitions(settings INTERFACE FIRSTPASSAGE_BASELINE_ONLY)
endif()

install(TARGETS _core DESTINATION firstpassage)
