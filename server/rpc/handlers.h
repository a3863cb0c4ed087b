// One handler for each method of service.proto. methods.h has their contract.

#ifndef PURSUIT_SERVER_RPC_HANDLERS_H_
#define PURSUIT_SERVER_RPC_HANDLERS_H_

#include "absl/status/status.h"
#include "pursuit/v1/service.pb.h"
#include "server/rpc/exchange.h"

namespace pursuit::server {

absl::Status HandleSolve(Exchange& exchange, const v1::SolveRequest& request);
absl::Status HandleSolvePath(Exchange& exchange, const v1::SolvePathRequest& request);
absl::Status HandleStopSolve(Exchange& exchange, const v1::StopSolveRequest& request);
absl::Status HandleApply(Exchange& exchange, const v1::ApplyRequest& request);
absl::Status HandleRunWithCaller(Exchange& exchange);
absl::Status HandleEstimateCoils(Exchange& exchange, const v1::EstimateCoilsRequest& request);

absl::Status HandleClassify(Exchange& exchange, const v1::ClassifyRequest& request);
absl::Status HandleAlign(Exchange& exchange, const v1::AlignRequest& request);

absl::Status HandleUploadArray(Exchange& exchange);
absl::Status HandleGetArray(Exchange& exchange, const v1::GetArrayRequest& request);
absl::Status HandleDownloadArray(Exchange& exchange, const v1::DownloadArrayRequest& request);
absl::Status HandleDeleteArray(Exchange& exchange, const v1::DeleteArrayRequest& request);

absl::Status HandleSubmitJob(Exchange& exchange, const v1::SubmitJobRequest& request);
absl::Status HandleGetJob(Exchange& exchange, const v1::GetJobRequest& request);
absl::Status HandleListJobs(Exchange& exchange, const v1::ListJobsRequest& request);
absl::Status HandleWatchJob(Exchange& exchange, const v1::WatchJobRequest& request);
absl::Status HandleCancelJob(Exchange& exchange, const v1::CancelJobRequest& request);
absl::Status HandleDeleteJob(Exchange& exchange, const v1::DeleteJobRequest& request);

absl::Status HandleGetServerInfo(Exchange& exchange, const v1::GetServerInfoRequest& request);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_HANDLERS_H_
