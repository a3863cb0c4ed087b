// After Bertrand and Massias, "Anderson Acceleration of Coordinate Descent".

#include <Eigen/Cholesky>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/linalg/matrix.h"
#include "core/operators/matrices/centered.h"
#include "core/solvers/lasso/restricted_lasso.h"

namespace pursuit {
namespace {

constexpr Index kSweepsRemembered = 5;
constexpr int kMostSweeps = 300;

class SparseLasso final : public RestrictedLasso {
 public:
  explicit SparseLasso(const Instance& instance)
      : b_(instance.b),
        columns_(*instance.A.AsSparse().lines),
        means_(instance.A.AsSparse().means),
        r_(instance.A.rows()),
        trial_r_(instance.A.rows()) {}

  bool Minimise(const Positions& set, std::span<const Coordinate> terms, View /*c*/,
                double accuracy, Span x, Span Ax) override {
    set_ = set;
    terms_ = terms;
    Vector values(std::ssize(set));
    for (Index i = 0; i < values.size(); ++i) values[i] = x[set[i]];
    Subtract(b_, Ax, r_);
    Matrix history = Matrix::Zero(values.size(), kSweepsRemembered + 1);
    for (int sweep = 0; sweep < kMostSweeps && !Interrupted(); ++sweep) {
      if (Sweep(values) <= accuracy) break;
      Copy(values, Column(history, sweep % history.cols()));
      if (sweep % history.cols() == kSweepsRemembered) Extrapolate(history, values);
    }
    for (Index i = 0; i < values.size(); ++i) x[set[i]] = values[i];
    Product(values, Ax);
    return true;
  }

 private:
  void Product(View values, Span image) const {
    Fill(0, image);
    for (Index i = 0; i < std::ssize(values); ++i) {
      if (values[i] != 0) columns_.AddTo(set_[i], values[i], image);
    }
    if (!means_.empty()) Center(image);
  }

  double Sweep(Span values) {
    double worst = 0;
    // A step on a centred column adds a constant to the residual, which waits for the sweep's end.
    // Until then r_, which had no mean, sums to this.
    double sum = 0;
    for (Index i = 0; i < std::ssize(values); ++i) {
      const double mean = means_.empty() ? 0 : means_[set_[i]];
      const double c = columns_.Dot(set_[i], r_) - mean * sum;
      const double best = terms_[i].Best(values[i], c);
      if (best == values[i]) continue;
      worst = std::max(worst, terms_[i].Error(values[i], c));
      columns_.AddTo(set_[i], values[i] - best, r_);
      sum += (values[i] - best) * mean * static_cast<double>(r_.size());
      values[i] = best;
    }
    if (!means_.empty()) Center(r_);
    return worst;
  }

  double Objective(View values, View r) const {
    double sum = Dot(r, r) / 2;
    for (Index i = 0; i < std::ssize(values); ++i) {
      sum +=
          std::abs(values[i]) * (terms_[i].threshold + terms_[i].ridge * std::abs(values[i]) / 2);
    }
    return sum;
  }

  // The mean of the last iterates whose weights make the mean of their moves shortest.
  void Extrapolate(const Matrix& history, Span values) {
    const auto later = history.rightCols(kSweepsRemembered);
    const Matrix moves = later - history.leftCols(kSweepsRemembered);
    using Small = Eigen::Matrix<double, kSweepsRemembered, kSweepsRemembered>;
    const Eigen::LDLT<Small> gram(moves.transpose().lazyProduct(moves));
    const Eigen::VectorXd weights = gram.solve(Eigen::VectorXd::Ones(kSweepsRemembered));
    Vector trial(history.rows());
    MatrixVector(1 / weights.sum(), later, Transpose::kNo, Part(weights, 0, weights.size()), 0,
                 trial);
    for (Index i = 0; i < trial.size(); ++i) {
      if (trial[i] * values[i] <= 0) trial[i] = 0;
    }
    Product(trial, trial_r_);
    Subtract(b_, trial_r_, trial_r_);
    if (Objective(trial, trial_r_) < Objective(values, r_)) {
      Copy(trial, values);
      std::swap(r_, trial_r_);
    }
  }

  View b_;
  const SparseLines& columns_;
  View means_;
  std::span<const Position> set_;
  std::span<const Coordinate> terms_;
  Vector r_;
  Vector trial_r_;
};

}  // namespace

std::unique_ptr<RestrictedLasso> MakeSparseLasso(const Instance& instance) {
  return std::make_unique<SparseLasso>(instance);
}

}  // namespace pursuit
