#ifndef PURSUIT_SERVER_BASE_TEXT_H_
#define PURSUIT_SERVER_BASE_TEXT_H_

#include <string>
#include <string_view>

#include "core/api/array.h"

namespace pursuit::server {

// "512 bytes" or "1.5 GiB".
std::string FormatBytes(Index bytes);

// "300x1000".
std::string FormatShape(const Shape& shape);

// A caller's text, made fit for a message: quoted, escaped and cut short.
std::string Quote(std::string_view text);

// A JSON string. Control characters and bytes that are not UTF-8 are escaped.
std::string JsonString(std::string_view text);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_TEXT_H_
