#include "core/model/terms.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/model/prior_validation.h"
#include "core/operators/algebra/blocks.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/diagonal.h"
#include "core/operators/transforms/priors.h"

namespace pursuit {
namespace {

Norm MakeNorm(const PriorTerm& term, const ProblemInfo& info, const EntryOrder& order) {
  std::vector<Index> numbers = term.groups;
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  Positions group_of(term.groups.size());
  for (Index j = 0; j < std::ssize(group_of); ++j) {
    group_of[order.list.empty() ? j : order.list[j]] =
        static_cast<Position>(std::ranges::lower_bound(numbers, term.groups[j]) - numbers.begin());
  }
  const Index n = EntriesOf(info.signal_shape);
  const Index bands = BandsOf(term, info.signal_shape);
  const Norm::Layout layout =
      PriorOf(term.kind).ties_bands
          ? Norm::Layout{n, bands * info.planes()}
          : Norm::Layout{bands * n, info.planes(), info.is_complex, info.nonneg};
  Vector weights;
  if (term.weights.present()) {
    weights =
        ReadPlanes(term.weights, {}, numbers.empty() ? order : EntryOrder{}, term.weights.size());
  } else if (term.weight != 1) {
    weights = Vector(numbers.empty() ? layout.entries : std::ssize(numbers), 1);
  }
  Scale(term.weight, weights, weights);
  return Norm(layout, std::move(weights), std::move(group_of));
}

// One norm of all the terms' coefficients, band after band within each plane.
Term Stacked(const std::vector<Term>& terms, Index planes, Index columns) {
  Index entries = 0;
  Index groups = 0;
  for (const Term& term : terms) {
    entries += term.f->norm().size() / planes;
    groups += term.f->norm().groups();
  }
  Term all{.normal = {}};
  std::vector<Block> blocks;
  Vector weights(groups);
  Positions group_of(entries);
  entries = groups = 0;
  for (const Term& term : terms) {
    const Norm& norm = term.f->norm();
    const Index own = norm.size() / planes;
    blocks.push_back({term.K ? term.K : MakeIdentity(columns), 1, entries});
    all.normal.Add(1, term.normal);
    norm.ForEachCoordinate([&](Index i, Index group, bool) {
      group_of[entries + i % own] = static_cast<Position>(groups + group);
      weights[groups + group] = norm.weight(group);
    });
    entries += own;
    groups += norm.groups();
  }
  all.K = SumOfBlocks(std::move(blocks), planes);
  all.f = MakeNormPenalty(Norm({entries, planes}, std::move(weights), std::move(group_of)));
  return all;
}

}  // namespace

std::vector<Term> MakeTerms(const Problem& problem, const ProblemInfo& info,
                            const EntryOrder& order) {
  std::vector<Term> terms;
  for (const PriorTerm& spec : TermsOf(problem.prior)) {
    Term& term = terms.emplace_back(Term{MakeNormPenalty(MakeNorm(spec, info, order))});
    const PriorEntry& entry = PriorOf(spec.kind);
    if (entry.analysis == nullptr || info.has_synthesis) continue;
    term.K = Repeat(entry.analysis(spec, info.signal_shape),
                    info.planes() / (spec.basis.is_complex ? 2 : 1));
    term.normal = *term.K->NormalForm();
  }
  if (terms.size() == 1 || problem.model.kind != ModelKind::kL1Ball) return terms;
  return {Stacked(terms, info.planes(), EntriesOf(info.signal_shape) * info.planes())};
}

Box MakeBox(const PriorSpec& prior, const ProblemInfo& info, double unit) {
  const Index n = EntriesOf(info.signal_shape);
  Bounds bounds(n * info.planes());
  for (Index i = 0; i < n; ++i) {
    const auto [lower, upper] = BoundsAt(prior, i);
    for (Index plane = 0; plane < info.planes(); plane += info.is_complex ? 2 : 1) {
      bounds.lower[plane * n + i] = lower / unit;
      bounds.upper[plane * n + i] = upper / unit;
    }
  }
  return Box(std::move(bounds));
}

Norm MakeAbsolute(const ProblemInfo& info) {
  const Index m = info.op.measurements;
  if (!info.is_complex) return Norm({.entries = m * info.planes()});
  if (info.planes() == 2) return Norm({m, 2, true});
  Positions group_of(m * info.planes());
  for (Index i = 0; i < std::ssize(group_of); ++i) {
    group_of[i] = static_cast<Position>(i / (2 * m) * m + i % m);
  }
  return Norm({.entries = m * info.planes()}, {}, std::move(group_of));
}

}  // namespace pursuit
