# The messages and stubs of the API. Include them as "pursuit/v1/service.grpc.pb.h".

find_package(Protobuf REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)
find_program(PURSUIT_GRPC_PLUGIN grpc_cpp_plugin REQUIRED)

file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} pursuit/v1/*.proto)
set(generated pursuit/v1/service.grpc.pb.cc pursuit/v1/service.grpc.pb.h)
foreach(proto ${protos})
  string(REGEX REPLACE "\\.proto$" "" stem ${proto})
  list(APPEND generated ${stem}.pb.cc ${stem}.pb.h)
endforeach()
list(TRANSFORM generated PREPEND ${CMAKE_CURRENT_BINARY_DIR}/)

add_custom_command(
  OUTPUT ${generated}
  COMMAND protobuf::protoc -I . --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${protos}
  COMMAND protobuf::protoc -I . --plugin=protoc-gen-grpc=${PURSUIT_GRPC_PLUGIN}
          --grpc_out=${CMAKE_CURRENT_BINARY_DIR} pursuit/v1/service.proto
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos}
  COMMENT "Generating the API's messages and stubs")

set(stubs ${generated})
list(FILTER stubs INCLUDE REGEX "grpc\\.pb\\.cc$")
list(REMOVE_ITEM generated ${stubs})
add_library(pursuit_proto STATIC ${generated})
target_include_directories(pursuit_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(pursuit_proto PUBLIC protobuf::libprotobuf PkgConfig::GRPC)
# Apart, so that the service can be linked without gRPC.
add_library(pursuit_stubs STATIC ${stubs})
target_link_libraries(pursuit_stubs PUBLIC pursuit_proto)
