find_package(Eigen3 3.4 REQUIRED NO_MODULE)

pursuit_library(pursuit_linalg PUBLIC pursuit_kernels)
# Only internal headers include Eigen, so installed libraries do not ask for it. Matrices are
# aligned for the widest vector unit, under a namespace of our own, since a program that links
# Pursuit may use Eigen with another alignment.
get_target_property(eigen_headers Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
target_include_directories(pursuit_linalg SYSTEM PUBLIC $<BUILD_INTERFACE:${eigen_headers}>)
set(eigen_settings Eigen=pursuit_eigen EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
foreach(setting IN LISTS eigen_settings)
  target_compile_definitions(pursuit_linalg PUBLIC
                             $<BUILD_INTERFACE:$<$<BOOL:$<TARGET_PROPERTY:PURSUIT_OWN>>:${setting}>>)
endforeach()
