#include "core/driver/stand_in.h"
#include "core/kernels/arithmetic.h"
#include "core/model/outliers.h"
#include "core/model/rounding.h"

namespace pursuit {
namespace {

// The origin is taken out if it leaves less than this much of b.
constexpr double kMostlyFitted = 0.25;
// A column is replaced if less than this much of it is outside the span of the free ones.
constexpr double kNearlySpanned = 1e-3;

// A with an orthonormal basis Q in place of its free columns, and with its part along Q taken from
// each column that is nearly all along Q. Then Ax = A'x' for the x that differs from x' only in
// its free entries, by the coefficients of Q·(those of x' − along·the replaced entries).
struct Orthogonalization {
  void Make(const Operator& original, const FreePart& free) {
    made = true;
    const ColumnSpan& span = *free.span();
    const MatrixView Q = span.basis();
    if (Q.cols == 0) return;
    Vector inside(original.cols());
    Vector products(original.cols());
    for (Index k = 0; k < Q.cols; ++k) {
      original.Adjoint(Q.column(k), products);
      AddSquares(1, products, inside);
    }
    for (const Position j : free.entries()) inside[j] = 0;
    const View lengths = original.norms().columns;
    for (Position j = 0; j < original.cols(); ++j) {
      if (inside[j] > (1 - kNearlySpanned * kNearlySpanned) * lengths[j] * lengths[j])
        replaced.push_back(j);
    }
    if (replaced.empty() && span.independence() == 1) return;
    const Index count = std::ssize(replaced);
    Positions which = replaced;
    which.insert(which.end(), free.entries().begin(), free.entries().end());
    if (original.rows() * std::ssize(which) > Index{1} << 23) return;
    Matrix columns = Matrix::Zero(original.rows(), std::ssize(which));
    if (count > 0) original.Columns(replaced, columns.leftCols(count));
    along.resize(Q.cols, count);
    for (Index k = 0; k < count; ++k) {
      const Span column = Column(columns, k);
      Copy(span.Remove(column), Column(along, k));
      if (Norm2(column) <= 8 * kEpsilon * lengths[replaced[k]]) Fill(0, column);
    }
    for (Index k = 0; k < Q.cols; ++k) Copy(Q.column(k), Column(columns, count + k));
    A = original.WithColumns(which, columns);
  }

  bool made = false;
  OperatorPtr A;  // Null if it would gain nothing.
  Positions replaced;
  Matrix along;
  std::shared_ptr<Workspace> workspace = std::make_shared<Workspace>();
};

// Solves for x − origin, whose data are the origin's residual, and on the orthogonalised operator
// if there is one.
class Centred final : public StandIn {
 public:
  Centred(const Instance& instance, const FreePart& free, const FreePart::Origin& origin,
          const Orthogonalization* orthogonal, MethodSetup setup, MakeMethod make)
      : original_(instance),
        free_(free),
        origin_(origin),
        orthogonal_(orthogonal),
        instance_{.A = orthogonal != nullptr ? *orthogonal->A : instance.A,
                  .b = origin.residual,
                  .fit = instance.fit,
                  .priors = instance.priors,
                  .workspace = orthogonal != nullptr ? orthogonal->workspace : instance.workspace,
                  .signal = orthogonal != nullptr ? nullptr : instance.signal,
                  .rounding = instance.rounding},
        x_(setup.x) {
    instance.A.Apply(origin.x, Scratch(image_, instance.A.rows()));
    instance_.rounding += 4 * kEpsilon * Norm2(image_);
    if (instance.bounds)
      instance_.bounds = std::make_shared<Box>(instance.bounds->Shifted(origin.x));
    if (!x_.empty()) {
      Subtract(x_, origin.x, x_);
      if (orthogonal != nullptr) Enter();
    }
    // A subgradient at a cold start is that of b itself.
    if (!setup.y_is_given || orthogonal != nullptr) {
      setup.y = setup.Aty = {};
      setup.y_is_given = false;
    }
    setup.x = x_;
    setup.Ax = {};
    method_ = MakeWinsorised(instance_, setup, make);
  }

  // The method's instance is a member, and must outlive it.
  ~Centred() override { method_ = nullptr; }

  Iterate Current() override {
    Iterate iterate = method_->Current();
    Copy(iterate.x, Scratch(x_, std::ssize(iterate.x)));
    if (orthogonal_ != nullptr) {
      Leave();
      iterate.Aty = {};
    }
    AddScaled(1, origin_.x, x_);
    if (original_.bounds) original_.Confine(x_);
    iterate.x = x_;
    // A method that reports no products has no use for the origin's.
    if (iterate.Ax.empty()) {
      image_ = {};
      return iterate;
    }
    if (image_.empty()) original_.A.Apply(origin_.x, Scratch(image_, original_.A.rows()));
    Combine(1, image_, 1, iterate.Ax, Scratch(Ax_, image_.size()));
    iterate.Ax = Ax_;
    return iterate;
  }

 private:
  // Adds sign·along·(the replaced entries of x_).
  void AddReplaced(double sign, Span coordinates) const {
    for (Index k = 0; k < orthogonal_->along.cols(); ++k) {
      AddScaled(sign * x_[orthogonal_->replaced[k]], Column(orthogonal_->along, k), coordinates);
    }
  }

  // Takes x_ to the variables of the orthogonalised operator, and back.
  void Enter() {
    Vector image = Vector::Uninitialized(original_.A.rows());
    original_.A.Apply(free_.Of(x_), image);
    Vector coordinates = free_.span()->Remove(image);
    AddReplaced(1, coordinates);
    const Positions& entries = free_.entries();
    for (Index k = 0; k < std::ssize(entries); ++k)
      x_[entries[k]] = k < coordinates.size() ? coordinates[k] : 0;
  }

  void Leave() {
    const Positions& entries = free_.entries();
    Vector coordinates(free_.span()->basis().cols);
    for (Index k = 0; k < coordinates.size(); ++k) coordinates[k] = x_[entries[k]];
    AddReplaced(-1, coordinates);
    const Vector values = free_.span()->Combination(coordinates);
    for (Index k = 0; k < values.size(); ++k) x_[entries[k]] = values[k];
  }

  const Instance& original_;
  const FreePart& free_;
  const FreePart::Origin& origin_;
  const Orthogonalization* orthogonal_;
  Instance instance_;
  Vector x_;
  Vector image_;  // Of the origin.
  Vector Ax_;
};

}  // namespace

MethodPtr MakeCentred(const Instance& instance, const FreePart& free,
                      const FreePart::Origin& origin, const MethodSetup& setup, MakeMethod make) {
  if (origin.x.empty()) return MakeWinsorised(instance, setup, make);
  Orthogonalization* orthogonal = nullptr;
  if (instance.A.IsMatrix() && !free.entries().empty() && free.span() != nullptr) {
    orthogonal = &instance.workspace->Get<Orthogonalization>();
    if (!orthogonal->made) orthogonal->Make(instance.A, free);
    if (!orthogonal->A) orthogonal = nullptr;
  }
  const Norm& moduli = instance.fit->absolute();
  const bool fitted =
      Norm2(origin.residual) < kMostlyFitted * Norm2(instance.b) ||
      (instance.fit->ignores_outliers() &&
       MedianModulus(moduli, origin.residual) < kMostlyFitted * MedianModulus(moduli, instance.b));
  if (!fitted && orthogonal == nullptr) return MakeWinsorised(instance, setup, make);
  return std::make_unique<Centred>(instance, free, origin, orthogonal, setup, make);
}

}  // namespace pursuit
