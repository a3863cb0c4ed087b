find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

pursuit_library(pursuit_cli
  PUBLIC pursuit_client pursuit_formats absl::str_format
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
# Nothing hot is in these two, and their libraries compile three times as fast unoptimised.
set_source_files_properties(operator_file.cc parser.cc PROPERTIES COMPILE_OPTIONS -O0)
set_source_files_properties(parser.cc PROPERTIES COMPILE_DEFINITIONS PURSUIT_VERSION="${PROJECT_VERSION}")

add_executable(pursuit main.cc)
pursuit_target_defaults(pursuit)
target_link_libraries(pursuit PRIVATE pursuit_cli pursuit_server)
