# Lays the package out in build/python, where tests and benchmarks import it without installing.

set(package ${PROJECT_BINARY_DIR}/python/pursuit)
file(GLOB modules CONFIGURE_DEPENDS pursuit/*.py)
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/pursuit/v1/*.proto)
find_package(Protobuf REQUIRED)

add_custom_command(
  OUTPUT ${package}/api.binpb
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${package}
  COMMAND ${CMAKE_COMMAND} -E make_directory ${package}/lib
  COMMAND ${CMAKE_COMMAND} -E copy ${modules} ${package}
  COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:pursuit_library> ${package}/lib
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto --include_imports
          --descriptor_set_out=${package}/api.binpb pursuit/v1/service.proto
  DEPENDS ${modules} ${protos} pursuit_library
  COMMENT "Laying out the Python package")
add_custom_target(pursuit_python ALL DEPENDS ${package}/api.binpb)
