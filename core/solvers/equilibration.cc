#include "core/solvers/equilibration.h"

#include <cmath>
#include <functional>
#include <string_view>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/composite.h"

namespace pursuit {
namespace {

// One scale for each group: the norm must stay a norm of groups.
Vector GroupScales(const Norm& norm, View column_lengths) {
  Vector lengths(norm.groups());
  Vector counts(norm.groups());
  norm.ForEachCoordinate([&](Index i, Index group, bool) {
    lengths[group] += column_lengths[i] * column_lengths[i];
    ++counts[group];
  });
  for (Index g = 0; g < lengths.size(); ++g) lengths[g] = std::sqrt(lengths[g] / counts[g]);
  return Reciprocals(lengths);
}

std::size_t Hash(View values) {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(values.data()), values.size_bytes()});
}

Equilibration Equilibrate(const Instance& instance) {
  const Operator& A = instance.A;
  const bool even_rows = instance.fit.is_equality();
  Vector rows = even_rows ? Reciprocals(A.lengths().rows) : Vector(A.rows(), 1);
  std::shared_ptr<const Lengths> evened;
  if (even_rows) {
    evened = A.Remember<Lengths>("lengths with even rows", 8 * (A.rows() + A.cols()),
                                 [&] { return std::make_shared<Lengths>(A.MeasureLengths(rows)); });
  }
  const Norm& norm = instance.penalty.norm();
  const Vector group_scale = GroupScales(norm, (evened ? *evened : A.lengths()).columns);
  Vector columns(A.cols());
  norm.ForEachCoordinate([&](Index i, Index group, bool) { columns[i] = group_scale[group]; });

  Vector b = instance.b;
  Multiply(b, rows, b);
  OperatorPtr scaled = Rescale(A, rows, columns);
  std::string key = std::to_string(Hash(View(columns).first(A.block().cols())));
  key.append(even_rows ? " even" : "");
  const Operator& op = *scaled;
  return {std::move(rows),
          std::move(columns),
          A,
          std::move(scaled),
          {instance.model, op, std::move(b), instance.penalty.Rescaled(group_scale), instance.fit},
          std::move(key)};
}

// Returns v∘scale or v/scale in `out`, or nothing for an empty v.
View Times(View v, View scale, Vector& out) {
  if (v.empty()) return {};
  if (out.empty()) out = Vector::Uninitialized(std::ssize(v));
  Multiply(v, scale, out);
  return out;
}

View Over(View v, View scale, Vector& out) {
  if (v.empty()) return {};
  if (out.empty()) out = Vector::Uninitialized(std::ssize(v));
  for (Index i = 0; i < out.size(); ++i) out[i] = v[i] / scale[i];
  return out;
}

class Equilibrated final : public Method {
 public:
  Equilibrated(const Instance& instance, MethodSetup setup,
               MethodPtr (*make)(const Equilibration&, const MethodSetup&))
      : scaled_(Equilibrate(instance)) {
    setup.x = Over(setup.x, scaled_.column_scale, x_);
    setup.y = Over(setup.y, scaled_.row_scale, y_);
    setup.Aty = Times(setup.Aty, scaled_.column_scale, Aty_);
    setup.Ax = Times(setup.Ax, scaled_.row_scale, Ax_);
    method_ = make(scaled_, setup);
  }

  SharedWork* BeginStep() override { return method_->BeginStep(); }
  After Step() override { return method_->Step(); }

  Iterate Current() override {
    const Iterate inner = method_->Current();
    return {.x = Times(inner.x, scaled_.column_scale, x_),
            .y = Times(inner.y, scaled_.row_scale, y_),
            .Ax = Over(inner.Ax, scaled_.row_scale, Ax_),
            .Aty = Over(inner.Aty, scaled_.column_scale, Aty_)};
  }

 private:
  Equilibration scaled_;
  MethodPtr method_;
  Vector x_;
  Vector y_;
  Vector Ax_;
  Vector Aty_;
};

}  // namespace

MethodPtr MakeEquilibrated(const Instance& instance, const MethodSetup& setup,
                           MethodPtr (*make)(const Equilibration&, const MethodSetup&)) {
  return std::make_unique<Equilibrated>(instance, setup, make);
}

}  // namespace pursuit
