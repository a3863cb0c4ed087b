add_subdirectory(api)
add_subdirectory(kernels)
add_subdirectory(operators)
add_subdirectory(model)
add_subdirectory(driver)
add_subdirectory(solvers)
add_subdirectory(tasks)

pursuit_library(pursuit_core PUBLIC pursuit_solvers pursuit_tasks)
