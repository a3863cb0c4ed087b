#include "core/model/formulation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/model/noise.h"
#include "core/model/priors.h"
#include "core/operators/checks.h"
#include "core/operators/composite.h"
#include "core/operators/dense.h"

namespace pursuit {
namespace {

FitKind FitOf(ModelKind model) {
  switch (model) {
    case ModelKind::kBp:
    case ModelKind::kBpdn:
      return FitKind::kBall;
    case ModelKind::kL1L1:
      return FitKind::kAbsolute;
    case ModelKind::kBpL1:
      return FitKind::kAbsoluteBall;
    default:
      return FitKind::kQuadratic;
  }
}

// For b = s·b̃ and A = a·Ã.
Units UnitsOf(ModelKind model, double s, double a) {
  if (model == ModelKind::kL1Ball) return {s / a, s, s * s, s / a, s * a};
  const double parameter = model == ModelKind::kLasso ? s * a : model == ModelKind::kL1L1 ? a : s;
  return {s / a, 1 / a, s / a, parameter};
}

// Names a matrix times a synthesis, or is empty if either has no name.
std::string NameInBasis(const Array& matrix, const PriorSpec& prior, const Shape& shape) {
  if (matrix.id.empty() || (prior.basis.present() && prior.basis.id.empty())) return "";
  return absl::StrFormat("%s/%s/%d/%s/%s", matrix.id, PriorOf(prior.kind).name,
                         prior.levels.value_or(0), ShapeText(shape), prior.basis.id);
}

void Divide(Span values, double divisor) {
  for (double& value : values) value /= divisor;
}

}  // namespace

absl::StatusOr<Formulation> Formulation::Make(const Problem& problem, const ProblemInfo& info,
                                              SetupCache* cache) {
  absl::StatusOr<BuiltOperator> built = BuildOperator(problem.op, info.op, cache);
  if (!built.ok()) return built.status();
  return Formulation(problem, info, *std::move(built), cache);
}

Formulation::Formulation(const Problem& problem, const ProblemInfo& info, BuiltOperator built,
                         SetupCache* cache)
    : problem_(problem),
      info_(info),
      built_(std::move(built)),
      A_(Repeat(built_.op, info.planes() / (info.op.is_complex ? 2 : 1))),
      structure_(std::make_unique<Structure>(
          Structure{.sensing = A_,
                    .spectrum = built_.spectrum,
                    .is_gradient = PriorOf(problem.prior.kind).form == PriorForm::kGradient,
                    .nonneg = problem.prior.nonneg && info.has_field,
                    .grid = Grid::Of(info.signal_shape),
                    .planes = info.planes(),
                    .is_complex = info.is_complex})),
      norm_(MakeNorm()),
      absolute_(MakeAbsolute()) {
  if (problem.prior.kind != PriorKind::kL1) AddTransform(cache);
}

void Formulation::AddTransform(SetupCache* cache) {
  const PriorSpec& prior = problem_.prior;
  const Index op_planes = info_.op.is_complex ? 2 : 1;
  const Index basis_planes = prior.basis.is_complex ? 2 : 1;
  OperatorPtr sensing = built_.op;
  if (!built_.input_order.empty()) {
    const Index n = std::ssize(built_.input_order);
    OperatorPtr reorder = Transpose(Pick(n, std::exchange(built_.input_order, {})), true);
    sensing = Compose(sensing, Repeat(std::move(reorder), op_planes));
  }
  A_ = structure_->sensing = Repeat(sensing, info_.planes() / op_planes);
  const OperatorPtr analysis = PriorOf(prior.kind).analysis(prior, info_.signal_shape);
  if (IsAnalysis(prior)) {
    structure_->analysis = Repeat(analysis, info_.planes() / basis_planes);
    return;
  }

  const OperatorPtr one = Transpose(analysis, true);
  synthesis_ = Repeat(one, info_.planes() / basis_planes);
  const Index planes = std::max(op_planes, basis_planes);
  OperatorPtr block =
      Compose(Repeat(sensing, planes / op_planes), Repeat(one, planes / basis_planes));
  const auto* dense = std::get_if<DenseSpec>(&problem_.op);
  if (dense == nullptr || IsSynthesisFrame()) {
    A_ = Repeat(block, info_.planes() / planes);
    structure_->synthesis = synthesis_;
    return;
  }
  block = MakeDense(*block);
  block->ShareSetup(cache, NameInBasis(dense->matrix, prior, info_.signal_shape));
  A_ = structure_->sensing = Repeat(block, info_.planes() / planes);
}

bool Formulation::IsSynthesisFrame() const {
  return PriorOf(problem_.prior.kind).form == PriorForm::kSynthesis;
}

EntryOrder Formulation::WeightOrder() const {
  const PriorSpec& prior = problem_.prior;
  return prior.groups.empty() && prior.kind == PriorKind::kL1 ? InputOrder() : EntryOrder{};
}

Norm Formulation::MakeNorm() const {
  const PriorSpec& prior = problem_.prior;
  Vector weights;
  if (prior.weights.present()) {
    weights = ReadPlanes(prior.weights, {}, WeightOrder(), prior.weights.size());
  }
  std::vector<Index> numbers = prior.groups;
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  Positions group_of(prior.groups.size());
  const bool reordered = prior.kind == PriorKind::kL1 && !built_.input_order.empty();
  for (Index j = 0; j < std::ssize(group_of); ++j) {
    group_of[reordered ? built_.input_order[j] : j] =
        static_cast<Position>(std::ranges::lower_bound(numbers, prior.groups[j]) - numbers.begin());
  }
  const Index n = EntriesOf(info_.signal_shape);
  const Norm::Layout layout = structure_->is_gradient
                                  ? Norm::Layout{n, 2 * info_.planes()}
                                  : Norm::Layout{info_.bands * n, info_.planes(), info_.is_complex,
                                                 prior.nonneg && !info_.has_field};
  return Norm(layout, std::move(weights), std::move(group_of));
}

Norm Formulation::MakeAbsolute() const {
  const Index m = info_.op.measurements;
  if (!info_.is_complex) return Norm({.entries = m * info_.planes()});
  if (info_.planes() == 2) return Norm({m, 2, true});
  Positions group_of(m * info_.planes());
  for (Index i = 0; i < std::ssize(group_of); ++i) {
    group_of[i] = static_cast<Position>(i / (2 * m) * m + i % m);
  }
  return Norm({.entries = m * info_.planes()}, {}, std::move(group_of));
}

ColumnRange Formulation::RangeOf(Index index) const {
  return {index, info_.joint ? info_.columns : 1, info_.columns, info_.is_complex};
}

double Formulation::ParameterFor(const Instance& instance, Index index, double data_scale) const {
  const ModelSpec& model = problem_.model;
  if (model.estimate_sigma) {
    double sigma = 0;
    for (Index k = 0; k < RangeOf(index).count; ++k) {
      sigma = std::hypot(
          sigma,
          EstimateNoise(problem_.rhs, info_.op.output_shape, index + k, info_.op.mask).value_or(0));
    }
    return sigma / data_scale * std::sqrt(info_.op.measurements);
  }
  if (model.sigma) return *model.sigma / data_scale * std::sqrt(instance.measurements());
  if (model.mu_ratio) {
    // If every μ gives zero, any will do.
    const double largest = LargestMu(instance.A, instance.b, instance.penalty);
    return *model.mu_ratio * (largest > 0 ? largest : 1);
  }
  return model.delta.value_or(model.mu.value_or(model.nu.value_or(model.tau.value_or(0)))) /
         instance.units.parameter;
}

absl::StatusOr<Instance> Formulation::MakeInstance(Index index) const {
  const ModelKind model = problem_.model.kind;
  Vector b = ReadPlanes(problem_.rhs, RangeOf(index), OutputOrder(), info_.op.measurements);
  const double largest = MaxAbs(b);
  const double data_scale = largest > 0 ? std::ldexp(1.0, std::ilogb(largest)) : 1;
  Divide(b, data_scale);
  const Units units = UnitsOf(model, data_scale, built_.scale);
  if (!std::isnormal(units.x) || !std::isnormal(units.objective) ||
      !std::isnormal(units.parameter)) {
    return Invalid(
        "rhs has entries near %.3g and the operator near %.3g, which takes the answer out of the "
        "range of float64: change their units",
        data_scale, built_.scale);
  }
  Instance instance{model,
                    *A_,
                    std::move(b),
                    Penalty(norm_, problem_.prior.ridge * units.x),
                    Fit(FitOf(model), 1, absolute_),
                    units,
                    structure_.get()};
  const double parameter = ParameterFor(instance, index, data_scale);
  const bool may_vanish = instance.fit.is_constraint();
  if (!(parameter < kWidestRatio && (may_vanish || parameter > 1 / kWidestRatio))) {
    return Invalid(
        "model's parameter is %.3g times the scale of the data, but it must be within "
        "a factor of %g of it",
        parameter, kWidestRatio);
  }
  if (model == ModelKind::kL1Ball) {
    instance.penalty = Penalty(norm_, 0, parameter);
  } else {
    instance.fit = Fit(FitOf(model), parameter, absolute_);
  }
  return instance;
}

Vector Formulation::ReadSignal(const Array& x, Index index, const Units& units) const {
  Vector signal = ReadPlanes(x, RangeOf(index), InputOrder(), EntriesOf(info_.signal_shape));
  Divide(signal, units.x);
  if (!synthesis_) return signal;
  Vector coefficients(synthesis_->cols());
  synthesis_->Adjoint(signal, coefficients);
  return coefficients;
}

Vector Formulation::ReadDual(const Array& y, Index index, const Units& units) const {
  Vector dual = ReadPlanes(y, RangeOf(index), OutputOrder(), info_.op.measurements);
  Divide(dual, units.y);
  return dual;
}

View Formulation::SignalOf(View x, Vector& buffer) const {
  if (!synthesis_) return x;
  if (buffer.empty()) buffer = Vector::Uninitialized(synthesis_->rows());
  synthesis_->Apply(x, buffer);
  structure_->ClipSignal(buffer);  // Of rounding.
  return buffer;
}

Array Formulation::WriteOneSignal(const Column& x) const {
  const bool is_complex = info_.is_complex && !problem_.prior.nonneg;
  const Index n = EntriesOf(info_.signal_shape);
  std::vector<double> values(n * (is_complex ? 2 : 1));
  Vector buffer;
  WritePlanes(SignalOf(x.values, buffer).first(n * (info_.is_complex ? 2 : 1)), x.scale,
              {.is_complex = info_.is_complex}, InputOrder(), is_complex, values);
  return Array::Own(info_.signal_shape, std::move(values), is_complex);
}

Array Formulation::WriteSignals(const std::vector<Column>& x) const {
  const bool is_complex = info_.is_complex && !problem_.prior.nonneg;
  const Shape shape = BatchShape(info_.signal_shape, info_.columns);
  std::vector<double> values = LargeVector<double>(EntriesOf(shape) * (is_complex ? 2 : 1));
  Vector buffer;
  for (Index i = 0; i < std::ssize(x); ++i) {
    if (x[i].values.empty()) continue;
    WritePlanes(SignalOf(x[i].values, buffer), x[i].scale, RangeOf(i), InputOrder(), is_complex,
                values);
  }
  return Array::Own(shape, std::move(values), is_complex);
}

Array Formulation::WriteDuals(const std::vector<Column>& y) const {
  const Shape shape = BatchShape(info_.op.output_shape, info_.columns);
  std::vector<double> values = LargeVector<double>(EntriesOf(shape) * (info_.is_complex ? 2 : 1));
  for (Index i = 0; i < std::ssize(y); ++i) {
    WritePlanes(y[i].values, y[i].scale, RangeOf(i), OutputOrder(), info_.is_complex, values);
  }
  return Array::Own(shape, std::move(values), info_.is_complex);
}

Array Formulation::WriteWeights(const std::vector<Column>& weights) const {
  const Index count = std::ssize(weights);
  std::vector<double> values(norm_.groups() * count, 1);
  for (Index i = 0; i < count; ++i) {
    WritePlanes(weights[i].values, 1, {i, 1, count}, WeightOrder(), false, values);
  }
  return Array::Own(BatchShape({norm_.groups()}, count), std::move(values));
}

absl::Status CheckAnswer(std::initializer_list<View> parts) {
  if (std::ranges::none_of(parts, [](View part) { return std::isnan(CheckedMaxAbs(part)); }))
    return absl::OkStatus();
  return Invalid(
      "rhs and the operator have an answer beyond the range of float64: change their units");
}

double LargestMu(const Operator& A, View b, const Penalty& penalty) {
  Vector residual(b);
  if (penalty.has_free_entries()) residual = FitLeastSquares(A, b, penalty.FreeEntries()).residual;
  Vector z = Vector::Uninitialized(A.cols());
  A.Adjoint(residual, z);
  return penalty.norm().Reach(z);
}

}  // namespace pursuit
