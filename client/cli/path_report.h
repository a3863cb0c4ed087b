// What `path` and `result` do with a path.

#ifndef PURSUIT_CLIENT_CLI_PATH_REPORT_H_
#define PURSUIT_CLIENT_CLI_PATH_REPORT_H_

#include <vector>

#include "client/cli/outputs.h"

namespace pursuit::cli {

// Writes the files and prints the report.
ExitStatus DeliverPath(const std::vector<v1::PathPoint>& points, const v1::PathSummary& summary,
                       Outputs& outputs, Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PATH_REPORT_H_
