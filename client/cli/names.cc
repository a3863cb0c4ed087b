#include "client/cli/names.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace pursuit::cli {

std::string WordOf(const google::protobuf::EnumDescriptor& type, int value, char separator) {
  const google::protobuf::EnumValueDescriptor* known = type.FindValueByNumber(value);
  if (known == nullptr) return std::to_string(value);  // From a newer server.
  const size_t prefix = type.value(0)->name().rfind("UNSPECIFIED");
  std::string word = absl::AsciiStrToLower(known->name().substr(prefix));
  std::replace(word.begin(), word.end(), '_', separator);
  return word;
}

}  // namespace pursuit::cli
