#include "core/linalg/column_span.h"

#include <cmath>
#include <limits>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/qr.h"

namespace pursuit {
namespace {

constexpr double kNearlyDependent = 1e-4;

// A plain QR serves for the columns that are this far apart. It spans them to ε over their
// distance.
double WellApart(const Matrix& B) { return B.size() * B.cols() <= Index{1} << 24 ? 0.1 : 1e-4; }

// A sum of products that carries its own rounding error along (Ogita, Rump and Oishi, "Accurate Sum
// and Dot Product").
class AccurateSum {
 public:
  void Add(double a, double b) {
    // A fused operation, so that the compiler cannot merge it into the sum below.
    const double product = std::fma(a, b, 0.0);
    const double sum = sum_ + product;
    const double part = sum - sum_;
    error_ += std::fma(a, b, -product) + ((sum_ - (sum - part)) + (product - part));
    sum_ = sum;
  }

  double value() const { return sum_ + error_; }

 private:
  double sum_ = 0;
  double error_ = 0;
};

double CompensatedDot(View u, View v) {
  AccurateSum sum;
  for (std::size_t i = 0; i < u.size(); ++i) sum.Add(u[i], v[i]);
  return sum.value();
}

}  // namespace

ColumnSpan::ColumnSpan(Matrix B, double noise, Vector errors)
    : B_(std::move(B)), scale_(B_.cols(), 1) {
  for (Index j = 0; j < B_.cols(); ++j) {
    const double length = Norm2(Column(B_, j));
    if (std::isnormal(length)) scale_[j] = std::ldexp(1.0, std::ilogb(length));
    Scale(1 / scale_[j], Column(B_, j), Column(B_, j));
    if (!errors.empty()) errors[j] /= scale_[j];
  }
  const PivotedQr qr(B_, WellApart(B_));
  rank_ = qr.rank();
  Q_ = qr.Basis(rank_);
  T_ = qr.Orthonormalizer();
  if (rank_ > 0) magnification_ = std::max(1.0, T_.colwise().norm().maxCoeff());
  // Columns that are products have several roundings each.
  if (noise > 0) magnification_ *= 4;
  Q_.conservativeResize(Eigen::NoChange, B_.cols());
  T_.conservativeResize(Eigen::NoChange, B_.cols());
  for (Index k = rank_; k < B_.cols() && rank_ < B_.rows(); ++k)
    Extend(qr.order()[k], noise, errors);
}

void ColumnSpan::Extend(Index j, double noise, View errors) {
  // t combines the columns into v, the part of column j that is outside the span so far.
  Vector v(Column(B_, j));
  Vector t(B_.cols());
  t[j] = 1;
  MatrixVector(-1, T_.leftCols(rank_), Transpose::kNo, Remove(v), 1, t);
  // If little is left, that v is mostly rounding. So it is taken again as B·t, in twice the
  // precision.
  std::vector<AccurateSum> sums(B_.rows());
  for (Index k = 0; k < B_.cols(); ++k) {
    for (Index i = 0; t[k] != 0 && i < B_.rows(); ++i) sums[i].Add(B_(i, k), t[k]);
  }
  std::ranges::transform(sums, v.begin(), &AccurateSum::value);
  MatrixVector(-1, T_.leftCols(rank_), Transpose::kNo, Remove(v), 1, t);

  const double distance = Norm2(v);
  double rounding = std::numeric_limits<double>::epsilon() * Norm2(t);
  for (Index k = 0; k < std::ssize(errors); ++k) rounding = std::hypot(rounding, t[k] * errors[k]);
  if (distance <= std::max(rounding, noise * Norm2(t))) {
    if (noise == 0 && distance > 1e-6 * rounding) rounded_ = j;
    return;
  }
  Scale(1 / distance, v, Column(Q_, rank_));
  Scale(1 / distance, t, Column(T_, rank_++));
  if (distance < kNearlyDependent) independence_ = std::min(independence_, distance);
}

Vector ColumnSpan::Remove(Span v) const {
  Vector total(rank_);
  Vector coordinates(rank_);
  // The second round removes the rounding of the first, which is large if little is left.
  for (int round = 0; round < 2 && rank_ > 0; ++round) {
    MatrixVector(1, basis(), Transpose::kYes, v, 0, coordinates);
    MatrixVector(-1, basis(), Transpose::kNo, coordinates, 1, v);
    AddScaled(1, coordinates, total);
  }
  return total;
}

Vector ColumnSpan::Combination(View coordinates) const {
  Vector w(B_.cols());
  if (rank_ > 0) MatrixVector(1, T_.leftCols(rank_), Transpose::kNo, coordinates, 0, w);
  for (Index j = 0; j < w.size(); ++j) w[j] /= scale_[j];
  return w;
}

double ColumnSpan::Match(View target, Span y) const {
  const double before = Norm2(y);
  Remove(y);
  if (Norm2(y) <= 8 * std::numeric_limits<double>::epsilon() * before) Fill(0, y);
  if (rank_ == 0) return 0;
  Vector scaled(target);
  for (Index j = 0; j < scaled.size(); ++j) scaled[j] /= scale_[j];
  Vector coordinates(rank_);
  MatrixVector(1, T_.leftCols(rank_), Transpose::kYes, scaled, 0, coordinates);
  MatrixVector(1, basis(), Transpose::kNo, coordinates, 1, y);
  return Uncertainty(y) + 2 * T_.leftCols(rank_).norm() * Norm2(scaled) / std::sqrt(B_.rows());
}

double ColumnSpan::Uncertainty(View y) const {
  return (2 + 2 * magnification_) * Norm2(y) / std::sqrt(B_.rows());
}

double ColumnSpan::AccurateDot(Index j, View y) const {
  return scale_[j] * CompensatedDot(Column(B_, j), y);
}

Vector ColumnSpan::DotsOutside(MatrixSpan columns, View y) const {
  Vector products(B_.cols());
  for (Index j = 0; j < B_.cols(); ++j) products[j] = CompensatedDot(Column(B_, j), y);
  Vector inside(rank_);
  if (rank_ > 0) MatrixVector(1, T_.leftCols(rank_), Transpose::kYes, products, 0, inside);
  Vector dots(columns.cols);
  for (Index k = 0; k < columns.cols; ++k) {
    dots[k] = CompensatedDot(columns.column(k), y);
    dots[k] -= Dot(Remove(columns.column(k)), inside);
  }
  return dots;
}

}  // namespace pursuit
