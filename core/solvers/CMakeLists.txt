pursuit_library(pursuit_solvers PUBLIC pursuit_driver)
file(GLOB families CONFIGURE_DEPENDS */*.cc)
target_sources(pursuit_solvers PRIVATE ${families})
