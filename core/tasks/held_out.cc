#include "core/tasks/held_out.h"

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/tasks/design.h"

namespace pursuit {

HeldOut::HeldOut(const Problem& problem, Positions rows)
    : problem_(problem),
      rows_(std::move(rows)),
      weights_(RowsOf(problem.model.loss.sample_weights, rows_, 1)),
      targets_(RowsOf(problem.rhs, rows_, 0)) {
  const LossSpec& spec = problem.model.loss;
  const LossEntry& entry = LossOf(spec.kind);
  const double greater = std::ranges::max(problem.rhs.values);
  for (Index i = 0; i < targets_.size(); ++i) {
    if (entry.data == LossEntry::Data::kLabels) targets_[i] = targets_[i] == greater ? 1 : 0;
    if (weights_[i] == 0) targets_[i] = 0;
  }
  if (entry.make != nullptr && !rows_.empty()) {
    const LossPtr loss = entry.make(spec.parameter.value_or(0));
    loss_ = std::make_shared<LossFit>(loss, targets_, weights_, false, 1);
    for (double& value : targets_) value = loss->Target(value);
  }
  Subtract(targets_, RowsOf(spec.offset, rows_, 0), targets_);
}

double HeldOut::weight() const { return SumAbs(weights_); }

double HeldOut::Error(View x, double intercept) const {
  if (weight() == 0) return 0;
  const auto* dense = std::get_if<DenseSpec>(&problem_.op);
  const auto* sparse = std::get_if<SparseSpec>(&problem_.op);
  const Index n = std::ssize(x);
  Positions support;
  for (Position j = 0; dense != nullptr && j < n; ++j) {
    if (x[j] != 0) support.push_back(j);
  }
  Vector residuals = targets_;
  double squares = 0;
  for (Index p = 0; p < residuals.size(); ++p) {
    const Index i = rows_[p];
    double residual = residuals[p] - intercept;
    if (dense != nullptr) {
      for (const Position j : support) residual -= EntryOf(*dense, i, j) * x[j];
    } else {
      for (Index k = sparse->row_starts[i]; k < sparse->row_starts[i + 1]; ++k)
        residual -= sparse->values.values[k] * x[sparse->index(k)];
    }
    residuals[p] = residual;
    squares += weights_[p] * residual * residual;
  }
  return (loss_ ? 2 * loss_->Value(residuals) : squares) / weight();
}

}  // namespace pursuit
