#include "core/solvers/equilibration.h"

#include <cmath>
#include <functional>
#include <map>
#include <string_view>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/algebra/composite.h"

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

// The norms of an operator under each scaling of its rows.
struct EvenedNorms {
  std::map<std::string, std::shared_ptr<const LineNorms>> by_key;
};

Equilibration Equilibrate(const Instance& instance) {
  const Operator& A = instance.A;
  const bool even_rows = instance.fit->is_equality();
  RowScale even = even_rows ? ScaleOfRows(A, instance) : RowScale{Vector(A.rows(), 1)};
  Vector rows = std::move(even.factors);
  std::string key = even_rows ? " even" : "";
  for (const Position row : even.rounding) key.append(" ").append(std::to_string(row));
  std::shared_ptr<const LineNorms> evened;
  if (even_rows) {
    std::shared_ptr<const LineNorms>& known = instance.workspace->Get<EvenedNorms>().by_key[key];
    const std::string name = "norms " + std::to_string(A.cols()) + key;
    if (!known)
      known = instance.workspace->Share<LineNorms>(name, 8 * (A.rows() + A.cols()), [&] {
        return std::make_shared<LineNorms>(A.MeasureNorms(rows));
      });
    evened = known;
  }
  const Norm& norm = instance.penalty().norm();
  const Vector group_scale = GroupScales(norm, (evened ? *evened : A.norms()).columns);
  Vector columns(A.cols());
  norm.ForEachCoordinate([&](Index i, Index group, bool) { columns[i] = group_scale[group]; });

  Vector b = instance.b;
  Multiply(b, rows, b);
  OperatorPtr scaled = Rescale(A, rows, columns);
  key.insert(0, std::to_string(Hash(View(columns).first(A.block().cols()))));
  const Operator& op = *scaled;
  return {std::move(rows),
          std::move(columns),
          A,
          *instance.workspace,
          std::move(scaled),
          {op, std::move(b), instance.fit, {{instance.penalty().Rescaled(group_scale)}}},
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
  for (Index i = 0; i < out.size(); ++i) out[i] = scale[i] > 0 ? v[i] / scale[i] : 0;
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

  void Keep(Archive& archive) override { archive(*method_); }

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
