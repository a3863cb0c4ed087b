// The sentences of a result's `notes`.

#ifndef PURSUIT_CORE_MODEL_NOTES_H_
#define PURSUIT_CORE_MODEL_NOTES_H_

#include <string>
#include <vector>

#include "core/api/solution.h"
#include "core/model/certificate.h"

namespace pursuit {

// What a proof assumed, and what rounding has kept it from. Rows and columns count from 0.
std::vector<std::string> NotesOn(const Instance& instance, const Certificate& certificate,
                                 const Proof& proof, SolveStatus status, double tolerance);

// For an x that is not zero and has the objective 0, since what no prior penalises fits b.
std::vector<std::string> NotesOnExactFit(View b);

// What to try after an end other than `solved`. Empty for that.
std::string AdviceOn(SolveStatus status, const IterationStats& stats);

// Adds those of `more` that are new, while there are few enough to read.
void AddNotes(const std::vector<std::string>& more, std::vector<std::string>& notes);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_NOTES_H_
