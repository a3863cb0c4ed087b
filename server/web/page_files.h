#ifndef PURSUIT_SERVER_WEB_PAGE_FILES_H_
#define PURSUIT_SERVER_WEB_PAGE_FILES_H_

#include <map>
#include <string>
#include <string_view>

namespace pursuit::server {

// The files of page/, by name. The build generates this function.
const std::map<std::string, std::string_view>& PageFiles();

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_WEB_PAGE_FILES_H_
