foreach(part base store convert jobs rpc)
  add_subdirectory(${part})
endforeach()

find_package(OpenSSL REQUIRED)
pursuit_library(pursuit_server PUBLIC pursuit_rpc PRIVATE OpenSSL::SSL)
add_subdirectory(web)

find_package(CLI11 REQUIRED)
find_library(PURSUIT_GRPC_REFLECTION grpc++_reflection REQUIRED)
add_executable(pursuit-server main.cc)
pursuit_target_defaults(pursuit-server)
target_compile_definitions(pursuit-server PRIVATE PURSUIT_VERSION="${PROJECT_VERSION}")
target_link_libraries(pursuit-server PRIVATE pursuit_web CLI11::CLI11 ${PURSUIT_GRPC_REFLECTION})
