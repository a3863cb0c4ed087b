// A solution in the forms that a browser takes.

#ifndef PURSUIT_SERVER_WEB_EXPORTS_H_
#define PURSUIT_SERVER_WEB_EXPORTS_H_

#include <string>

#include "core/api/solution.h"
#include "server/base/bytes.h"
#include "server/convert/parts.h"

namespace pursuit::server {

// A .npy file. The array's bytes are not copied.
Pieces ToNpy(const Array& array);
// The coefficients of a path that has a point, with a column for each.
Pieces PathAsNpy(const Parts& parts);

std::string TraceAsCsv(const Solution& solution);

// JSON of a bounded size from which to draw x: a "picture", or "stems" as [index, value] pairs.
// Complex entries show as their magnitudes, a volume as its middle slice, and a batch as its first
// problem. "worst" is the problem that is furthest from its proof.
std::string Sketch(const Solution& solution);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_WEB_EXPORTS_H_
