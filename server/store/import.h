#ifndef PURSUIT_SERVER_STORE_IMPORT_H_
#define PURSUIT_SERVER_STORE_IMPORT_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/base/config.h"

namespace pursuit::server {

struct Imported {
  Index jobs = 0;
  Index arrays = 0;
  // Jobs and arrays that an earlier import had brought.
  Index skipped = 0;
};

// Copies the embedded store in `folder` into `config.database`, in one transaction, beside what is
// there. Replicas may be running, but the folder's own server may not. What has been imported once
// is never imported again, even if it has since been deleted.
absl::StatusOr<Imported> ImportStore(const std::string& folder, const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_IMPORT_H_
