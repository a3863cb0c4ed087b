#include "core/solvers/projection.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/conjugate_gradients.h"
#include "core/linalg/matrix.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/gram.h"

namespace pursuit {
namespace {

constexpr int kHighestLevel = 4;
constexpr Index kLargestSide = 8192;
// The Gram matrix, and the factors that a batch may hold at once for different weights.
constexpr Index kMatricesHeld = 6;
// A factorisation may take as long as this many products.
constexpr double kMostSetupProducts = 4000;
// Blocked products do this many multiplications in the time that a matrix-vector product does one.
constexpr double kBlockedSpeedup = 6;

// Of the smaller Gram matrix.
Index SideOf(const Operator& block) { return std::min(block.rows(), block.cols()); }

bool FitsInMemory(Index side, Index budget) {
  return side <= kLargestSide && kMatricesHeld * 8 * side * side <= budget / 2;
}

// The Gram matrices of an operator's block under each scaling, and their factors.
class GramFactors {
 public:
  // Whether there is memory for a Gram matrix and a factor. A call asks only once.
  bool HasRoom(Index side) {
    if (!has_room_) has_room_ = IfMemoryAllows([=] { RequireMemory(2 * 8 * side * side); });
    return *has_room_;
  }

  // With the weight 10^level. Null if it was interrupted.
  std::shared_ptr<const Matrix> Find(const Equilibration& scaled, int level) {
    const Operator& block = scaled.original.block();
    const Index bytes = 8 * SideOf(block) * SideOf(block);
    const std::string name = "factor " + std::to_string(level) + " " + scaled.key;
    if (std::shared_ptr<const Matrix> held = factors_[name].lock()) return held;
    auto factor = scaled.workspace.Share<Matrix>(name, bytes, [&]() -> std::shared_ptr<Matrix> {
      std::shared_ptr<const Matrix>& gram = grams_[scaled.key];
      if (!gram) {
        gram = scaled.workspace.Share<Matrix>("gram " + scaled.key, bytes, [&] {
          return SmallerGram(*Rescale(block, Vector(View(scaled.row_scale).first(block.rows())),
                                      Vector(View(scaled.column_scale).first(block.cols()))));
        });
      }
      if (!gram) return nullptr;
      RequireMemory(bytes);
      auto L = std::make_shared<Matrix>(*gram);
      L->diagonal().array() += std::pow(10.0, level);
      return FactorCholesky(*L) ? L : nullptr;
    });
    factors_[name] = factor;
    return factor;
  }

 private:
  std::optional<bool> has_room_;
  std::map<std::string, std::shared_ptr<const Matrix>> grams_;
  // A factor lasts only while some problem uses it.
  std::map<std::string, std::weak_ptr<const Matrix>> factors_;
};

// Solves with the Gram matrix of the operator's block plus the weight. The problems of a batch
// share its factors, and take their products and their solves as matrices.
class FactoredProjection : public Projection {
 protected:
  FactoredProjection(const Equilibration& scaled, int least_level)
      : Projection(scaled, least_level, StepsToFactor(scaled.original)) {}

  bool Prepare(int level) override {
    std::shared_ptr<const Matrix> factor;
    const auto find = [&] { factor = scaled_.workspace.Get<GramFactors>().Find(scaled_, level); };
    // Any weight serves, so only the first factor is needed.
    if (factor_) {
      IfMemoryAllows(find);
    } else {
      find();
    }
    if (factor) factor_ = factor;
    return factor != nullptr;
  }

  // Orders the problems so that those with the same factor are neighbours, and sizes the stacks.
  template <typename Self>
  void Gather(std::span<SharedWork* const> all, std::vector<Self*>& members) {
    members.clear();
    for (SharedWork* work : all) {
      const auto member = static_cast<Self*>(work);
      const auto place = std::ranges::upper_bound(members, member->weight(), {}, &Self::weight);
      members.insert(place, member);
    }
    const Index count = std::ssize(members);
    if (signals_.cols() != count) {
      signals_ = UninitializedMatrix(instance_.A.cols(), count);
      images_ = UninitializedMatrix(instance_.A.rows(), count);
    }
  }

  template <typename Self>
  static void SolveColumns(const std::vector<Self*>& members, Matrix& stack) {
    for (Index first = 0, end = 0; first < std::ssize(members); first = end) {
      // Only a Gram matrix that overflowed has no factor, and the driver then finds the NaN.
      if (!members[first]->factor_) return Fill(NAN, Entries(stack));
      const Matrix& L = *members[first]->factor_;
      while (end < std::ssize(members) && members[end]->factor_.get() == &L) ++end;
      const Span values =
          Entries(stack).subspan(first * stack.rows(), (end - first) * stack.rows());
      SolveCholesky(L, MatrixSpan(values, L.rows()));
    }
  }

  Matrix signals_;
  Matrix images_;

 private:
  static Index StepsToFactor(const Operator& A) {
    const auto side = static_cast<double>(SideOf(A.block()));
    return static_cast<Index>(side * side * side / (6 * kBlockedSpeedup * A.Cost()));
  }

  std::shared_ptr<const Matrix> factor_;
};

// Solves for the change of y since the last step. That costs nothing extra, and refines away the
// error of a factor that is close to singular.
class WideProjection final : public FactoredProjection {
 public:
  explicit WideProjection(const Equilibration& scaled)
      : FactoredProjection(scaled, -8), y_(instance_.A.rows()), Aty_(instance_.A.cols()) {}

  void RunTogether(std::span<SharedWork* const> all) override {
    Gather(all, members_);
    for (Index k = 0; k < std::ssize(members_); ++k) {
      const WideProjection& one = *members_[k];
      Combine(1, one.w_, one.t_, one.Aty_, Column(signals_, k));
    }
    instance_.A.Apply(Entries(signals_), Entries(images_));
    for (Index k = 0; k < std::ssize(members_); ++k) {
      const WideProjection& one = *members_[k];
      const Span miss = Column(images_, k);
      Subtract(one.instance_.b, miss, miss);
      Subtract(miss, one.v_, miss);
      Combine(1 / one.t_, miss, -one.weight(), one.y_, miss);
    }
    SolveColumns(members_, images_);
    for (Index k = 0; k < std::ssize(members_); ++k) {
      AddScaled(1, members_[k]->y_, Column(images_, k));
    }
    instance_.A.Adjoint(Entries(images_), Entries(signals_));
    for (Index k = 0; k < std::ssize(members_); ++k) {
      WideProjection& one = *members_[k];
      for (const Span to : {Span(one.y_), one.v_}) Copy(Column(images_, k), to);
      for (const Span to : {Span(one.Aty_), one.w_}) Copy(Column(signals_, k), to);
    }
  }

  void Keep(Archive& archive) override {
    Projection::Keep(archive);
    archive(y_, Aty_);
  }

 private:
  Vector y_;
  Vector Aty_;
  std::vector<WideProjection*> members_;
};

// x = (A*A + cI)⁻¹(c·w + A*(b − v)), and y follows from r = b − Ax. That divides by c, so c
// cannot be very small.
class TallProjection final : public FactoredProjection {
 public:
  explicit TallProjection(const Equilibration& scaled) : FactoredProjection(scaled, -3) {}

  void RunTogether(std::span<SharedWork* const> all) override {
    Gather(all, members_);
    for (Index k = 0; k < std::ssize(members_); ++k) {
      Subtract(members_[k]->instance_.b, members_[k]->v_, members_[k]->v_);
      Copy(members_[k]->v_, Column(images_, k));
    }
    instance_.A.Adjoint(Entries(images_), Entries(signals_));
    for (Index k = 0; k < std::ssize(members_); ++k) {
      AddScaled(members_[k]->weight(), members_[k]->w_, Column(signals_, k));
    }
    SolveColumns(members_, signals_);
    instance_.A.Apply(Entries(signals_), Entries(images_));
    for (Index k = 0; k < std::ssize(members_); ++k) {
      const TallProjection& one = *members_[k];
      Subtract(Column(signals_, k), one.w_, one.w_);
      Scale(1 / one.t_, one.w_, one.w_);
      Subtract(one.v_, Column(images_, k), one.v_);
      Scale(1 / (one.t_ * one.weight()), one.v_, one.v_);
    }
  }

 private:
  std::vector<TallProjection*> members_;
};

// Conjugate gradients from the last y. The error that they leave is a fraction of the change in y,
// so it vanishes as the splitting converges.
class IterativeProjection final : public Projection {
 public:
  explicit IterativeProjection(const Equilibration& scaled)
      : Projection(scaled, -3, 0),
        y_(instance_.A.rows()),
        Aty_(instance_.A.cols()),
        miss_(instance_.A.rows()) {}

  bool is_exact() const override { return false; }

  void RunTogether(std::span<SharedWork* const> all) override {
    for (SharedWork* work : all) static_cast<IterativeProjection*>(work)->Project();
  }

  void Keep(Archive& archive) override {
    Projection::Keep(archive);
    archive(y_, Aty_, projections_);
  }

 private:
  static constexpr double kReduction = 0.02;
  static constexpr int kMostSteps = 200;

  bool Prepare(int /*level*/) override { return true; }

  void Project() {
    const Operator& A = instance_.A;
    AddScaled(t_, Aty_, w_);
    A.ApplyConsuming(w_, miss_);
    Subtract(instance_.b, miss_, miss_);
    Subtract(miss_, v_, miss_);
    Combine(1 / t_, miss_, -weight(), y_, miss_);
    const auto multiply = [&](View direction, Span image) {
      A.Adjoint(direction, w_);
      A.Apply(w_, image);
      AddScaled(weight(), direction, image);
    };
    const auto move = [&](double length, View direction) {
      AddScaled(length, direction, y_);
      AddScaled(length, w_, Aty_);
      return true;
    };
    solver_.Solve(multiply, move, {kReduction, kMostSteps}, miss_);
    if (++projections_ % 64 == 0) A.Adjoint(y_, Aty_);  // The running sum drifts.
    Copy(y_, v_);
    Copy(Aty_, w_);
  }

  Vector y_;
  Vector Aty_;
  Vector miss_;
  ConjugateGradients solver_;
  Index projections_ = 0;
};

}  // namespace

void Projection::SetWeight(double wanted) {
  // Unlike std::clamp, these pass over a NaN.
  const int level = static_cast<int>(
      std::fmin(std::fmax(std::round(std::log10(wanted)), least_level_), kHighestLevel));
  if (Prepare(level)) weight_ = std::pow(10.0, level);
  steps_ = 0;
}

void Projection::ConsiderWeight(double wanted) {
  constexpr double kFarOff = 5;
  const bool far = wanted > kFarOff * weight_ || wanted < weight_ / kFarOff;
  if (far && steps_ >= steps_to_prepare_) SetWeight(wanted);
}

void Projection::Keep(Archive& archive) {
  const double weight = archive.Pass(weight_);
  if (archive.restoring() && weight != weight_) SetWeight(weight);
  archive.Require(weight == weight_);
  archive(steps_);
}

void Projection::Request(Span w, Span v, double t) {
  w_ = w;
  v_ = v;
  t_ = t;
  ++steps_;
}

bool IsWorthFactoring(const Operator& A, Index memory_budget) {
  const Operator& block = A.block();
  const auto m = static_cast<double>(block.rows());
  const auto n = static_cast<double>(block.cols());
  const double setup = std::min(m, n) * m * n / (2 * kBlockedSpeedup);
  return block.IsMatrix() && FitsInMemory(SideOf(block), memory_budget) &&
         setup <= kMostSetupProducts * block.Cost();
}

std::unique_ptr<Projection> MakeProjection(const Equilibration& scaled, Index memory_budget) {
  const Operator& block = scaled.original.block();
  if (!IsWorthFactoring(scaled.original, memory_budget) ||
      !scaled.workspace.Get<GramFactors>().HasRoom(SideOf(block))) {
    return std::make_unique<IterativeProjection>(scaled);
  }
  if (block.rows() <= block.cols()) return std::make_unique<WideProjection>(scaled);
  return std::make_unique<TallProjection>(scaled);
}

}  // namespace pursuit
