// Random problems, and a judge of answers that is written from the definitions in plain complex
// arithmetic and shares nothing with the core.

#ifndef PURSUIT_TESTS_CORE_SUPPORT_H_
#define PURSUIT_TESTS_CORE_SUPPORT_H_

#include <gtest/gtest.h>

#include <complex>
#include <random>
#include <vector>

#include "core/solve.h"

namespace pursuit::testing {

using Complex = std::complex<double>;
using Values = std::vector<Complex>;

Array Real(std::vector<double> values, Shape shape = {});
// Real unless some entry is not.
Array ToArray(const Values& values, Shape shape = {});
Values ToValues(const Array& array);
Values ColumnOf(const Array& array, Index column);

double Length(const Values& v);
double RelativeError(const Values& x, const Values& truth);

struct PlainMatrix {
  Complex& operator()(Index i, Index j) { return entries[i * cols + j]; }
  Complex operator()(Index i, Index j) const { return entries[i * cols + j]; }
  Values Apply(const Values& x) const;
  Values Adjoint(const Values& y) const;
  DenseSpec Dense() const { return {ToArray(entries, {rows, cols})}; }
  SparseSpec Sparse() const;

  Index rows = 0;
  Index cols = 0;
  Values entries = Values(rows * cols);
};

// The matrix of an operator, by applying it to the identity.
PlainMatrix MatrixOf(const OperatorSpec& op, Index cols);

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double Uniform(double low, double high);
  Index Below(Index count);
  Values Gaussian(Index size, bool is_complex = false);
  // Columns of about unit length.
  PlainMatrix GaussianMatrix(Index rows, Index cols, bool is_complex = false);
  Values Spikes(Index size, Index count, bool is_complex = false, bool nonneg = false);

 private:
  std::mt19937_64 engine_;
};

ModelSpec Model(ModelKind kind, double parameter = 0);

// The solution, which must not be an error.
Solution MustSolve(const Problem& problem, const Options& options = {},
                   const Context& context = {});

// Whether x and y prove the problem, whose matrix is A, to the tolerance. For the l1 prior.
::testing::AssertionResult Proves(const PlainMatrix& A, const Problem& problem, const Values& b,
                                  const Values& x, const Values& y, double tolerance);

// The same for a whole solution of one problem, whose status must be kSolved.
::testing::AssertionResult IsProved(const PlainMatrix& A, const Problem& problem,
                                    const Solution& solution);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_CORE_SUPPORT_H_
