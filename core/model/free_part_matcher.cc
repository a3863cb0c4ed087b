#include "core/model/free_part_matcher.h"

#include <algorithm>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/model/loss_dual.h"
#include "core/model/rounding.h"
#include "core/model/spans.h"

namespace pursuit {
namespace {

// An entry is at its bound if the way there would move Ax by this share of b.
constexpr double kNearBound = 1e-2;

}  // namespace

bool FreePartMatcher::UseEntries(Positions entries) {
  if (entries.empty()) return true;
  std::shared_ptr<const ColumnSpan> span = SpanOfColumns(instance_, entries);
  if (!span) return false;
  // Under a synthesis y must meet a q on each, which dependent columns may not allow.
  if (instance_.synthesis() != nullptr && span->basis().cols < std::ssize(entries)) return false;
  entries_ = std::move(entries);
  span_ = std::move(span);
  return true;
}

double FreePartMatcher::MatchWithinBounds(View x, Span q, Span y, Span z) const {
  const Operator& A = instance_.A;
  const View lengths = A.norms().columns;
  const double data = Norm2(instance_.b);
  Positions pressed;
  Positions loose;
  for (const Position j : entries_) {
    const double distance = std::abs(x[j] - instance_.bounds->Pressed(j, q[j]));
    (q[j] != 0 && distance * lengths[j] <= kNearBound * data ? pressed : loose).push_back(j);
  }
  double uncertainty = 0;
  while (true) {
    if (!loose.empty())
      uncertainty =
          MatchDual(*instance_.fit, *SpanOfColumns(instance_, loose), Vector(std::ssize(loose)), y);
    if (pressed.empty()) break;
    A.Adjoint(y, z);
    const double rounding = 4 * kEpsilon * Norm2(y);
    const auto turned = std::partition(pressed.begin(), pressed.end(), [&](Position j) {
      return z[j] * q[j] > 0 && std::abs(z[j]) > rounding * lengths[j];
    });
    if (turned == pressed.end()) break;
    loose.insert(loose.end(), turned, pressed.end());
    pressed.erase(turned, pressed.end());
  }
  for (const Position j : loose) q[j] = 0;
  for (const Position j : pressed) {
    q[j] = z[j];
    uncertainty += data > 0 ? 2 * Norm2(y) * lengths[j] * std::abs(x[j]) / data : 0;
  }
  return uncertainty;
}

double FreePartMatcher::Match(View x, Fields& fields, Span y, Span scratch) const {
  if (span_ && instance_.bounds && instance_.synthesis() == nullptr)
    return MatchWithinBounds(x, fields.back(), y, scratch);
  const ColumnSpan* span = span_ ? span_.get() : free_.span();
  if (span == nullptr) return 0;
  Vector target(span_ ? std::ssize(entries_) : free_.directions().cols());
  if (instance_.bounds && span_) {
    instance_.synthesis()->Adjoint(fields.back(), scratch);
    for (Index k = 0; k < target.size(); ++k) target[k] = scratch[entries_[k]];
  } else if (instance_.bounds) {
    free_.directions().Adjoint(fields.back(), target);
  }
  return MatchDual(*instance_.fit, *span, target, y);
}

}  // namespace pursuit
