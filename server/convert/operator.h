// From the API's operator to the core's.

#ifndef PURSUIT_SERVER_CONVERT_OPERATOR_H_
#define PURSUIT_SERVER_CONVERT_OPERATOR_H_

#include <string>

#include "core/api/problem.h"
#include "pursuit/v1/problem.pb.h"
#include "server/base/config.h"
#include "server/convert/decoder.h"

namespace pursuit::server {

// A tree that is too deep or too large is refused before any of its arrays is read.
OperatorSpec DecodeOperator(Decoder& decoder, const v1::Operator& op, const Config& config);

bool HasCaller(const v1::Operator& op);

// A valid operator's name and, for a tree, those of its first parts: "product(mask, blur)".
std::string Outline(const v1::Operator& op);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_OPERATOR_H_
