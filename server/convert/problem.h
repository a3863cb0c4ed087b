// From the API's problem to the core's.

#ifndef PURSUIT_SERVER_CONVERT_PROBLEM_H_
#define PURSUIT_SERVER_CONVERT_PROBLEM_H_

#include <string>

#include "absl/status/statusor.h"
#include "core/api/options.h"
#include "core/api/problem.h"
#include "core/solve.h"
#include "pursuit/v1/job.pb.h"
#include "pursuit/v1/problem.pb.h"
#include "server/base/config.h"
#include "server/convert/decoder.h"
#include "server/convert/operator.h"

namespace pursuit::server {

LossSpec DecodeLoss(Decoder& decoder, const std::string& path, const v1::Loss& loss);
PriorSpec DecodePrior(Decoder& decoder, const v1::Prior& prior);

// The threads and the time limit are held to what the server grants.
Options DecodeOptions(Decoder& decoder, const v1::Options& options, const Config& config);

Limits LimitsOf(const Config& config);

// The core knows no flags. If `error` is its refusal for one of LimitsOf(config), this adds the
// server's flag for that limit. Any other status passes unchanged.
absl::Status NameLimitFlags(const absl::Status& error, const Config& config);

struct CheckedSolve {
  Problem problem;
  Options options;
  // For SolvePlanned.
  SolveSize planned;
  // What a list of work shows of it.
  v1::Job label;
};

// Decodes, validates and plans.
absl::StatusOr<CheckedSolve> CheckSolve(Decoder& decoder, const v1::Problem& problem,
                                        const v1::Options& options, const Config& config);

// An enum value's name as the command line spells it: "l1-ball" for MODEL_KIND_L1_BALL.
std::string ShortName(const google::protobuf::EnumDescriptor* type, int value,
                      char separator = '-');

inline std::string StatusWord(v1::SolveStatus status) {
  return ShortName(v1::SolveStatus_descriptor(), status, '_');
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_PROBLEM_H_
