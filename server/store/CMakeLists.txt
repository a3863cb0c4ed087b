find_package(SQLite3 REQUIRED)

pursuit_library(pursuit_store PUBLIC pursuit_server_base pursuit_proto PRIVATE SQLite::SQLite3)
