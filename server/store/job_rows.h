// What the stores have in common in how they keep jobs, and in what they say of them.

#ifndef PURSUIT_SERVER_STORE_JOB_ROWS_H_
#define PURSUIT_SERVER_STORE_JOB_ROWS_H_

#include <string>
#include <string_view>
#include <vector>

#include "server/store/store.h"
#include "server/store/times.h"

namespace pursuit::server {

// Statements hold these as the API's numbers, which never change.
static_assert(v1::JOB_STATE_QUEUED == 1 && v1::JOB_STATE_RUNNING == 2 &&
              v1::JOB_STATE_CANCELLED == 4 && v1::JOB_STATE_FAILED == 5 &&
              v1::SOLVE_STATUS_CANCELLED == 6 && v1::JOB_KIND_SOLVE == 1);

inline constexpr const char* kJobColumns =
    "id, name, request_id, state, description, created, started, ended, attempt, stats, status, "
    "error, cancel_requested, tolerance, kind, parts, parts_done";
// The first column that follows those.
inline constexpr int kAfterJob = 17;

// Reads a row that starts with kJobColumns.
template <typename Row>
v1::Job ToJob(const Row& row, const Config& config) {
  v1::Job job;
  job.set_id(row.Text(0));
  job.set_name(row.Text(1));
  job.set_request_id(row.Text(2));
  job.set_state(static_cast<v1::JobState>(row.Int(3)));
  job.set_description(row.Text(4));
  SetTime(row.Int(5), *job.mutable_create_time());
  if (!row.IsNull(6)) SetTime(row.Int(6), *job.mutable_start_time());
  if (!row.IsNull(7)) SetTime(row.Int(7), *job.mutable_end_time());
  if (!row.IsNull(7) && config.job_ttl_seconds > 0) {
    SetTime(row.Int(7) + Micros(config.job_ttl_seconds), *job.mutable_expire_time());
  }
  job.set_attempts(static_cast<int>(row.Int(8)));
  if (!row.IsNull(9)) job.mutable_stats()->ParseFromString(row.Text(9));
  job.set_status(static_cast<v1::SolveStatus>(row.Int(10)));
  job.set_error(row.Text(11));
  job.set_cancel_requested(row.Int(12) != 0);
  job.set_tolerance(row.Real(13));
  job.set_kind(static_cast<v1::JobKind>(row.Int(14)));
  job.set_parts(row.Int(15));
  job.set_parts_done(row.Int(16));
  return job;
}

// Reads rows that have the members of Standing, in their order.
template <typename Rows>
std::vector<Standing> ToStandings(Rows& rows) {
  std::vector<Standing> standings;
  while (rows.Next()) {
    standings.push_back({rows.Text(0), rows.Int(1), rows.Int(2), rows.Int(3), rows.Int(4),
                         rows.Text(5), rows.Int(6), rows.Int(7) != 0});
  }
  return standings;
}

// Which jobs a page lists, apart from their names.
struct PageFilter {
  Index before_number = 0;
  Index state_bits = 0;
};
absl::StatusOr<PageFilter> FilterOf(const v1::ListJobsRequest& request);

// Reads rows of kJobColumns and the job's number, the newest first.
template <typename Rows>
v1::ListJobsResponse ToPage(Rows& rows, int page_size, const Config& config) {
  v1::ListJobsResponse page;
  for (Index last = 0; rows.Next(); last = rows.Int(kAfterJob)) {
    if (page.jobs_size() == page_size) {
      page.set_next_page_token(std::to_string(last));
      break;
    }
    *page.add_jobs() = ToJob(rows, config);
  }
  return page;
}

// A history is stored as a Result with only a trace.
std::string PackHistory(const JobProgress& progress);
JobProgress UnpackHistory(std::string_view bytes);

absl::Status NoSuchJob(const std::string& id);
absl::Status LeaseLost();
absl::Status RequestIdTaken(const std::string& request_id, const std::string& job_id);
// The error of a job that has used up its attempts.
std::string TooManyLosses(const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_JOB_ROWS_H_
