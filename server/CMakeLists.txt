foreach(part base store convert jobs rpc library)
  add_subdirectory(${part})
endforeach()

find_package(CLI11 REQUIRED)
find_package(OpenSSL REQUIRED)
pursuit_library(pursuit_server PUBLIC pursuit_rpc PRIVATE CLI11::CLI11 OpenSSL::SSL)
add_subdirectory(web)

# Reflection can describe only what is linked in, and gRPC's library has no such form of its health check.
set(health grpc/health/v1/health)
find_package(Protobuf REQUIRED)
find_path(PURSUIT_GRPC_PROTOS ${health}.proto PATH_SUFFIXES share/grpc-proto REQUIRED)
add_custom_command(
  OUTPUT ${health}.pb.cc ${health}.pb.h
  COMMAND protobuf::protoc -I ${PURSUIT_GRPC_PROTOS} --cpp_out=. ${health}.proto)
# A target of its own, or generating its header would wait for every library of the server.
add_library(pursuit_health OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${health}.pb.cc)
target_include_directories(pursuit_health SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(pursuit_health PRIVATE protobuf::libprotobuf)

find_library(PURSUIT_GRPC_REFLECTION grpc++_reflection REQUIRED)
add_library(pursuit_server_main OBJECT main.cc)
pursuit_target_defaults(pursuit_server_main)
target_compile_definitions(pursuit_server_main PRIVATE PURSUIT_VERSION="${PROJECT_VERSION}")
target_link_libraries(pursuit_server_main PUBLIC pursuit_web ${PURSUIT_GRPC_REFLECTION}
                      INTERFACE $<TARGET_OBJECTS:pursuit_health>)

add_executable(pursuit-server mpi/alone.cc)
pursuit_target_defaults(pursuit-server)
target_link_libraries(pursuit-server PRIVATE pursuit_server_main)
if(PURSUIT_MPI)
  add_subdirectory(mpi)
endif()
