find_package(OpenSSL REQUIRED)

pursuit_library(pursuit_client
  PUBLIC pursuit_stubs absl::statusor
  PRIVATE absl::strings OpenSSL::Crypto Threads::Threads)
