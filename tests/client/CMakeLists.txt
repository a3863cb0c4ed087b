add_subdirectory(cpp)
add_subdirectory(formats)

# Only Clang has libFuzzer. scripts/fuzz-files links this into a program.
add_library(formats_fuzz_target OBJECT fuzz/target.cc)
pursuit_target_defaults(formats_fuzz_target)
target_link_libraries(formats_fuzz_target PUBLIC pursuit_formats z)
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(formats_fuzzer)
  target_link_libraries(formats_fuzzer PRIVATE formats_fuzz_target -fsanitize=fuzzer)
endif()
