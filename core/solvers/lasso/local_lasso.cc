// The restricted lasso where a column is much like a few neighbours and orthogonal to most others.
// Single coordinates would crawl, and one Newton step for all would be cut short by the first sign
// that changes anywhere. So wherever a coordinate is in error, it and its closest neighbours are
// solved exactly, with the rest held still.

#include "core/operators/sparse_gram.h"
#include "core/solvers/column_workspace.h"
#include "core/solvers/lasso/restricted_lasso.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// Tuned on spikes under seismic wavelets and stars under Gaussian blurs.
constexpr Index kBlock = 24;
constexpr int kMostSweeps = 30;
constexpr double kBlockAccuracy = 0.1;
// After this many calls that ran out of sweeps, the columns are too entangled for blocks.
constexpr int kMostShortfalls = 4;
constexpr Index kBytesPerEntry = 2 * sizeof(SparseEntry);

Index Capacity(const InstanceSizes& sizes) {
  return std::min(sizes.memory_budget / (4 * kBytesPerEntry), 64 * sizes.m + (Index{1} << 18));
}

class LocalLasso final : public RestrictedLasso {
 public:
  LocalLasso(const Operator& A, SparseGram& gram)
      : A_(A),
        gram_(gram),
        slot_(A.cols(), -1),
        block_gram_(kBlock, kBlock),
        all_(Counting(kBlock)) {}

  bool Minimise(const Positions& set, std::span<const Coordinate> terms, View c, double accuracy,
                Span x, Span Ax) override {
    if (shortfalls_ >= kMostShortfalls || !gram_.Hold(set)) return false;
    Load(set, terms, c, x);
    bool moved = true;
    for (int sweep = 0; moved && sweep < kMostSweeps && !Interrupted(); ++sweep) {
      moved = false;
      for (Position k = 0; k < std::ssize(set); ++k) {
        if (!(terms_[k].square > 0 && terms_[k].Error(x_[k], c_[k]) > accuracy)) continue;
        SolveAround(k, accuracy);
        moved = true;
      }
    }
    if (moved) ++shortfalls_;
    for (Index k = 0; k < std::ssize(set); ++k) x[set[k]] = x_[k];
    A_.Apply(x, Ax);
    return true;
  }

  void Keep(Archive& archive) override { archive(gram_, shortfalls_); }

 private:
  // Everything below is indexed by place in the set.
  void Load(const Positions& set, std::span<const Coordinate> terms, View c, View x) {
    const Index size = std::ssize(set);
    terms_.assign(terms.begin(), terms.end());
    x_ = Vector(size);
    c_ = Vector(size);
    for (Position k = 0; k < size; ++k) slot_[set[k]] = k;
    starts_ = {0};
    products_.clear();
    for (Position k = 0; k < size; ++k) {
      x_[k] = x[set[k]];
      c_[k] = c[set[k]];
      terms_[k].square = gram_.products(set[k]).front().value;
      for (const auto& [j, product] : gram_.products(set[k])) {
        if (slot_[j] >= 0) products_.push_back({slot_[j], product});
      }
      starts_.push_back(std::ssize(products_));
    }
    for (const Position j : set) slot_[j] = -1;
    member_.assign(size, -1);
  }

  std::span<const SparseEntry> ProductsOf(Position k) const {
    return std::span(products_).subspan(starts_[k], starts_[k + 1] - starts_[k]);
  }

  void SolveAround(Position centre, double accuracy) {
    // With the squares of their cosines with the centre, up to one factor.
    block_.clear();
    for (const auto& [k, product] : ProductsOf(centre))
      block_.push_back({k, k == centre ? HUGE_VAL : product * product / terms_[k].square});
    const Index size = std::min(kBlock, std::ssize(block_));
    std::ranges::nth_element(block_, block_.begin() + size, std::greater(), &SparseEntry::value);
    std::array<Coordinate, kBlock> terms{};
    std::array<double, kBlock> x{};
    std::array<double, kBlock> c{};
    for (Position i = 0; i < size; ++i) {
      const Position k = block_[i].position;
      member_[k] = i;
      terms[i] = terms_[k];
      x[i] = x_[k];
      c[i] = c_[k];
    }
    block_gram_.setZero();
    for (Index i = 0; i < size; ++i) {
      for (const auto& [k, product] : ProductsOf(block_[i].position)) {
        if (member_[k] >= 0) block_gram_(member_[k], i) = product;
      }
    }
    solver_.Forget();
    solver_.Minimise({block_gram_.topLeftCorner(size, size), terms, Part(all_, 0, size),
                      Part(x, 0, size), Part(c, 0, size)},
                     kBlockAccuracy * accuracy);
    for (Index i = 0; i < size; ++i) {
      const Position moved = block_[i].position;
      member_[moved] = -1;
      const double change = x[i] - std::exchange(x_[moved], x[i]);
      if (change == 0) continue;
      for (const auto& [k, product] : ProductsOf(moved)) c_[k] -= change * product;
    }
  }

  const Operator& A_;
  SparseGram& gram_;
  Positions slot_;  // −1 between calls.
  int shortfalls_ = 0;

  List<Coordinate> terms_;
  Vector x_;
  Vector c_;
  std::vector<Index> starts_;
  SparseVector products_;

  SparseVector block_;
  Positions member_;  // A coordinate's place in the block, or −1.
  Matrix block_gram_;
  Positions all_;
  GramSolver solver_;
};

}  // namespace

std::unique_ptr<RestrictedLasso> MakeLocalLasso(const Instance& instance, Index memory_budget) {
  auto& gram = ColumnWorkspace::Of(instance).Get<std::optional<SparseGram>>();
  if (!gram) gram.emplace(instance.A, Capacity(SizesOf(instance, memory_budget)));
  return std::make_unique<LocalLasso>(instance.A, *gram);
}

}  // namespace pursuit
