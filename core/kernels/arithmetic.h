// Arithmetic on whole vectors. Sizes must agree. An output may be one of the inputs.

#ifndef PURSUIT_CORE_KERNELS_ARITHMETIC_H_
#define PURSUIT_CORE_KERNELS_ARITHMETIC_H_

#include <algorithm>
#include <cmath>
#include <string>

#include "core/kernels/vector.h"

namespace pursuit {

double Dot(View u, View v);
double SumAbs(View v);
// May pass over a NaN. The sums do not.
double MaxAbs(View v);
// ‖u − v‖₂.
double Distance(View u, View v);
inline double Norm2(View v) { return std::sqrt(Dot(v, v)); }

// The largest magnitude, or NaN if any entry is not finite.
double CheckedMaxAbs(View v);

// out = a·u + b·v.
void Combine(double a, View u, double b, View v, Span out);
// out = a·v.
void Scale(double a, View v, Span out);
// out = u∘v, entry by entry.
void Multiply(View u, View v, Span out);
// Multiplies each complex vector in v by re + i·sign·im, entry by entry.
void MultiplyComplex(View re, View im, double sign, Span v);
// sum += a·v∘v. Returns ‖v‖₂².
double AddSquares(double a, View v, Span sum);
// (u, v) ← (c·u + s·v, c·v − s·u).
void Rotate(double c, double s, Span u, Span v);

inline void AddScaled(double a, View v, Span sum) { Combine(a, v, 1, sum, sum); }
inline void Subtract(View u, View v, Span out) { Combine(1, u, -1, v, out); }
inline void Copy(View from, Span to) { std::ranges::copy(from, to.begin()); }
inline void Fill(double value, Span to) { std::ranges::fill(to, value); }

// The instruction set that the kernels run on.
std::string InstructionSet();

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_ARITHMETIC_H_
