#include "core/model/response.h"

#include <algorithm>

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/model/outliers.h"
#include "core/model/rounding.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/matrices/centered.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {
namespace {

// A column whose mean is this much of its square, and so 100 times its spread, would lose digits
// if it were centred inside each product.
constexpr double kMostlyMean = 1 - 1e-4;
// So would one with this much, if it is so many times longer than most.
constexpr double kMuchMean = 0.25;
constexpr double kLong = 1e4;
// One with less is centred already.
constexpr double kNoMean = 1e-30;

Vector Repeated(View v, Index copies) {
  Vector all = Vector::Uninitialized(copies * std::ssize(v));
  for (Index k = 0; k < copies; ++k) Copy(v, Part(all, k, std::ssize(v)));
  return all;
}

// Exact if v is constant where it has weight.
double WeightedMean(View v, View weights) {
  const double origin = v[std::ranges::max_element(weights) - weights.begin()];
  double sum = 0;
  for (std::size_t i = 0; i < v.size(); ++i) sum += weights[i] * (v[i] - origin);
  return origin + sum / SumAbs(weights);
}

double Median(View v, View weights) {
  std::vector<double> values;
  for (std::size_t i = 0; i < v.size(); ++i) {
    if (weights[i] > 0) values.push_back(v[i]);
  }
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

Vector Roots(Vector v) {
  for (double& value : v) value = std::sqrt(value);
  return v;
}

}  // namespace

bool Response::IsNeeded(const ModelSpec& model) {
  return model.loss.kind != LossKind::kSquared || model.loss.sample_weights.present() ||
         model.loss.offset.present() || model.intercept;
}

Response::Response(const Problem& problem, const ProblemInfo& info, BuiltOperator& built)
    : problem_(problem), m_(info.op.measurements), order_(built.output_order), weights_(m_, 1) {
  const LossSpec& spec = problem.model.loss;
  const LossEntry& entry = LossOf(spec.kind);
  if (entry.make != nullptr) loss_ = entry.make(spec.parameter.value_or(0));
  if (info.has_loss && !loss_) loss_ = MakeSquaredLoss();
  if (spec.sample_weights.present()) weights_ = ReadPlanes(spec.sample_weights, {}, {order_}, m_);
  if (entry.data == LossEntry::Data::kLabels) {
    positive_label_ =
        std::ranges::max(ReadPlanes(problem.rhs, {0, info.columns, info.columns}, {order_}, m_));
  }
  if (is_squares() && spec.sample_weights.present()) root_ = Roots(weights_);

  const OperatorPtr original = built.op;
  if (problem.model.intercept) {
    for (Index k = 0; k < info.columns; ++k) {
      const Vector b = Targets({k, 1, info.columns});
      centres_.push_back(is_squares() ? WeightedMean(b, weights_) : Median(b, weights_));
    }
    CentreColumns(built);
  } else if (!root_.empty()) {
    built.op = Rescale(*original, Repeated(root_, original->rows() / m_), {});
  }
  if (built.op == original) return;
  parts_.push_back(original);
  built.id.clear();
  built.spectrum = {};
}

OperatorPtr Response::SubtractMeans(const Operator& A, Positions which) {
  const bool dense = std::holds_alternative<DenseSpec>(problem_.op);
  if (dense) which = Counting(A.cols());
  Matrix columns = UninitializedMatrix(m_, std::ssize(which));
  A.Columns(which, columns);
  for (Index k = 0; k < columns.cols(); ++k) {
    means_[which[k]] = WeightedMean(Column(columns, k), weights_);
    columns.col(k).array() -= means_[which[k]];
  }
  return dense ? MakeDense(std::move(columns)) : A.WithColumns(which, columns);
}

void Response::CentreColumns(BuiltOperator& built) {
  const Operator& A = *built.op;
  const bool weighted = problem_.model.loss.sample_weights.present();
  means_ = Vector(A.cols());
  Positions heavy;
  bool centred = false;
  Vector sums;
  if (std::holds_alternative<DenseSpec>(problem_.op) ||
      std::holds_alternative<SparseSpec>(problem_.op)) {
    const Vector lengths = weighted ? A.MeasureNorms(Roots(weights_)).columns : A.norms().columns;
    const double total = total_weight();
    sums = Vector::Uninitialized(A.cols());
    A.Adjoint(weights_, sums);
    centred = !weighted;
    const double typical = MedianModulus(Norm({A.cols()}), lengths);
    for (Position j = 0; j < A.cols(); ++j) {
      const double share = lengths[j] > 0 ? std::pow(sums[j] / lengths[j], 2) / total : 0;
      if (share > (lengths[j] > kLong * typical ? kMuchMean : kMostlyMean)) heavy.push_back(j);
      centred = centred && share < kNoMean;
    }
  }
  if (!heavy.empty()) built.op = SubtractMeans(A, heavy);
  if (!is_squares() || centred) return;
  parts_.push_back(built.op);
  if (weighted) parts_.push_back(Rescale(*built.op, root_, {}));
  if (!heavy.empty()) sums = {};
  Scale(1 / total_weight(), sums, sums);
  const auto projected = std::make_shared<CenteredOperator>(*parts_.back(), root_, std::move(sums));
  AddScaled(1, projected->means(), means_);
  built.op = projected;
}

double Response::total_weight() const { return SumAbs(weights_); }

Vector Response::LengthsOfMeans() const {
  Vector lengths = means_;
  Scale(std::sqrt(is_squares() ? total_weight() : static_cast<double>(m_)), lengths, lengths);
  return lengths;
}

double Response::Rounding(const ColumnRange& range) const {
  if (!is_squares() || !(problem_.model.intercept || problem_.model.loss.offset.present()))
    return 0;
  Vector b = Measurements(range);
  if (!root_.empty()) Multiply(b, Repeated(root_, b.size() / m_), b);
  return 4 * kEpsilon * Norm2(b);
}

void Response::RestoreDual(Span y) const {
  // Nearly dependent free columns magnify what rounding left of their means.
  if (is_squares() && !centres_.empty() && !y.empty()) Center(y, root_);
  if (!root_.empty()) Multiply(y, Repeated(root_, std::ssize(y) / m_), y);
}

Vector Response::Measurements(const ColumnRange& range) const {
  Vector b = ReadPlanes(problem_.rhs, range, {order_}, m_);
  for (Index i = 0; i < b.size(); ++i) {
    if (positive_label_) b[i] = b[i] == *positive_label_ ? 1 : 0;
    if (weights_[i % m_] == 0) b[i] = 0;
  }
  return b;
}

Vector Response::Targets(const ColumnRange& range) const {
  Vector b = Measurements(range);
  for (double& value : b) value = is_squares() ? value : loss_->Target(value);
  const Array& offset = problem_.model.loss.offset;
  if (!offset.present()) return b;
  const ColumnRange one{.is_complex = range.is_complex};
  if (offset.size() == 1) {
    const Vector parts = ReadPlanes(offset, one, {}, 1);
    for (Index i = 0; i < b.size(); ++i) b[i] -= parts[i / m_ % parts.size()];
  } else if (offset.size() == problem_.rhs.size()) {
    Subtract(b, ReadPlanes(offset, range, {order_}, m_), b);
  } else {
    Subtract(b, Repeated(ReadPlanes(offset, one, {order_}, m_), range.count), b);
  }
  return b;
}

Vector Response::Data(const ColumnRange& range) const {
  Vector b = Targets(range);
  const double centre = centres_.empty() ? 0 : centres_[range.first];
  for (Index i = 0; i < b.size(); ++i) b[i] = weights_[i % m_] > 0 ? b[i] - centre : 0;
  if (!root_.empty()) Multiply(b, Repeated(root_, b.size() / m_), b);
  // The mean that was taken out was rounded.
  if (is_squares() && !centres_.empty()) Center(b, root_);
  return b;
}

FitPtr Response::MakeFit(const ColumnRange& range, double mu) const {
  return std::make_shared<LossFit>(loss_, Measurements(range), Repeated(weights_, range.count),
                                   problem_.model.intercept, mu);
}

double Response::Intercept(Index column, double found, View signal, double unit) const {
  if (centres_.empty()) return 0;
  return centres_[column] + found - (signal.empty() ? 0 : unit * Dot(means_, signal));
}

}  // namespace pursuit
