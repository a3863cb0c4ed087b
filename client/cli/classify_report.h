// What `classify` and `result` do with a classification.

#ifndef PURSUIT_CLIENT_CLI_CLASSIFY_REPORT_H_
#define PURSUIT_CLIENT_CLI_CLASSIFY_REPORT_H_

#include <vector>

#include "client/cli/outputs.h"

namespace pursuit::cli {

// Writes the files and prints the report. `found` may be in any order. `known` holds the labels of
// the training pictures, and may repeat them.
ExitStatus DeliverClassification(std::vector<v1::Recognition> found,
                                 const v1::ClassifySummary& summary, const formats::Labels& known,
                                 Outputs& outputs, Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_CLASSIFY_REPORT_H_
