find_package(OpenSSL REQUIRED)
find_package(prometheus-cpp REQUIRED)
find_package(spdlog REQUIRED)

pursuit_library(pursuit_server_base
  PUBLIC pursuit_api absl::status absl::statusor absl::strings absl::str_format absl::time
  PRIVATE OpenSSL::Crypto prometheus-cpp::core spdlog::spdlog)
