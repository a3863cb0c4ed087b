// What the commands on jobs share with the commands that can run as jobs.

#ifndef PURSUIT_CLIENT_CLI_JOBS_H_
#define PURSUIT_CLIENT_CLI_JOBS_H_

#include "client/cli/invocation.h"

namespace pursuit::cli {

// The form of a command that submits it as a job. It loses the `dropped` flags, which name files to
// write, and gains `keep`, which asks for the array that a result has only on request.
Command AsSubmission(Command command, const std::vector<std::string>& dropped, const Flag& keep,
                     std::string example, ExitStatus (*run)(Invocation&));
// Adds the job's name and request id to the request, submits it and prints its id.
ExitStatus SubmitJob(v1::SubmitJobRequest request, Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_JOBS_H_
