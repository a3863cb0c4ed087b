find_package(hwy REQUIRED)
pursuit_test(core_test pursuit_core hwy::hwy)
