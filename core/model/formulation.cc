#include "core/model/formulation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/basis_product.h"
#include "core/model/free_part.h"
#include "core/model/noise.h"
#include "core/model/prior_validation.h"
#include "core/model/response.h"
#include "core/model/spans.h"
#include "core/model/terms.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/checks.h"
#include "core/operators/transforms/priors.h"

namespace pursuit {
namespace {

FitPtr FitOf(ModelKind model, double parameter, const Norm& absolute) {
  switch (model) {
    case ModelKind::kBp:
    case ModelKind::kBpdn:
      return MakeBall(parameter, absolute);
    case ModelKind::kL1L1:
      return MakeAbsoluteLoss(parameter, absolute);
    case ModelKind::kBpL1:
      return MakeAbsoluteBall(parameter, absolute);
    default:
      return MakeSquares(model == ModelKind::kLasso ? parameter : 1, absolute);
  }
}

// For b = s·b̃ and A = a·Ã.
Units UnitsOf(ModelKind model, double s, double a) {
  if (model == ModelKind::kL1Ball) return {s / a, s, s * s, s / a, s * a};
  const double parameter = model == ModelKind::kLasso ? s * a : model == ModelKind::kL1L1 ? a : s;
  return {s / a, 1 / a, s / a, parameter};
}

// Names a matrix times a synthesis, or is empty if either has no name.
std::string NameInBasis(const std::string& id, const PriorSpec& prior, const Shape& shape) {
  if (id.empty() || (prior.basis.present() && prior.basis.id.empty())) return "";
  return absl::StrFormat("%s/%s/%d/%s/%s/%s", id, PriorOf(prior.kind).name,
                         prior.levels.value_or(0), ShapeText(shape), absl::StrJoin(prior.axes, "+"),
                         prior.basis.id);
}

void Divide(Span values, double divisor) {
  for (double& value : values) value /= divisor;
}

// Does nothing without factors.
void MultiplyPlanes(View factors, Span planes) {
  for (std::size_t first = 0; !factors.empty() && first < planes.size(); first += factors.size()) {
    const Span plane = planes.subspan(first, factors.size());
    Multiply(factors, plane, plane);
  }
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
      signal_(std::make_unique<Signal>(
          Signal{.grid = Grid(info.signal_shape), .planes = info.planes()})),
      absolute_(MakeAbsolute(info)),
      notes_(info.op.notes) {
  // Only the plain l1 norm ignores order.
  if (!info.is_separable || info.has_synthesis) RestoreInputOrder(info.op, built_);
  if (Response::IsNeeded(problem.model))
    response_ = std::make_shared<Response>(problem, info, built_);
  workspace_ = std::make_shared<Workspace>(cache, built_.id);
  A_ = signal_->sensing = Repeat(built_.op, info.planes() / (info.op.is_complex ? 2 : 1));
  signal_->workspace = workspace_;
  if (built_.spectrum.grid == signal_->grid) signal_->spectrum = built_.spectrum;
  terms_ = MakeTerms(problem, info, InputOrder());
  if (info.has_synthesis) AddSynthesis(cache);
  if (!problem.model.intercept) return;
  Vector means = response_->LengthsOfMeans();
  if (synthesis_) {
    // The intercept cancels the means of the signal's columns, however small their sum is.
    const Vector of_signal = std::exchange(means, Vector(synthesis_->cols()));
    synthesis_->Adjoint(of_signal, means);
    const Vector terms = UncancelledLengths(of_signal, *synthesis_);
    for (Index j = 0; j < means.size(); ++j) means[j] = std::max(std::abs(means[j]), terms[j]);
  }
  Vector& lengths = workspace_->Get<Cancellation>().lengths;
  if (lengths.empty()) lengths = Vector(means.size());
  for (Index j = 0; j < means.size(); ++j) lengths[j] = std::hypot(lengths[j], means[j]);
}

void Formulation::AddSynthesis(SetupCache* cache) {
  const PriorSpec& prior = problem_.prior;
  const Index op_planes = info_.op.is_complex ? 2 : 1;
  const Index basis_planes = prior.basis.is_complex ? 2 : 1;
  const OperatorPtr one =
      AdjointOf(PriorOf(prior.kind).analysis(TermsOf(prior).front(), info_.signal_shape));
  signal_->synthesis = synthesis_ = Repeat(one, info_.planes() / basis_planes);
  const Index planes = std::max(op_planes, basis_planes);
  OperatorPtr block =
      Compose(Repeat(built_.op, planes / op_planes), Repeat(one, planes / basis_planes));
  const bool multiplied_out = std::holds_alternative<DenseSpec>(problem_.op) && !info_.is_redundant;
  if (multiplied_out) {
    block = StoreProduct(*block, cache);
  } else {
    workspace_ = std::make_shared<Workspace>(cache, "");
  }
  A_ = Repeat(block, info_.planes() / planes);
  if (multiplied_out && info_.is_separable)
    *signal_ = {
        .sensing = A_, .grid = signal_->grid, .planes = info_.planes(), .workspace = workspace_};
}

OperatorPtr Formulation::StoreProduct(const Operator& block, SetupCache* cache) {
  Vector lengths = UncancelledLengths(A_->norms().columns, *synthesis_);
  const auto [stored, zeroed] = MultiplyOut(block, terms_.front().f->norm(), lengths);
  // Which columns become zero depends on the weights, and the name leaves those out.
  workspace_ = std::make_shared<Workspace>(
      cache, zeroed < 0 ? NameInBasis(built_.id, problem_.prior, info_.signal_shape) : "");
  workspace_->Get<Cancellation>().lengths = std::move(lengths);
  stored->ShareNorms(*workspace_);
  if (zeroed >= 0) {
    notes_.push_back(absl::StrFormat(
        "Coefficient %d has weight 0, and the matrix maps it to zero, to within rounding. It was "
        "taken to have no effect on the measurements.",
        zeroed % EntriesOf(info_.signal_shape)));
  }
  return stored;
}

EntryOrder Formulation::WeightOrder() const {
  return problem_.prior.groups.empty() ? InputOrder() : EntryOrder{};
}

ColumnRange Formulation::RangeOf(Index index) const {
  return {index, info_.joint ? info_.columns : 1, info_.columns, info_.is_complex};
}

double Formulation::ParameterFor(const Instance& instance, Index index, double data_scale,
                                 decltype(LargestMu)* largest_mu) const {
  const ModelSpec& model = problem_.model;
  const bool weighted = model.loss.sample_weights.present();
  if (model.estimate_sigma) {
    double sigma = 0;
    for (Index k = 0; k < RangeOf(index).count; ++k) {
      sigma = std::hypot(
          sigma,
          EstimateNoise(problem_.rhs, info_.op.output_shape, index + k, info_.op.mask).value_or(0));
    }
    return sigma / data_scale *
           std::sqrt(weighted ? response_->total_weight()
                              : static_cast<double>(info_.op.measurements));
  }
  // In a tree of operators, rows that were left out for being zero still count.
  const Index rows =
      info_.op.mask.present() ? info_.op.measurements : EntriesOf(info_.op.output_shape);
  const double weight = weighted ? response_->total_weight() : static_cast<double>(rows);
  if (model.sigma)
    return *model.sigma / data_scale *
           std::sqrt(weight * static_cast<double>(RangeOf(index).count));
  if (model.mu_ratio) {
    // If every μ gives zero, any will do.
    const double largest = largest_mu(instance, info_.is_separable);
    return *model.mu_ratio * (largest == 0 ? 1 : largest);
  }
  return model.delta.value_or(model.mu.value_or(model.nu.value_or(model.tau.value_or(0)))) /
         instance.units.parameter;
}

absl::Status Formulation::CheckDomain(const Instance& instance) const {
  const LossFit* loss = instance.fit->loss();
  if (loss == nullptr || loss->has_intercept() || !built_.op->IsMatrix()) return absl::OkStatus();
  Vector fixed = instance.b;
  const View lengths = A_->norms().rows;
  for (Index i = 0; i < fixed.size(); ++i) fixed[i] = lengths[i] == 0 ? fixed[i] : 0;
  if (loss->Violation(fixed) == 0) return absl::OkStatus();
  return Invalid(
      "model.loss.offset is the whole prediction where a row of the matrix is zero, and is outside "
      "the domain of %s there: change it, fit an intercept, or give those rows a weight of "
      "0",
      LossOf(problem_.model.loss.kind).name);
}

absl::Status Formulation::CheckParameter(const Instance& instance, double parameter) const {
  // The largest μ follows from a fit of the free part, which a cancel cuts short.
  if (problem_.model.mu_ratio && Cancelled() && FreePart(instance).present())
    return absl::CancelledError("stopped before mu was found");
  if (instance.fit->loss() != nullptr && std::isnan(parameter)) {
    return Invalid(
        "model.mu_ratio and a path's grid start from x = 0, where %s is infinite: give mu itself, "
        "an offset within its domain, or an intercept",
        LossOf(problem_.model.loss.kind).name);
  }
  const bool may_vanish = instance.fit->is_constraint();
  if (!(parameter < kWidestRatio && (may_vanish || parameter > 1 / kWidestRatio))) {
    return Invalid(
        "model's parameter is %.3g times the scale of the data, but it must be within "
        "a factor of %g of it",
        parameter, kWidestRatio);
  }
  return absl::OkStatus();
}

absl::StatusOr<Instance> Formulation::MakeInstance(Index index,
                                                   decltype(LargestMu)* largest_mu) const {
  const ModelKind model = problem_.model.kind;
  Vector b = response_
                 ? response_->Data(RangeOf(index))
                 : ReadPlanes(problem_.rhs, RangeOf(index), OutputOrder(), info_.op.measurements);
  // A loss sets the units of its predictions.
  const FitPtr loss =
      response_ && !response_->is_squares() ? response_->MakeFit(RangeOf(index), 1) : nullptr;
  const double largest = loss ? 1 : MaxAbs(b);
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
  // It gets its bounds last, so that they do not limit what the free part fits for mu_ratio.
  Instance instance{.A = *A_,
                    .b = std::move(b),
                    .fit = loss ? loss : FitOf(model, 1, absolute_),
                    .priors = terms_,
                    .workspace = workspace_,
                    .signal = signal_.get(),
                    .units = units,
                    .rounding = response_ ? response_->Rounding(RangeOf(index)) / data_scale : 0};
  PenaltyPtr& first = instance.priors.front().f;
  if (problem_.prior.ridge > 0)
    first = MakeElasticNet(first->norm(), problem_.prior.ridge * units.x);
  PURSUIT_RETURN_IF_ERROR(CheckDomain(instance));
  const double parameter = ParameterFor(instance, index, data_scale, largest_mu);
  PURSUIT_RETURN_IF_ERROR(CheckParameter(instance, parameter));
  if (model == ModelKind::kL1Ball) first = MakeNormBall(first->norm(), parameter);
  instance.fit = loss ? loss->loss()->WithMu(parameter) : FitOf(model, parameter, absolute_);
  if (info_.has_bounds)
    instance.bounds = std::make_shared<Box>(MakeBox(problem_.prior, info_, units.x));
  return instance;
}

double Formulation::Intercept(Index index, const Units& units, View x, double found) const {
  if (!problem_.model.intercept) return 0;
  Vector buffer;
  return response_->Intercept(index, found, x.empty() ? x : SignalOf(x, buffer),
                              units.x * built_.scale);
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
  if (response_) MultiplyPlanes(Reciprocals(response_->dual_factors()), dual);
  return dual;
}

View Formulation::SignalOf(View x, Vector& buffer) const {
  if (!synthesis_) return x;
  if (buffer.empty()) buffer = Vector::Uninitialized(synthesis_->rows());
  synthesis_->Apply(x, buffer);
  return buffer;
}

void Formulation::Clip(Span values, Index columns) const {
  for (Index i = 0; info_.has_bounds && i < std::ssize(values) / columns; ++i) {
    const auto [lower, upper] = BoundsAt(problem_.prior, i);
    for (double& value : Part(values, i, columns)) value = std::clamp(value, lower, upper);
  }
}

Array Formulation::WriteOneSignal(const Column& x) const {
  const bool is_complex = info_.signal_is_complex();
  const Index n = EntriesOf(info_.signal_shape);
  std::vector<double> values(n * (is_complex ? 2 : 1));
  Vector buffer;
  WritePlanes(SignalOf(x.values, buffer).first(n * (info_.is_complex ? 2 : 1)), x.scale,
              {.is_complex = info_.is_complex}, InputOrder(), is_complex, values);
  return Array::Own(info_.signal_shape, std::move(values), is_complex);
}

Array Formulation::WriteSignals(const std::vector<Column>& x) const {
  const bool is_complex = info_.signal_is_complex();
  const Shape shape = BatchShape(info_.signal_shape, info_.columns);
  Vector values(EntriesOf(shape) * (is_complex ? 2 : 1));
  Vector buffer;
  for (Index i = 0; i < std::ssize(x); ++i) {
    if (x[i].values.empty()) continue;
    WritePlanes(SignalOf(x[i].values, buffer), x[i].scale, RangeOf(i), InputOrder(), is_complex,
                values);
  }
  Clip(values, info_.columns);
  return OwnArray(shape, std::move(values), is_complex);
}

Array Formulation::WriteDuals(const std::vector<Column>& y) const {
  const Shape shape = BatchShape(info_.op.output_shape, info_.columns);
  Vector values(EntriesOf(shape) * (info_.is_complex ? 2 : 1));
  for (Index i = 0; i < std::ssize(y); ++i) {
    if (y[i].values.empty()) continue;
    Vector weighted(response_ ? y[i].values : View());
    if (response_) response_->RestoreDual(weighted);
    WritePlanes(response_ ? weighted : y[i].values, y[i].scale, RangeOf(i), OutputOrder(),
                info_.is_complex, values);
  }
  return OwnArray(shape, std::move(values), info_.is_complex);
}

Array Formulation::WriteWeights(const std::vector<Column>& weights) const {
  const Index count = std::ssize(weights);
  const Index groups = terms_.front().f->norm().groups();
  Vector values(groups * count, 1);
  for (Index i = 0; i < count; ++i) {
    WritePlanes(weights[i].values, 1, {i, 1, count}, WeightOrder(), false, values);
  }
  return OwnArray(BatchShape({groups}, count), std::move(values));
}

absl::Status CheckAnswer(std::initializer_list<View> parts) {
  if (std::ranges::none_of(parts, [](View part) { return std::isnan(CheckedMaxAbs(part)); }))
    return absl::OkStatus();
  return Invalid(
      "rhs and the operator have an answer beyond the range of float64: change their units");
}

}  // namespace pursuit
