find_package(SQLite3 REQUIRED)
pkg_check_modules(LIBPQ REQUIRED IMPORTED_TARGET libpq)

pursuit_library(pursuit_store
  PUBLIC pursuit_server_base pursuit_proto PRIVATE SQLite::SQLite3 PkgConfig::LIBPQ)
file(GLOB postgres_sources CONFIGURE_DEPENDS postgres/*.cc)
target_sources(pursuit_store PRIVATE ${postgres_sources})
