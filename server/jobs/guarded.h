#ifndef PURSUIT_SERVER_JOBS_GUARDED_H_
#define PURSUIT_SERVER_JOBS_GUARDED_H_

#include <exception>
#include <new>

#include "server/base/status.h"

namespace pursuit::server {

// Calls a function that returns a Status or a StatusOr, and turns its exceptions into errors, so
// that one request cannot end the process.
template <typename Function>
auto Guarded(const Function& function) -> decltype(function()) {
  try {
    return function();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the service ran out of memory");
  } catch (const std::exception& error) {
    return absl::InternalError(absl::StrCat("the service failed: ", error.what()));
  }
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_JOBS_GUARDED_H_
