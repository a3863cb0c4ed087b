#ifndef PURSUIT_SERVER_RPC_PLAIN_VALUES_H_
#define PURSUIT_SERVER_RPC_PLAIN_VALUES_H_

#include "google/protobuf/message.h"

namespace pursuit::server {

// Whether the request has the field `plain_values`, and sets it.
bool AsksForPlainValues(const google::protobuf::Message& request);

// Moves the `data` of each of the response's arrays to its `values`, which takes as many bytes.
void ToPlainValues(google::protobuf::Message& response);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_PLAIN_VALUES_H_
