#ifndef PURSUIT_SERVER_CONVERT_MATRIX_HOST_H_
#define PURSUIT_SERVER_CONVERT_MATRIX_HOST_H_

#include <string>

#include "core/api/problem.h"
#include "pursuit/v1/array.pb.h"

namespace pursuit::server {

// Holds large uploaded matrices for solves, in place of a mapping of the whole upload.
class MatrixHost {
 public:
  virtual ~MatrixHost() = default;

  // For a complete upload with two axes. It is quick: nothing is read before a solve starts.
  virtual HostedSpec Host(const std::string& tenant, const v1::ArrayInfo& matrix) = 0;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_MATRIX_HOST_H_
