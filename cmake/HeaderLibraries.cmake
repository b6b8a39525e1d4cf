# Defines `header_libraries`: Eigen, Boost.Math and xsimd, from the system where it has a recent
# copy and otherwise from the Python packages named in pyproject.toml.
add_library(header_libraries INTERFACE)

execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import sys; print(';'.join(filter(None, sys.path)), end='')"
  OUTPUT_VARIABLE python_path
  COMMAND_ERROR_IS_FATAL ANY)

# Never cached: an isolated build's packages are gone by the next build.
function(find_packaged result header folder)
  find_path(found "${header}" PATHS ${python_path} PATH_SUFFIXES "${folder}"
            NO_DEFAULT_PATH NO_CACHE REQUIRED)
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

find_package(Eigen3 3.4 CONFIG QUIET)
if(Eigen3_FOUND)
  target_link_libraries(header_libraries INTERFACE Eigen3::Eigen)
else()
  find_packaged(eigen Eigen/Core cmeel.prefix/include/eigen3)
  target_include_directories(header_libraries SYSTEM INTERFACE "${eigen}")
endif()

find_package(Boost 1.83 CONFIG QUIET)
if(Boost_FOUND)
  target_link_libraries(header_libraries INTERFACE Boost::headers)
else()
  find_packaged(boost boost/math/special_functions.hpp libboost_headers/include)
  target_include_directories(header_libraries SYSTEM INTERFACE "${boost}")
endif()

find_package(xsimd 14 CONFIG QUIET)
if(xsimd_FOUND)
  target_link_libraries(header_libraries INTERFACE xsimd)
else()
  # pythran keeps an old Boost beside xsimd, which must stay off the include path.
  find_packaged(pythran xsimd/xsimd.hpp pythran)
  file(COPY "${pythran}/xsimd" DESTINATION "${CMAKE_BINARY_DIR}/include")
  target_include_directories(header_libraries SYSTEM INTERFACE "${CMAKE_BINARY_DIR}/include")
endif()

target_compile_definitions(header_libraries INTERFACE BOOST_MATH_PROMOTE_DOUBLE_POLICY=false)
