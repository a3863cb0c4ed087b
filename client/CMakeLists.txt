add_subdirectory(formats)
add_subdirectory(cpp)
add_subdirectory(cli)
add_subdirectory(python)
