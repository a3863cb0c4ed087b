add_subdirectory(unit)

# The checks on one request, for the seeded tests and for libFuzzer. Only Clang has that.
add_library(request_fuzz_target OBJECT fuzz/request_check.cc fuzz/random_request.cc)
pursuit_target_defaults(request_fuzz_target)
target_link_libraries(request_fuzz_target PUBLIC pursuit_rpc)
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(request_fuzzer)
  target_link_libraries(request_fuzzer PRIVATE request_fuzz_target -fsanitize=fuzzer)
endif()
