// What `solve` and `result` do with a result.

#ifndef PURSUIT_CLIENT_CLI_RESULT_REPORT_H_
#define PURSUIT_CLIENT_CLI_RESULT_REPORT_H_

#include "client/cli/outputs.h"

namespace pursuit::cli {

FlagGroup ResultFlags();

// Claims the files of ResultFlags.
Outputs ClaimResultFiles(Invocation& run);

// Writes the files and prints the report.
ExitStatus Deliver(const v1::Result& result, Outputs& outputs, Invocation& run);

ExitStatus ExitStatusOf(v1::SolveStatus status);

// Adds the figures of an iteration to an object.
void AddStats(const v1::IterationStats& stats, Json& object);
// The value refers to `result`, which must live until the value is written.
Json JsonOf(const v1::Result& result);
Table SummaryOf(const v1::Result& result);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_RESULT_REPORT_H_
