# The service as a shared library, for the Python package. It exports only the functions of
# library.h, and loads none of the libraries that it does not use, such as gRPC's.
add_library(pursuit_library MODULE library.cc direct_call.cc)
pursuit_target_defaults(pursuit_library)
target_link_libraries(pursuit_library PRIVATE pursuit_rpc)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(pursuit_library PRIVATE
                    LINKER:--version-script=${exports},--as-needed,--no-undefined)
set_target_properties(pursuit_library PROPERTIES OUTPUT_NAME pursuit LINK_DEPENDS ${exports})
