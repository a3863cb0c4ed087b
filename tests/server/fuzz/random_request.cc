#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "core/solve.h"
#include "tests/server/fuzz/request_check.h"

namespace pursuit::server {
namespace {

using google::protobuf::FieldDescriptor;

// Reads the input as a run of choices. Past its end, every choice is the first.
class Chooser {
 public:
  explicit Chooser(std::string_view bytes) : bytes_(bytes) {}

  int Below(int count) {
    if (bytes_.empty()) return 0;
    const int byte = static_cast<unsigned char>(bytes_[0]);
    bytes_.remove_prefix(1);
    return byte % count;
  }
  bool OneIn(int count) { return Below(count) == count - 1; }
  template <typename List>
  auto From(const List& list) {
    return list[Below(static_cast<int>(list.size()))];
  }

  // Small whole numbers make ties, zeros and dependent columns common.
  double Tame() { return OneIn(2) ? Below(5) - 2 : (Below(256) - 128) / 37.0; }
  double Scale() { return From(std::array{1.0, 1.0, 1.0, 1.0, 1e-8, 1e8, 1e-3, 1e3}); }
  double WildReal() {
    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    return From(std::array{0.0, -0.0, 1.0, -1.0, 0.5, 7.0, 1e-30, 1e30, 1e-160, 1e160, 5e-324,
                           1.7e308, kInfinity, -kInfinity, std::nan("")});
  }
  Index WildInteger() {
    if (OneIn(2)) return Below(20) - 2;
    return From(std::array<Index, 6>{1 << 12, INT32_MAX, Index{1} << 32, Index{1} << 61, INT64_MAX,
                                     INT64_MIN});
  }

 private:
  std::string_view bytes_;
};

void Fill(Chooser& choose, const Shape& shape, v1::Array& array) {
  const bool is_complex = choose.OneIn(5);
  if (is_complex) array.set_type(v1::ELEMENT_TYPE_COMPLEX128);
  Index count = is_complex ? 2 : 1;
  for (const Index length : shape) {
    array.add_shape(length);
    count *= length;
  }
  const double scale = choose.Scale();
  for (Index i = 0; i < count; ++i) array.add_values(scale * choose.Tame());
}

void FillWhole(Chooser& choose, int count, int below, v1::Array& array) {
  for (int i = 0; i < count; ++i) array.add_values(choose.Below(below));
}

// The first two kinds are the matrices.
void ChooseOnVectors(Chooser& choose, int m, int n, v1::Operator& op, int kinds = 4) {
  const int kind = choose.Below(kinds);
  if (kind == 0) {
    op.mutable_dense()->set_by_columns(choose.OneIn(4));
    if (op.dense().by_columns()) std::swap(m, n);
    Fill(choose, {m, n}, *op.mutable_dense()->mutable_matrix());
  } else if (kind == 1) {
    v1::SparseOperator& sparse = *op.mutable_sparse();
    sparse.set_rows(m);
    sparse.set_columns(n);
    sparse.set_by_columns(choose.OneIn(4));
    if (sparse.by_columns()) std::swap(m, n);
    int entries = 0;
    for (int i = 0; i < m; ++i, entries += choose.Below(4)) {
      sparse.mutable_row_starts()->add_values(entries);
    }
    sparse.mutable_row_starts()->add_values(entries);
    FillWhole(choose, entries, n, *sparse.mutable_column_indices());
    Fill(choose, {entries}, *sparse.mutable_values());
  } else if (kind == 2) {
    v1::TransformOperator& transform = *op.mutable_transform();
    transform.set_kind(static_cast<v1::TransformKind>(1 + choose.Below(3)));
    transform.set_n(n);
    if (choose.OneIn(2)) {
      transform.set_seed(choose.Below(256));
      if (!choose.OneIn(4)) transform.set_m(m);
    } else {
      FillWhole(choose, m, n, *transform.mutable_rows());
      transform.set_sequency(transform.kind() == v1::TRANSFORM_KIND_WHT && choose.OneIn(2));
      for (int j = choose.OneIn(3) ? n : 0; j > 0; --j)
        transform.mutable_columns()->add_values(j - 1);
    }
  } else {
    op.mutable_sample()->set_n(n);
    FillWhole(choose, m, n, *op.mutable_sample()->mutable_rows());
  }
}

// Of one to four axes, with n entries.
Shape ChooseShape(Chooser& choose, int n) {
  Shape shape(1 + choose.Below(4), 1);
  for (; n % 2 == 0; n /= 2) shape[choose.Below(static_cast<int>(shape.size()))] *= 2;
  shape[choose.Below(static_cast<int>(shape.size()))] *= n;
  return shape;
}

v1::PriorKind ChoosePriorKind(Chooser& choose) {
  return static_cast<v1::PriorKind>(choose.Below(v1::PriorKind_ARRAYSIZE));
}

// With n entries in x, and `coils` times as many measurements.
void ChooseOnImages(Chooser& choose, int n, int coils, v1::Operator& op) {
  const Shape shape = ChooseShape(choose, n);
  const auto set_shape = [&](auto& kind) {
    kind.mutable_shape()->Assign(shape.begin(), shape.end());
  };
  const auto set_mask = [&](auto& kind) {
    set_shape(kind);
    Shape sides = shape;
    if (choose.OneIn(3)) sides[0] = 1;
    kind.mutable_mask()->mutable_shape()->Assign(sides.begin(), sides.end());
    FillWhole(choose, static_cast<int>(n / shape[0] * sides[0]), 3, *kind.mutable_mask());
  };
  const auto set_coil = [&](auto& kind) {
    Shape sides = shape;
    (sides.size() > 1 && choose.OneIn(2) ? sides[0] : *sides.insert(sides.begin(), 1)) = coils;
    Fill(choose, sides, *kind.mutable_coils());
  };
  switch (coils > 1 ? 6 + choose.Below(2) : choose.Below(10)) {
    case 0:
      return op.mutable_identity()->set_n(n);
    case 1:
      return Fill(choose, shape, *op.mutable_diagonal()->mutable_values());
    case 2:
      op.mutable_transform()->set_kind(static_cast<v1::TransformKind>(1 + choose.Below(3)));
      op.mutable_transform()->set_n(n);
      return op.mutable_transform()->set_whole(true);
    case 3:
      set_shape(*op.mutable_wavelet());
      if (choose.OneIn(2)) op.mutable_wavelet()->add_axes(choose.Below(3) - 1);
      return op.mutable_wavelet()->set_kind(choose.From(std::array{
          v1::PRIOR_KIND_HAAR, v1::PRIOR_KIND_DB4, v1::PRIOR_KIND_DCT, ChoosePriorKind(choose)}));
    case 4:
      set_shape(*op.mutable_blur());
      op.mutable_blur()->set_boundary(static_cast<v1::Boundary>(choose.Below(5)));
      return Fill(choose, ChooseShape(choose, 1 + choose.Below(4)),
                  *op.mutable_blur()->mutable_kernel());
    case 5:
      return set_mask(*op.mutable_mask());
    case 6:
      set_coil(*op.mutable_fourier());
      return set_mask(*op.mutable_fourier());
    case 7: {
      set_shape(*op.mutable_nufft());
      if (coils > 1 || choose.OneIn(2)) set_coil(*op.mutable_nufft());
      v1::Array& points = *op.mutable_nufft()->mutable_points();
      for (const Index side : {Index{n}, std::ssize(shape)}) points.add_shape(side);
      for (Index i = 0; i < n * std::ssize(shape); ++i)
        points.add_values(choose.Below(33) / 32.0 - 0.5);
      return;
    }
    case 8:
      set_shape(*op.mutable_radon());
      if (choose.OneIn(2)) op.mutable_radon()->set_center(choose.Tame());
      return FillWhole(choose, static_cast<int>(shape[std::max<Index>(std::ssize(shape) - 2, 0)]),
                       180, *op.mutable_radon()->mutable_degrees());
    default:
      return set_mask(*op.mutable_fourier());
  }
}

// An m×n tree with at most `depth` levels below its root.
void ChooseOperator(Chooser& choose, int m, int n, int depth, v1::Operator& op) {
  const auto add = [&](auto* kind, int rows, int columns) {
    ChooseOperator(choose, rows, columns, depth - 1, *kind->add_parts());
  };
  switch (depth == 0 ? 0 : choose.Below(7)) {
    case 0:
      if (m % n == 0 && !choose.OneIn(m == n ? 5 : 2)) return ChooseOnImages(choose, n, m / n, op);
      return ChooseOnVectors(choose, m, n, op);
    case 1: {
      const int inner = choose.OneIn(2) ? m : n;
      add(op.mutable_product(), m, inner);
      return add(op.mutable_product(), inner, n);
    }
    case 2:
      add(op.mutable_sum(), m, n);
      return add(op.mutable_sum(), m, n);
    case 3:
      op.mutable_scaled()->set_factor(choose.Scale() * choose.Tame());
      if (choose.OneIn(4)) op.mutable_scaled()->set_factor_imaginary(choose.Tame());
      return add(op.mutable_scaled(), m, n);
    case 4:
      return add(op.mutable_adjoint(), n, m);
    case 5: {
      const int lines = m % 2 == 0 && n % 2 == 0 ? 2 : 1;
      const int axis = choose.Below(2);
      op.mutable_along()->set_axis(axis);
      for (const int i : {0, 1}) op.mutable_along()->add_shape(i == axis ? n / lines : lines);
      return add(op.mutable_along(), m / lines, n / lines);
    }
    default: {
      const auto kind = static_cast<v1::StackKind>(1 + choose.Below(3));
      op.mutable_stack()->set_kind(kind);
      const int top = kind == v1::STACK_KIND_HORIZONTAL ? m : m / 2;
      const int left = kind == v1::STACK_KIND_VERTICAL ? n : n / 2;
      if (top == 0 || left == 0) return add(op.mutable_stack(), m, n);
      add(op.mutable_stack(), top, left);
      return add(op.mutable_stack(), top == m ? m : m - top, left == n ? n : n - left);
    }
  }
}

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

// Gives the measurements the shape that the operator puts out, which may have several axes.
void ShapeMeasurements(v1::Problem& problem, bool batch) {
  const v1::Operator& op = problem.operator_();
  Shape shape;
  const auto add = [&](const auto& sides) {
    shape.insert(shape.end(), sides.begin(), sides.end());
  };
  const auto add_coils = [&](const v1::Array& coils) {
    if (!coils.shape().empty()) shape.push_back(coils.shape(0));
  };
  add(op.blur().shape());
  add(op.mask().shape());
  add(op.radon().shape());
  add_coils(op.fourier().coils());
  add(op.fourier().shape());
  add_coils(op.nufft().coils());
  if (op.has_nufft()) shape.push_back(op.nufft().points().shape(0));
  if (shape.empty()) return;
  if (batch) shape.push_back(2);
  problem.mutable_rhs()->mutable_shape()->Assign(shape.begin(), shape.end());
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
    ChooseOnVectors(choose, m, n, *problem.mutable_operator_(), /*kinds=*/2);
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
