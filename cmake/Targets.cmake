# Settings that every target shares, and the functions that declare targets.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The Python package loads the service as a shared library.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  # The hot loops are written with Highway, so -O3 would buy only compile time.
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
  find_program(PURSUIT_CCACHE ccache)
  if(PURSUIT_CCACHE)
    # With relative paths in its keys, one cache serves every checkout.
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${PURSUIT_CCACHE})
  endif()
  find_program(PURSUIT_MOLD mold)
  if(PURSUIT_MOLD)
    add_link_options(-fuse-ld=mold)
  endif()
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(absl REQUIRED)

function(pursuit_target_defaults target)
  set_target_properties(${target} PROPERTIES PURSUIT_OWN ON)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers
                                           $<$<BOOL:${PURSUIT_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

# A static library of every .cc file in the current folder but main.cc. The remaining arguments
# go to target_link_libraries.
function(pursuit_library target)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  add_library(${target} STATIC ${sources})
  pursuit_target_defaults(${target})
  target_link_libraries(${target} ${ARGN})
endfunction()

# A GoogleTest program of every .cc file in or below the current folder, linked with the remaining
# arguments.
function(pursuit_test target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_executable(${target} ${sources})
  pursuit_target_defaults(${target})
  # Tests spend their time in the libraries, and compile twice as fast unoptimised.
  target_compile_options(${target} PRIVATE -O0)
  target_link_libraries(${target} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/test-bin)
  add_test(NAME ${target} COMMAND ${target} --gtest_brief=1)
endfunction()
