foreach(part base store convert jobs rpc)
  add_subdirectory(${part})
endforeach()

find_package(OpenSSL REQUIRED)
pursuit_library(pursuit_server PUBLIC pursuit_rpc PRIVATE OpenSSL::SSL)
add_subdirectory(web)

find_package(CLI11 REQUIRED)
find_library(PURSUIT_GRPC_REFLECTION grpc++_reflection REQUIRED)
add_library(pursuit_server_main OBJECT main.cc)
pursuit_target_defaults(pursuit_server_main)
target_compile_definitions(pursuit_server_main PRIVATE PURSUIT_VERSION="${PROJECT_VERSION}")
target_link_libraries(pursuit_server_main PUBLIC pursuit_web ${PURSUIT_GRPC_REFLECTION}
                      PRIVATE CLI11::CLI11)

add_executable(pursuit-server mpi/alone.cc)
pursuit_target_defaults(pursuit-server)
target_link_libraries(pursuit-server PRIVATE pursuit_server_main)
if(PURSUIT_MPI)
  add_subdirectory(mpi)
endif()
