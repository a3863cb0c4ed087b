// The result's `field`: bands of the signal's shape. They are the dual field p of an analysis
// prior. For frame-synthesis they are the coefficients, followed with `nonneg` by the q of
// field_repair.h.

#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/model/formulation.h"
#include "core/operators/checks.h"

namespace pursuit {

Shape Formulation::FieldShape() const {
  if (!info_.has_field && !IsSynthesisFrame()) return {};
  Shape shape = BatchShape(info_.signal_shape, info_.columns);
  const Index bands = info_.bands + (info_.has_field && IsSynthesisFrame() ? 1 : 0);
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
  return IsSynthesisFrame() ? ReadBands(field, index, 0, info_.bands, units.x) : Vector();
}

Vector Formulation::ReadField(const Array& field, Index index, const Units& units) const {
  if (!info_.has_field) return {};
  if (!IsSynthesisFrame()) return ReadBands(field, index, 0, info_.bands, units.field);
  Vector p = Vector::Uninitialized(synthesis_->cols());
  synthesis_->Adjoint(ReadBands(field, index, info_.bands, 1, units.field), p);
  return p;
}

Array Formulation::WriteFields(const std::vector<Column>& x,
                               const std::vector<Column>& fields) const {
  const Shape shape = FieldShape();
  if (shape.empty()) return {};
  const Index parts = info_.is_complex ? 2 : 1;
  std::vector<double> values = LargeVector<double>(EntriesOf(shape) * parts);
  const Index last_band = info_.bands * EntriesOf(info_.signal_shape) * info_.columns * parts;
  for (Index i = 0; i < std::ssize(x); ++i) {
    const Column& bands = IsSynthesisFrame() ? x[i] : fields[i];
    WritePlanes(bands.values, bands.scale, RangeOf(i), {}, info_.is_complex, values);
    if (!IsSynthesisFrame() || fields[i].values.empty()) continue;
    Vector q = Vector::Uninitialized(synthesis_->rows());
    synthesis_->Apply(fields[i].values, q);
    WritePlanes(q, fields[i].scale, RangeOf(i), {}, info_.is_complex,
                Span(values).subspan(last_band));
  }
  return Array::Own(shape, std::move(values), info_.is_complex);
}

}  // namespace pursuit
