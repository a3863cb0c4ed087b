pursuit_library(pursuit_functions PUBLIC pursuit_operators)
file(GLOB families CONFIGURE_DEPENDS */*.cc)
target_sources(pursuit_functions PRIVATE ${families})
