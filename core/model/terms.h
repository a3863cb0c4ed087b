// The functions that a checked problem names.

#ifndef PURSUIT_CORE_MODEL_TERMS_H_
#define PURSUIT_CORE_MODEL_TERMS_H_

#include "core/model/instance.h"
#include "core/model/layout.h"
#include "core/model/validation.h"

namespace pursuit {

// The priors as terms on all planes, each a plain norm. For l1-ball, whose ball holds their sum, a
// single one. `order` is that of the entries of x, and can only be given for a plain l1 prior.
std::vector<Term> MakeTerms(const Problem& problem, const ProblemInfo& info,
                            const EntryOrder& order);

// The bounds on all planes, over `unit`. Imaginary parts are held at zero.
Box MakeBox(const PriorSpec& prior, const ProblemInfo& info, double unit);

// The sum of the moduli of the measurements.
Norm MakeAbsolute(const ProblemInfo& info);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_TERMS_H_
