// The loss ℓ(b, t) of one measurement b and its prediction t. LossFit adds the weights, the
// intercept and μ.

#ifndef PURSUIT_CORE_FUNCTIONS_LOSSES_LOSS_H_
#define PURSUIT_CORE_FUNCTIONS_LOSSES_LOSS_H_

#include <array>
#include <cmath>
#include <memory>
#include <optional>

#include "core/api/problem.h"
#include "core/kernels/vector.h"

namespace pursuit {

// A convex function of the residual r = Target(b) − t, which is never negative.
class Loss {
 public:
  // The most measurements that one call takes.
  static constexpr Index kBlock = 256;
  using Block = std::array<double, kBlock>;

  struct Range {
    double lower;
    double upper;
  };
  struct Proximal {
    double r;
    double derivative;
  };

  virtual ~Loss() = default;

  // A prediction that suits b, and the best one if there is one. Methods take their scale from it.
  virtual double Target(double b) const { return b; }
  // The slopes in r that it can have, which are the domain of its conjugate. They include 0.
  virtual Range Slopes(double b) const = 0;

  // These give finite values for any r, even where Excess is not 0.
  virtual void Values(View b, View r, Span out) const = 0;
  virtual void Derivatives(View b, View r, Span slopes, Span curvatures) const = 0;
  // For slopes u within their range.
  virtual void Conjugates(View b, View u, Span out) const = 0;
  // The r that minimises step·ℓ + (r − u)²/2, and its derivative in u.
  virtual Proximal Prox(double b, double u, double step) const = 0;

  // The furthest that an r lies outside the domain. Infinite where Values falls short of the truth.
  virtual double Excess(View /*b*/, View /*r*/) const { return 0; }

  // Otherwise it is linear on each side of r = 0.
  virtual bool is_smooth() const { return true; }
  // If it is linear wherever |r| is beyond this.
  virtual std::optional<double> linear_beyond() const { return std::nullopt; }
};

using LossPtr = std::shared_ptr<const Loss>;

// A row of the table of losses.
struct LossEntry {
  // Labels reach the loss as 0 and 1.
  enum class Data { kReal, kLabels, kCounts };

  LossKind kind;
  const char* name;
  Data data;
  // Null for squares, which have a Fit and methods of their own.
  LossPtr (*make)(double parameter);
  // If it has a parameter: what that is, and the open range that it lies in.
  const char* parameter = nullptr;
  Loss::Range range = {};
};

const LossEntry& LossOf(LossKind kind);

LossPtr MakeLogistic(double /*unused*/);
LossPtr MakePoisson(double /*unused*/);
LossPtr MakeCounts(double /*unused*/);
LossPtr MakeHuber(double threshold);
LossPtr MakeQuantile(double quantile);
// r²/2 as a Loss, for data of at most 1e30 in size.
LossPtr MakeSquaredLoss();

}  // namespace pursuit

#endif  // PURSUIT_CORE_FUNCTIONS_LOSSES_LOSS_H_
