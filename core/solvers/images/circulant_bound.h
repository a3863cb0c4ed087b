#ifndef PURSUIT_CORE_SOLVERS_IMAGES_CIRCULANT_BOUND_H_
#define PURSUIT_CORE_SOLVERS_IMAGES_CIRCULANT_BOUND_H_

#include "core/kernels/archive.h"
#include "core/model/instance.h"

namespace pursuit {

// A convolution C on each plane of a signal, which stands for A*A. Its shape is that of A*A's
// response to a point. Nothing makes it an upper bound, so its user raises it where it falls short.
class CirculantBound {
 public:
  explicit CirculantBound(const Signal& signal);

  // Of its eigenvalues.
  double mean() const { return mean_; }

  // Prepares to invert the metric, with cyclic differences, plus penalty·C.
  void SetMetric(const Metric& metric, double penalty);
  // Multiplies C by somewhat more than this.
  void Raise(double factor);

  // Sets d to that inverse times `pull`, and returns d·Cd.
  double Solve(View pull, Span d);
  // √(v·Cv).
  double Length(View v);

  void Keep(Archive& archive) { archive(eigenvalues_, inverse_, metric_, penalty_); }

 private:
  // v·Cv for the v in spectra_.
  double Energy();

  ImageFourier fourier_;
  // One plane of a spectrum each.
  Vector eigenvalues_;
  Vector inverse_;
  Vector scratch_;
  Vector spectra_;
  double mean_ = 0;
  Metric metric_;
  double penalty_ = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_IMAGES_CIRCULANT_BOUND_H_
