cmake_minimum_required(VERSION 3.25)
project(Pursuit VERSION 0.2.0 LANGUAGES C CXX)

option(PURSUIT_BUILD_TESTS "Build the tests" OFF)
option(PURSUIT_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(PURSUIT_MPI "Also build pursuit-server-mpi, which needs Open MPI" OFF)
option(PURSUIT_WARNINGS_AS_ERRORS "Treat compiler warnings as errors" OFF)

include(cmake/Targets.cmake)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(packaging)

if(PURSUIT_BUILD_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  add_subdirectory(tests)
endif()

if(PURSUIT_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
