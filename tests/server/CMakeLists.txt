add_subdirectory(unit)

# The checks on one request, for the seeded tests and for libFuzzer. Only Clang has that.
add_library(request_fuzz_target OBJECT fuzz/request_check.cc fuzz/random_request.cc
            fuzz/random_operator.cc)
pursuit_target_defaults(request_fuzz_target)
target_link_libraries(request_fuzz_target PUBLIC pursuit_rpc)
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(request_fuzzer)
  target_link_libraries(request_fuzzer PRIVATE request_fuzz_target -fsanitize=fuzzer)
endif()

if(CMAKE_CXX_FLAGS MATCHES "sanitize=thread")
  add_library(grpc_order OBJECT sanitizers/grpc_order.cc)
  pursuit_target_defaults(grpc_order)
  target_link_libraries(grpc_order PUBLIC PkgConfig::GRPC ${CMAKE_DL_LIBS})
  target_link_libraries(pursuit-server PRIVATE grpc_order)
  if(PURSUIT_MPI)
    target_link_libraries(pursuit-server-mpi PRIVATE grpc_order)
  endif()
endif()
