# It replaces malloc, as the sanitizers do.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  pursuit_test(memory_test pursuit_core)
  target_sources(memory_test PRIVATE ../core/sample_problems.cc ../core/support.cc)
endif()
