#ifndef PURSUIT_SERVER_WEB_JSON_H_
#define PURSUIT_SERVER_WEB_JSON_H_

#include <google/protobuf/message.h>
#include <google/protobuf/util/json_util.h>

#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace pursuit::server {

inline std::string ToJson(const google::protobuf::Message& message) {
  std::string json;
  return google::protobuf::util::MessageToJsonString(message, &json).ok() ? json : "null";
}

// Each item is JSON.
inline std::string JsonList(const std::vector<std::string>& items) {
  return absl::StrCat("[", absl::StrJoin(items, ","), "]");
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_WEB_JSON_H_
