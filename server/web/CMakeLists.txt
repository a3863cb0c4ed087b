pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)

# The page's files become string literals, so that the program needs nothing beside itself.
file(GLOB page_files CONFIGURE_DEPENDS page/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_files})
set(entries "")
foreach(path IN LISTS page_files)
  cmake_path(GET path FILENAME name)
  file(READ ${path} text)
  string(APPEND entries "{\"${name}\", R\"page(${text})page\"},\n")
endforeach()
file(CONFIGURE OUTPUT page_files.cc @ONLY CONTENT [[
#include "server/web/page_files.h"
const std::map<std::string, std::string_view>& pursuit::server::PageFiles() {
  static const std::map<std::string, std::string_view> kFiles = {@entries@};
  return kFiles;
}
]])

pursuit_library(pursuit_web PUBLIC pursuit_server PRIVATE PkgConfig::HTTPLIB OpenSSL::SSL)
target_sources(pursuit_web PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_files.cc)
