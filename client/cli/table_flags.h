// A matrix that is a table with a header: which columns it has, and where their names go.

#ifndef PURSUIT_CLIENT_CLI_TABLE_FLAGS_H_
#define PURSUIT_CLIENT_CLI_TABLE_FLAGS_H_

#include <string>
#include <vector>

#include "client/cli/outputs.h"

namespace pursuit::cli {

// For every command that takes --matrix.
FlagGroup ColumnFlags();
// For those that write coefficients.
Flag OutNamesFlag();

// For the file of --matrix.
formats::ColumnChoice ReadColumnChoice(Arguments& flags);

// Adds the `names` of the columns of --matrix to a report, if it has any.
Json WithColumnNames(const Invocation& run, Json report);

// Gives those names to the text files of the flags, if --out-names or its default says so.
void NameCoefficients(Invocation& run, Outputs& outputs, const std::vector<std::string>& flags);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_TABLE_FLAGS_H_
