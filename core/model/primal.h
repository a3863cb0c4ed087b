#ifndef PURSUIT_CORE_MODEL_PRIMAL_H_
#define PURSUIT_CORE_MODEL_PRIMAL_H_

#include <optional>

#include "core/model/free_part.h"
#include "core/model/rounding.h"
#include "core/model/row_scale.h"

namespace pursuit {

struct PrimalFigures {
  double objective = 0;
  double violation = 0;
  // The least that the gap may be divided by.
  double floor = 0;
  // If outliers were pulled in for pulled_data(): the objective for those data.
  std::optional<double> pulled_objective;
  // How much of the gap or the violation is only a charge for rounding in Ax.
  double rounding = 0;
  double intercept = 0;  // If the fit has one. It has been taken from the residual.
};

// The half of the certificate that judges x.
class PrimalJudge {
 public:
  PrimalJudge(const Instance& instance, const FreePart& free);

  // Without `Ax` it takes the product itself. With `strict` it also checks the bounds, and charges
  // for the rounding in a product whose terms cancel.
  PrimalFigures Measure(View x, View Ax, bool strict);

  // Of the constraint on the residual r of x. Only the free part of x is read, if there is one.
  double ResidualViolation(View x, View r);

  // These are of the last x.
  View residual() const { return residual_; }
  View pulled_data() const { return pulled_; }

  const RowScale& row_scale() const { return rows_; }

 private:
  bool has_free_part() const { return free_.present() || !is_free_.empty(); }
  // The constraint's violation by r, relative to `data`. A size of `allowance` times that of b is
  // taken for rounding, and does not count.
  double Violation(View r, View data, double allowance);
  // The larger of those relative to b and to `data`.
  double Violation(View r, View data);
  // The objective and the violation for residual_.
  void Evaluate(double penalty, View data, PrimalFigures& figures);
  // Judges x again with far outliers cut to a moderate size, since their share of the objective or
  // of the bound would hide an error in the rest.
  void PullInOutliers(double penalty, View Ax, View data, PrimalFigures& figures);
  // b less what the unpenalised part fits. It may be in `buffer`.
  View PenalisedData(View x, Vector& buffer) const;
  // Moves residual_ outwards by the rounding in Ax, if that matters beside data of this length.
  // Returns whether it did.
  bool AddRounding(View x, double data);
  bool IsConfined(View x) const;

  const Instance& instance_;
  const FreePart& free_;
  Vector is_free_;  // 1 for each entry of weight 0, if bounds keep those out of `free_`.
  const Operator* matrix_ = nullptr;  // The one whose rows an equality is scaled by.
  RowScale rows_;
  double data_;  // ‖b‖₂.
  bool ignores_outliers_;
  // The free part may fit most measurements exactly, and their median is then rounding.
  double least_median_ = 0;
  Vector unfitted_;  // b less its least-squares fit by the free part, if that is explicit.
  Vector residual_;
  Vector pulled_;
  Vector scratch_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_PRIMAL_H_
