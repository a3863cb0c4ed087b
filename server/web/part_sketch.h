#ifndef PURSUIT_SERVER_WEB_PART_SKETCH_H_
#define PURSUIT_SERVER_WEB_PART_SKETCH_H_

#include <string>

#include "server/convert/parts.h"

namespace pursuit::server {

// JSON of a bounded size from which to draw a path or list a classification, whole or so far.
//
// A path has "points" (each one's outcome), the "validation" if there is any yet, and "curves": the
// values at each point of the coefficients that grow largest. Complex ones show as magnitudes. A
// classification has its first "answers".
std::string SketchParts(const Parts& parts);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_WEB_PART_SKETCH_H_
