// The result's `field`: bands of the signal's shape. They are the priors' duals, one after another.
// For frame-synthesis they are the coefficients, followed under bounds by the signal whose analysis
// is the dual.

#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/model/formulation.h"
#include "core/operators/checks.h"

namespace pursuit {

Shape Formulation::FieldShape() const {
  if (info_.is_separable && !info_.has_frame_synthesis()) return {};
  Shape shape = BatchShape(info_.signal_shape, info_.columns);
  const Index bands = info_.bands + (info_.has_bounds && info_.has_frame_synthesis() ? 1 : 0);
  if (bands > 1) shape.insert(shape.begin(), bands);
  return shape;
}

Vector Formulation::ReadBands(const Array& field, Index index, Index first, Index count,
                              double unit) const {
  const Index n = EntriesOf(info_.signal_shape);
  const Index band = n * info_.columns * (field.is_complex ? 2 : 1);
  const Array bands{.is_complex = field.is_complex,
                    .values = field.values.subspan(first * band, count * band)};
  Vector planes = ReadPlanes(bands, RangeOf(index), {}, count * n);
  Scale(1 / unit, planes, planes);
  return planes;
}

Vector Formulation::ReadCoefficients(const Array& field, Index index, const Units& units) const {
  return info_.has_frame_synthesis() ? ReadBands(field, index, 0, info_.bands, units.x) : Vector();
}

Fields Formulation::ReadFields(const Array& field, Index index, const Units& units) const {
  Fields fields;
  if (info_.is_separable) return fields;
  if (info_.has_frame_synthesis()) {
    synthesis_->Adjoint(ReadBands(field, index, info_.bands, 1, units.field),
                        fields.emplace_back(synthesis_->cols()));
    return fields;
  }
  Index first = 0;
  for (const Term& term : terms_) {
    const Index count = term.f->norm().size() / signal_->sensing->cols();
    fields.push_back(ReadBands(field, index, first, count, units.field));
    first += count;
  }
  return fields;
}

Array Formulation::WriteFields(const std::vector<Column>& x,
                               const std::vector<FieldColumn>& fields) const {
  const Shape shape = FieldShape();
  if (shape.empty()) return {};
  const Index parts = info_.is_complex ? 2 : 1;
  Vector values(EntriesOf(shape) * parts);
  const Index band = EntriesOf(info_.signal_shape) * info_.columns * parts;
  for (Index i = 0; i < std::ssize(x); ++i) {
    Index first = 0;
    const auto write = [&](View planes, double scale) {
      WritePlanes(planes, scale, RangeOf(i), {}, info_.is_complex,
                  Span(values).subspan(first * band));
      first += std::ssize(planes) / signal_->sensing->cols();
    };
    if (info_.has_frame_synthesis()) write(x[i].values, x[i].scale);
    const Fields& duals = *fields[i].fields;
    for (std::size_t j = 0; j < std::min(duals.size(), terms_.size()) && !duals[j].empty(); ++j) {
      Vector buffer;
      write(info_.has_frame_synthesis() ? SignalOf(duals[j], buffer) : View(duals[j]),
            fields[i].scale);
    }
  }
  return OwnArray(shape, std::move(values), info_.is_complex);
}

}  // namespace pursuit
