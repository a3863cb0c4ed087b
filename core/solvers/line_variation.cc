#include "core/solvers/line_variation.h"

namespace pursuit {

std::optional<LineVariation> LineVariation::Of(const Term& term) {
  const Differences* D = term.K ? term.K->AsDifferences() : nullptr;
  if (D == nullptr || term.K->cols() != D->grid.size() || !term.f->bounds_dual() ||
      term.f->norm().has_groups() ||
      std::ranges::count(D->axes, Grid::kNoAxis) + 1 != std::ssize(D->axes)) {
    return std::nullopt;
  }
  const auto axis = std::ranges::max_element(D->axes);
  return LineVariation(term.f->norm(), D->grid.axis(*axis),
                       (axis - D->axes.begin()) * D->grid.size());
}

void LineVariation::ProxLine(Index first, View u, double t, Span x, Span p) {
  const Index stride = axis_.inner;
  const Index last = first + (axis_.length - 1) * stride;
  const Index weights = norm_->groups() > std::ssize(u) ? band_ : 0;
  // The least cost of the entries so far, as a function of the latest, has a piecewise linear
  // derivative with the knots [left, right). The next entry's jump clips it to ±bound. Until the
  // way back, x and p hold the two places where that happens.
  Knot* left = &knots_[axis_.length];
  Knot* right = left;
  double bound = 0;
  for (Index i = first; i <= last; i += stride) {
    Knot low{0, 1, -u[i] - bound};
    Knot high{0, -1, u[i] - bound};
    bound = i < last ? t * norm_->weight(weights + i) : 0;
    for (; left < right && low.slope * left->place + low.intercept < -bound; ++left) {
      low.slope += left->slope;
      low.intercept += left->intercept;
    }
    for (; left < right && high.slope * right[-1].place + high.intercept < -bound; --right) {
      high.slope += right[-1].slope;
      high.intercept += right[-1].intercept;
    }
    low.intercept += bound;
    high.intercept += bound;
    x[i] = low.place = -low.intercept / low.slope;
    p[i] = high.place = -high.intercept / high.slope;
    *--left = low;
    *right++ = high;
  }
  for (Index i = last - stride; i >= first; i -= stride)
    x[i] = std::min(std::max(x[i + stride], x[i]), p[i]);

  double sum = 0;
  for (Index i = first; i < last; i += stride) {
    const double weight = norm_->weight(weights + i);
    sum += (x[i] - u[i]) / t;
    // At a jump the dual is known, so rounding does not add up along the line.
    if (x[i + stride] != x[i]) sum = std::copysign(weight, x[i + stride] - x[i]);
    p[i] = std::clamp(sum, -weight, weight);
  }
  p[last] = 0;
}

void LineVariation::Prox(View u, double t, Span x, Span field) {
  for (Index block = 0; block < axis_.outer; ++block) {
    for (Index i = 0; i < axis_.inner; ++i)
      ProxLine(block * axis_.length * axis_.inner + i, u, t, x, field.subspan(band_, u.size()));
  }
}

}  // namespace pursuit
