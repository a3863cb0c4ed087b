find_package(benchmark REQUIRED)

add_executable(kernel_bench main.cc)
pursuit_target_defaults(kernel_bench)
# The textbook loop gets the compiler's best for a portable binary.
target_compile_options(kernel_bench PRIVATE -O3)
target_link_libraries(kernel_bench PRIVATE pursuit_core benchmark::benchmark ${CMAKE_DL_LIBS})
