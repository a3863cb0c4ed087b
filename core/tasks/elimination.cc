#include "core/tasks/elimination.h"

#include <cmath>

#include "core/kernels/arithmetic.h"

namespace pursuit {

class Elimination::ComplementOperator final : public Operator {
 public:
  explicit ComplementOperator(const Elimination& owner)
      : Operator(owner.reflections_.rows() - owner.rank_, owner.reflections_.rows()),
        owner_(owner),
        scratch_(cols()) {}

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return static_cast<double>((2 * owner_.rank_ + 1) * cols()); }

 private:
  void DoApply(View x, Span y) const override {
    Copy(x, scratch_);
    DoApplyConsuming(scratch_, y);
  }
  void DoApplyConsuming(Span x, Span y) const override {
    owner_.Triangulate(x);
    Copy(x.last(rows()), y);
  }
  void DoAdjoint(View y, Span x) const override {
    Fill(0, x.first(owner_.rank_));
    Copy(y, x.last(rows()));
    for (Index k = owner_.rank_ - 1; k >= 0; --k) owner_.Reflect(k, x);
  }

  const Elimination& owner_;
  mutable Vector scratch_;
};

void Elimination::Reflect(Index k, Span v) const {
  const View normal = reflections_.column(k).subspan(k);
  AddScaled(-2 * Dot(normal, v.subspan(k)), normal, v.subspan(k));
}

void Elimination::Triangulate(Span v) const {
  for (Index k = 0; k < rank_; ++k) Reflect(k, v);
}

bool Elimination::Append(View column) {
  constexpr double kIndependence = 1e-9;
  const Span v = reflections_.column(rank_);
  Copy(column, v);
  Triangulate(v);
  const Span normal = v.subspan(rank_);
  const double length = Norm2(normal);
  if (!(length > kIndependence)) return false;
  Copy(v.first(rank_), R_.column(rank_));
  R_(rank_, rank_) = -std::copysign(length, normal[0]);
  normal[0] -= R_(rank_, rank_);
  Scale(1 / Norm2(normal), normal, normal);
  ++rank_;
  return true;
}

OperatorPtr Elimination::Complement() const { return std::make_shared<ComplementOperator>(*this); }

Vector Elimination::Coefficients(View v) const {
  Vector rotated(v);
  Triangulate(rotated);
  Vector w(View(rotated).first(rank_));
  for (Index k = rank_ - 1; k >= 0; --k) {
    w[k] /= R_(k, k);
    AddScaled(-w[k], R_.column(k).first(k), Span(w).first(k));
  }
  return w;
}

}  // namespace pursuit
