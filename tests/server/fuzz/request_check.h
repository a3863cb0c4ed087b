// What must hold for any request at all. libFuzzer and the seeded tests share it.

#ifndef PURSUIT_TESTS_SERVER_FUZZ_REQUEST_CHECK_H_
#define PURSUIT_TESTS_SERVER_FUZZ_REQUEST_CHECK_H_

#include <string>
#include <string_view>

#include "pursuit/v1/path.pb.h"
#include "pursuit/v1/solve.pb.h"

namespace pursuit::server {

// A small request drawn from `choices`: valid at first, and then often damaged in any field.
v1::SolveRequest RandomRequest(std::string_view choices);
v1::SolvePathRequest RandomPathRequest(std::string_view choices);

struct Verdict {
  // Empty unless a property is broken.
  std::string fault;
  bool refused = false;
  bool solved = false;
  // It was cancelled, and went on from what it had saved.
  bool resumed = false;
  bool ran_out_of_memory = false;
};

// Checks and solves the request as the server does, with small limits. Some requests are
// cancelled and resumed, and some get little memory beyond their estimate.
Verdict CheckRequest(v1::SolveRequest request);
Verdict CheckRequest(v1::SolvePathRequest request);

}  // namespace pursuit::server

#endif  // PURSUIT_TESTS_SERVER_FUZZ_REQUEST_CHECK_H_
