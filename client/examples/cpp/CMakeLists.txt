# A project of its own. It uses the installed Pursuit or, with -DPURSUIT_GIT_URL=..., fetches it.

cmake_minimum_required(VERSION 3.25)
set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type")
project(PursuitExample LANGUAGES C CXX)

if(PURSUIT_GIT_URL)
  set(PURSUIT_GIT_TAG origin/HEAD CACHE STRING "The commit, tag or branch to fetch")
  include(FetchContent)
  FetchContent_Declare(Pursuit GIT_REPOSITORY ${PURSUIT_GIT_URL} GIT_TAG ${PURSUIT_GIT_TAG})
  FetchContent_MakeAvailable(Pursuit)
else()
  find_package(Pursuit REQUIRED)
endif()

add_executable(in_process in_process.cc)
target_link_libraries(in_process PRIVATE Pursuit::core)

add_executable(remote remote.cc)
target_link_libraries(remote PRIVATE Pursuit::client)

add_executable(own_operator own_operator.cc)
target_link_libraries(own_operator PRIVATE Pursuit::client)
