// Names as people type them: labels, and the names of columns and sheets.

#ifndef PURSUIT_CLIENT_FORMATS_NAMES_H_
#define PURSUIT_CLIENT_FORMATS_NAMES_H_

#include <string>
#include <string_view>
#include <vector>

namespace pursuit::formats {

// Without what cannot be seen: every run of spaces of any kind becomes one plain space, or nothing
// at either end, characters that have no width go, and accents are composed with their letters. A
// name that is not UTF-8 stays as it is.
std::string CleanName(std::string_view name);

// As CleanName, but always UTF-8: any other name is taken to be Latin-1.
std::string Utf8Name(std::string_view name);

// A key that is equal for names which differ only in that, in letter case, or in being Latin-1.
std::string NameKey(std::string_view name);

// The places of the names that equal `wanted` or, if none does, of those that have its key.
std::vector<size_t> FindName(const std::vector<std::string>& names, std::string_view wanted);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_NAMES_H_
