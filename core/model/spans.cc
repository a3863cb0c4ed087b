#include "core/model/spans.h"

#include <deque>

#include "core/kernels/arithmetic.h"
#include "core/model/rounding.h"
#include "core/operators/algebra/composite.h"

namespace pursuit {
namespace {

// An operator's product is known to this fraction of a typical one.
constexpr double kProductNoise = 1e-13;
// A column that lost more than this many times its length may well be exact, as time stamps are
// beside their mean. Its rounding is then charged to the proof, but makes it dependent on nothing.
constexpr double kMostCancelled = 100;
// These are no powers of two, so they change how a product rounds.
constexpr double kOddScales[] = {1.2345678901234567, 1.7320508075688772, 1.4142135623730951};

bool FitsExplicitly(Index rows, Index count) {
  return count <= kMostSpanned && (count <= 8 || rows * count <= Index{1} << 22);
}

bool IsFree(const Instance& instance, Index entry) {
  const Norm& norm = instance.penalty().norm();
  bool is_free = false;
  norm.ForEachCoordinate(
      [&](Index i, Index group, bool) { is_free |= i == entry && norm.weight(group) == 0; });
  return is_free;
}

// The last few spans that were asked for. That of the constants has no list of columns.
struct RecentSpans {
  template <typename Make>
  std::shared_ptr<const ColumnSpan> Find(const Positions& which, Make make) {
    for (const auto& [columns, span] : spans) {
      if (columns == which) return span;
    }
    if (spans.size() > 2) spans.pop_back();
    spans.emplace_front(which, make());
    return spans.front().second;
  }

  std::deque<std::pair<Positions, std::shared_ptr<const ColumnSpan>>> spans;
};

// The span of some columns of B, each of which is A times a vector of this length. A column that is
// only rounding counts as zero. Rounding shows in how a product changes with the scale of its
// input.
std::shared_ptr<const ColumnSpan> SpanOfProducts(const Operator& A, const Operator& B,
                                                 const Positions& which, double length) {
  const double whole = A.HasOrthonormalRows() ? std::sqrt(A.rows()) : Norm2(A.norms().columns);
  const double typical = length * whole / std::sqrt(A.cols());
  Matrix images(B.rows(), std::ssize(which));
  B.Columns(which, images);
  Vector unit(B.cols());
  Vector again = Vector::Uninitialized(B.rows());
  double noise = 0;
  for (Index k = 0; k < images.cols(); ++k) {
    const Span image = Column(images, k);
    const double size = Norm2(image);
    const bool tiny = size <= kProductNoise * typical;
    // A sum of many entries has rounding in any case, which spares the test.
    if (length > 1) {
      if (tiny) Fill(0, image);
      continue;
    }
    double change = 0;
    for (const double scale : std::span(kOddScales).first(size == 0 ? 0 : tiny ? 3 : 1)) {
      unit[which[k]] = scale;
      B.Apply(unit, again);
      Scale(1 / scale, again, again);
      change = std::max(change, Distance(again, image) / size);
    }
    unit[which[k]] = 0;
    if (tiny && change > kProductNoise) {
      Fill(0, image);
    } else {
      noise = std::max(noise, change);
    }
  }
  const bool exact = noise <= kEpsilon && length == 1;
  return std::make_shared<ColumnSpan>(std::move(images), exact ? 0 : kProductNoise);
}

// The span of some columns of a matrix. `cancelled` are the lengths of its Cancellation.
std::shared_ptr<const ColumnSpan> SpanOfEntries(const Operator& A, const Positions& which,
                                                View cancelled) {
  Matrix columns(A.rows(), std::ssize(which));
  A.Columns(which, columns);
  Vector errors(std::ssize(which));
  for (Index k = 0; k < errors.size() && !cancelled.empty(); ++k) {
    if (cancelled[which[k]] <= kMostCancelled * Norm2(Column(columns, k)))
      errors[k] = kCancelledRounding * cancelled[which[k]];
  }
  return std::make_shared<ColumnSpan>(std::move(columns), 0, std::move(errors));
}

}  // namespace

std::shared_ptr<const ColumnSpan> SpanOfColumns(const Instance& instance, const Positions& which) {
  const Operator& A = instance.A;
  if (!FitsExplicitly(A.rows(), std::ssize(which))) return nullptr;
  Cancellation& record = instance.workspace->Get<Cancellation>();
  return instance.workspace->Get<RecentSpans>().Find(which, [&] {
    auto span =
        A.IsMatrix() ? SpanOfEntries(A, which, record.lengths) : SpanOfProducts(A, A, which, 1);
    if (span->rounded() >= 0 && IsFree(instance, which[span->rounded()]))
      record.rounded = which[span->rounded()];
    return span;
  });
}

std::shared_ptr<const ColumnSpan> SpanOfConstants(const Instance& instance, const OperatorPtr& N) {
  const Operator& A = instance.A;
  if (!FitsExplicitly(A.rows(), N->cols())) return nullptr;
  return instance.workspace->Get<RecentSpans>().Find({}, [&] {
    const Positions all = Counting(N->cols());
    return SpanOfProducts(A, *Compose(Borrow(A), N), all, std::sqrt(A.cols() / N->cols()));
  });
}

}  // namespace pursuit
