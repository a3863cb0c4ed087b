find_package(hwy REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3)

pursuit_library(pursuit_kernels PUBLIC pursuit_api absl::function_ref
                PRIVATE hwy::hwy PkgConfig::FFTW)
# The kernels keep vectors in arrays, which needs a width known at compile time.
target_compile_definitions(pursuit_kernels PRIVATE
                           "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
