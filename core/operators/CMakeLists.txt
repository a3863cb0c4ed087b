pursuit_library(pursuit_operators PUBLIC pursuit_linalg absl::str_format absl::strings)
file(GLOB families CONFIGURE_DEPENDS */*.cc)
target_sources(pursuit_operators PRIVATE ${families})
