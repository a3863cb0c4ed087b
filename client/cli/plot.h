// Charts as SVG files, for --plot.

#ifndef PURSUIT_CLIENT_CLI_PLOT_H_
#define PURSUIT_CLIENT_CLI_PLOT_H_

#include <string>
#include <vector>

#include "client/cli/outputs.h"
#include "pursuit/v1/path.pb.h"
#include "pursuit/v1/result.pb.h"

namespace pursuit::cli {

// Claims --plot, whose file must end in .svg.
void ClaimPlot(Invocation& run, Outputs& outputs);

// The gap and the residues against the iteration, with the tolerance marked.
std::string PlotTrace(const v1::Result& result);

// The coefficients against μ, above the held-out error if there is one.
std::string PlotPath(const std::vector<v1::PathPoint>& points, const v1::PathSummary& summary);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PLOT_H_
