#include "server/store/job_rows.h"

#include <limits>

#include "absl/strings/numbers.h"
#include "server/base/status.h"
#include "server/base/text.h"

namespace pursuit::server {

absl::StatusOr<PageFilter> FilterOf(const v1::ListJobsRequest& request) {
  PageFilter filter{std::numeric_limits<Index>::max(), request.states().empty() ? -1 : 0};
  if (!request.page_token().empty() &&
      !absl::SimpleAtoi(request.page_token(), &filter.before_number)) {
    return Invalid("page_token is ", Quote(request.page_token()),
                   ", but must be a page's next_page_token");
  }
  for (const int state : request.states()) filter.state_bits |= Index{1} << state;
  return filter;
}

std::string PackHistory(const JobProgress& progress) {
  v1::Result holder;
  holder.mutable_trace()->Add(progress.history.begin(), progress.history.end());
  return holder.SerializeAsString();
}

JobProgress UnpackHistory(std::string_view bytes) {
  v1::Result holder;
  holder.ParseFromString(std::string(bytes));
  return {{holder.trace().begin(), holder.trace().end()}};
}

absl::Status NoSuchJob(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("there is no job ", Quote(id),
                                          ": it was never submitted, was deleted or has expired"));
}

absl::Status LeaseLost() {
  return absl::AbortedError("the job was deleted or passed to another worker");
}

absl::Status RequestIdTaken(const std::string& request_id, const std::string& job_id) {
  return absl::AlreadyExistsError(
      absl::StrCat("request_id is ", Quote(request_id), ", which the job ", job_id,
                   " has, with another problem or other options: use a new id"));
}

std::string TooManyLosses(const Config& config) {
  return absl::StrCat("its worker crashed, was killed or stalled in ", config.max_attempts,
                      " attempts in a row, with no checkpoint between them "
                      "(pursuit-server --max-attempts raises this limit)");
}

}  // namespace pursuit::server
