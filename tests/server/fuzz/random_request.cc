#include <array>
#include <cmath>
#include <vector>

#include "core/solve.h"
#include "tests/server/fuzz/chooser.h"
#include "tests/server/fuzz/random_operator.h"
#include "tests/server/fuzz/request_check.h"

namespace pursuit::server {
namespace {

using google::protobuf::FieldDescriptor;

// `sign` is −1 for a lower bound, which then seldom passes the upper one.
void ChooseBound(Chooser& choose, int n, double sign, v1::Array& bound) {
  for (int left = choose.OneIn(2) ? n : 1; left > 0; --left) {
    bound.add_values(sign * (choose.OneIn(5) ? INFINITY : (choose.Below(8) - 1) / 2.0));
  }
}

// A reflection, which is unitary.
void ChooseBasis(Chooser& choose, int n, v1::Array& basis) {
  std::vector<double> normal(n, 1);
  double square = 1;
  for (int i = 1; i < n; ++i) square += std::pow(normal[i] = choose.Tame(), 2);
  for (const int side : {n, n}) basis.add_shape(side);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j)
      basis.add_values((i == j ? 1 : 0) - 2 * normal[i] * normal[j] / square);
  }
}

template <typename Term>
void ChooseTransform(Chooser& choose, int n, Term& term) {
  term.set_kind(ChoosePriorKind(choose));
  term.clear_basis();
  term.clear_levels();
  if (term.kind() == v1::PRIOR_KIND_BASIS) ChooseBasis(choose, n, *term.mutable_basis());
  const bool has_levels =
      term.kind() >= v1::PRIOR_KIND_HAAR && term.kind() <= v1::PRIOR_KIND_FRAME_SYNTHESIS;
  if (has_levels && choose.OneIn(2)) term.set_levels(1 + choose.Below(3));
}

void ChooseSumAndBounds(Chooser& choose, int n, v1::Prior& prior) {
  const Shape shape = ChooseShape(choose, n);
  if (choose.OneIn(2)) prior.mutable_shape()->Assign(shape.begin(), shape.end());
  const auto settings = [&](auto& term) {
    ChooseTransform(choose, n, term);
    if (choose.OneIn(2)) term.set_weight(choose.Scale() * choose.Below(4));
    if (choose.OneIn(4)) term.add_axes(choose.Below(3) - 1);
  };
  settings(prior);
  for (int more = choose.Below(3); more > 0; --more) {
    v1::PriorTerm& term = *prior.add_plus();
    settings(term);
    if (choose.OneIn(5)) FillWhole(choose, n, 4, *term.mutable_weights());
    if (choose.OneIn(8)) FillWhole(choose, n, 3, *term.mutable_groups());
  }
  if (choose.OneIn(3)) ChooseBound(choose, n, -1, *prior.mutable_lower());
  if (choose.OneIn(3)) ChooseBound(choose, n, 1, *prior.mutable_upper());
}

void ChooseModel(Chooser& choose, v1::Model& model) {
  model.set_kind(static_cast<v1::ModelKind>(1 + choose.Below(6)));
  const double value = choose.Scale() * choose.Below(40) / 16;
  const bool other = choose.OneIn(2);
  switch (model.kind()) {
    case v1::MODEL_KIND_BPDN:
      if (choose.OneIn(8)) return model.set_estimate_sigma(true);
      return other ? model.set_sigma(value) : model.set_delta(value);
    case v1::MODEL_KIND_LASSO:
      return other ? model.set_mu_ratio(value) : model.set_mu(value);
    case v1::MODEL_KIND_L1L1:
      return model.set_nu(value);
    case v1::MODEL_KIND_BP_L1:
      return model.set_delta(value);
    case v1::MODEL_KIND_L1_BALL:
      return model.set_tau(value);
    default:
      return;
  }
}

// Makes the measurements fit the loss.
void ChooseLoss(Chooser& choose, int m, v1::Problem& problem) {
  v1::Loss& loss = *problem.mutable_model()->mutable_loss();
  problem.mutable_model()->set_intercept(choose.OneIn(2));
  loss.set_kind(static_cast<v1::LossKind>(1 + choose.Below(6)));
  if (choose.OneIn(3)) FillWhole(choose, m, 3, *loss.mutable_sample_weights());
  if (choose.OneIn(3)) Fill(choose, {choose.OneIn(2) ? m : 1}, *loss.mutable_offset());
  if (loss.kind() >= v1::LOSS_KIND_HUBER) return loss.set_parameter((1 + choose.Below(9)) / 10.0);
  for (double& value : *problem.mutable_rhs()->mutable_values())
    value = loss.kind() == v1::LOSS_KIND_LOGISTIC ? std::copysign(1, value) : std::abs(value);
}

// By reflection, so that it reaches fields that are added later.
void Damage(Chooser& choose, google::protobuf::Message& message) {
  const auto& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  const auto* type = message.GetDescriptor();
  const FieldDescriptor* field = fields.empty() || choose.OneIn(3)
                                     ? type->field(choose.Below(type->field_count()))
                                     : choose.From(fields);
  if (choose.OneIn(12)) return reflection.ClearField(&message, field);
  if (field->is_repeated()) {
    const int size = reflection.FieldSize(message, field);
    const bool append = size == 0 || choose.OneIn(4);
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      if (append) return reflection.AddDouble(&message, field, choose.WildReal());
      reflection.SetRepeatedDouble(&message, field, choose.Below(size), choose.WildReal());
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_INT64) {
      if (append) return reflection.AddInt64(&message, field, choose.WildInteger());
      reflection.SetRepeatedInt64(&message, field, choose.Below(size), choose.WildInteger());
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_INT32) {
      reflection.AddInt32(&message, field, static_cast<int>(choose.WildInteger()));
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE) {
      Damage(choose, append
                         ? *reflection.AddMessage(&message, field)
                         : *reflection.MutableRepeatedMessage(&message, field, choose.Below(size)));
    }
    return;
  }
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return Damage(choose, *reflection.MutableMessage(&message, field));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return reflection.SetDouble(&message, field, choose.WildReal());
    case FieldDescriptor::CPPTYPE_INT64:
      return reflection.SetInt64(&message, field, choose.WildInteger());
    case FieldDescriptor::CPPTYPE_UINT64:
      return reflection.SetUInt64(&message, field, choose.WildInteger());
    case FieldDescriptor::CPPTYPE_INT32:
      return reflection.SetInt32(&message, field, static_cast<int>(choose.WildInteger()));
    case FieldDescriptor::CPPTYPE_BOOL:
      return reflection.SetBool(&message, field, !reflection.GetBool(message, field));
    case FieldDescriptor::CPPTYPE_ENUM:
      return reflection.SetEnumValue(&message, field,
                                     choose.Below(field->enum_type()->value_count() + 1));
    case FieldDescriptor::CPPTYPE_STRING:
      return reflection.SetString(&message, field, std::string(8 * choose.Below(9), 'a'));
    default:
      return;
  }
}

v1::SolveRequest ChooseSolve(Chooser& choose) {
  v1::SolveRequest request;
  v1::Problem& problem = *request.mutable_problem();
  v1::Prior& prior = *problem.mutable_prior();
  v1::Options& options = *request.mutable_options();
  const int n = choose.From(std::array{8, 4, 1, 2, 3, 7, 16, 8, 12, 32});
  const int m = choose.OneIn(2) ? n * (choose.OneIn(4) ? 2 : 1) : 1 + choose.Below(7);

  ChooseModel(choose, *problem.mutable_model());
  if (choose.OneIn(2)) options.set_algorithm(choose.From(Methods()).name);
  if (choose.OneIn(6)) options.set_stop(static_cast<v1::StopRule>(choose.Below(4)));
  options.set_debias(choose.OneIn(8));
  options.set_reweight(choose.OneIn(8) ? 1 : 0);
  if (choose.OneIn(4)) ChooseTransform(choose, n, prior);
  if (choose.OneIn(4)) ChooseSumAndBounds(choose, n, prior);
  prior.set_nonneg(choose.OneIn(5));
  if (choose.OneIn(8)) prior.set_ridge(choose.Scale());
  if (choose.OneIn(5)) FillWhole(choose, n, 4, *prior.mutable_weights());
  if (choose.OneIn(8)) FillWhole(choose, n, 3, *prior.mutable_groups());
  const bool batch = choose.OneIn(6);
  prior.set_joint(batch && choose.OneIn(2));
  if (choose.OneIn(8)) Fill(choose, {n}, *options.mutable_warm_start());
  if (choose.OneIn(12)) Fill(choose, {m}, *options.mutable_warm_start_dual());
  Fill(choose, batch ? Shape{m, 2} : Shape{m}, *problem.mutable_rhs());
  ChooseOperator(choose, m, n, choose.From(std::array{0, 0, 0, 1, 2, 3}),
                 *problem.mutable_operator_());
  ShapeMeasurements(problem, batch);

  if (problem.model().kind() == v1::MODEL_KIND_LASSO && choose.OneIn(2))
    ChooseLoss(choose, m, problem);
  return request;
}

v1::SolvePathRequest ChoosePath(Chooser& choose) {
  v1::SolvePathRequest request;
  v1::Prior& prior = *request.mutable_prior();
  const int m = 2 + choose.Below(14);
  const int n = choose.From(std::array{8, 4, 1, 2, 3, 7, 16});
  // A job cross-validates ten points at a time.
  const int count = choose.OneIn(6) ? 12 : 1 + choose.Below(4);
  if (choose.OneIn(4)) {
    double mu = choose.Scale();
    for (int k = 0; k < count; ++k) request.mutable_mu()->add_values(mu /= 1 + choose.Below(3));
  } else {
    request.set_count(count);
    if (choose.OneIn(2)) request.set_min_ratio(choose.From(std::array{0.1, 1.0, 1e-9}));
  }
  request.set_standardize(choose.OneIn(3));
  request.set_return_duals(choose.OneIn(2));
  if (choose.OneIn(3)) {
    request.set_folds(2 + choose.Below(2));
    request.set_fold_seed(choose.Below(4));
  } else if (choose.OneIn(6)) {
    FillWhole(choose, m, 3, *request.mutable_fold_ids());
  }
  if (choose.OneIn(6)) request.mutable_options()->set_algorithm(choose.From(Methods()).name);
  if (choose.OneIn(4)) request.mutable_options()->set_threads(2);
  prior.set_nonneg(choose.OneIn(5));
  if (choose.OneIn(5)) prior.set_ridge(choose.Scale());
  if (choose.OneIn(5)) FillWhole(choose, n, 4, *prior.mutable_weights());
  if (choose.OneIn(8)) FillWhole(choose, n, 3, *prior.mutable_groups());
  if (choose.OneIn(6)) ChooseBound(choose, n, -1, *prior.mutable_lower());
  if (choose.OneIn(6)) ChooseBound(choose, n, 1, *prior.mutable_upper());

  v1::Problem problem;
  Fill(choose, {m}, *problem.mutable_rhs());
  if (choose.OneIn(4)) {
    ChooseOperator(choose, m, n, choose.Below(3), *problem.mutable_operator_());
    ShapeMeasurements(problem, false);
  } else {
    ChooseMatrix(choose, m, n, *problem.mutable_operator_());
  }
  if (choose.OneIn(2)) ChooseLoss(choose, m, problem);
  *request.mutable_operator_() = problem.operator_();
  *request.mutable_rhs() = problem.rhs();
  *request.mutable_loss() = problem.model().loss();
  request.set_intercept(choose.OneIn(2));
  return request;
}

template <typename Request>
Request ChooseAndDamage(std::string_view choices, Request (*make)(Chooser&)) {
  // The damage has choices of its own, so that a change to the problem leaves it alone.
  constexpr std::size_t kDamageChoices = 32;
  Chooser damage(choices.substr(0, kDamageChoices));
  Chooser choose(choices.substr(std::min(kDamageChoices, choices.size())));
  Request request = make(choose);
  for (int blows = damage.From(std::array{0, 0, 0, 1, 1, 2, 3}); blows > 0; --blows) {
    Damage(damage, request);
  }
  return request;
}

}  // namespace

v1::SolveRequest RandomRequest(std::string_view choices) {
  return ChooseAndDamage(choices, ChooseSolve);
}

v1::SolvePathRequest RandomPathRequest(std::string_view choices) {
  return ChooseAndDamage(choices, ChoosePath);
}

}  // namespace pursuit::server
