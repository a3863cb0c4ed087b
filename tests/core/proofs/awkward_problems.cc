#include "tests/core/proofs/awkward_problems.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <tuple>

#include "core/model/validation.h"
#include "tests/core/image_judge.h"
#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using Doubles = std::vector<double>;

constexpr const char* kPriorNames[] = {
    "l1", "dct", "basis", "tv", "haar", "db4", "frame-analysis", "frame-synthesis", "tv-aniso"};

bool IsGradient(PriorKind kind) { return kind == PriorKind::kTv || kind == PriorKind::kTvAniso; }

class Maker {
 public:
  explicit Maker(unsigned seed) : random_(seed) {}

  AwkwardProblem Make() && {
    problem_.model.kind = static_cast<ModelKind>(random_.Below(6));
    Say(ModelName(problem_.model.kind));
    ChoosePriors();
    PlantSignal();
    if (Chance(plain_ ? 0.1 : 0.4)) {
      ChooseStructuredOperator();
    } else {
      ChooseMatrix();
    }
    AddPedestal();
    ChooseBounds();
    Measure();
    ChooseOptions();
    return {std::move(problem_), std::move(options_), std::move(A_), std::move(description_)};
  }

 private:
  bool Chance(double p) { return random_.Uniform(0, 1) < p; }
  Index Between(Index low, Index high) { return low + random_.Below(high - low + 1); }
  double Normal() { return random_.Gaussian(1)[0].real(); }
  void Say(const std::string& words) { description_ += (description_.empty() ? "" : ", ") + words; }

  // Says what it is for.
  double PowerOfTen(const std::string& what, Index low, Index high) {
    const Index power = Between(low, high);
    Say(what + " 1e" + std::to_string(power));
    return std::pow(10.0, power);
  }

  // Random, so that no part of it is singular but for rounding.
  Array Basis() {
    QuadMatrix rows;
    Doubles W;
    while (std::ssize(rows) < n_) {
      Quads row(n_);
      for (Quad& entry : row) entry = Normal();
      for (const Quads& other : rows) AddScaled(-Dot(other, row), other, row);
      const Quad length = Sqrt(Dot(row, row));
      for (Quad& entry : row) W.push_back(entry /= length);
      rows.push_back(row);
    }
    return Real(W, {n_, n_});
  }

  PriorTerm MakeTerm(PriorKind kind) {
    using enum PriorKind;
    const Shape& shape = problem_.prior.shape;
    PriorTerm term{.kind = kind};
    Say(kPriorNames[static_cast<int>(kind)]);
    if (kind == kBasis) term.basis = Basis();
    if (kind == kHaar || kind == kDb4) term.levels = Between(1, 3);
    if (kind == kFrameAnalysis || kind == kFrameSynthesis)
      term.levels = shape.size() == 1 ? Between(1, 2) : 1;
    if (kind != kL1 && kind != kBasis && shape.size() == 2 && Chance(0.25)) {
      term.axes = {static_cast<int>(random_.Below(2))};
      Say("one axis");
    }
    if (Chance(0.2)) term.weight = PowerOfTen("weight", -2, 2);
    Index count = kind == kTv ? n_ : std::ssize(ExactTransform(term, shape));
    if (Chance(0.15)) {
      const Index size = Between(2, 3);
      for (Index i = 0; i < count; ++i) term.groups.push_back(i / size);
      count = term.groups.back() + 1;
      Say("groups");
    }
    if (Chance(0.6)) return term;
    Doubles weights(count);
    for (double& weight : weights) weight = random_.Uniform(0.5, 2);
    const auto set_some = [&](double value) {
      for (Index k = Between(1, 3); k > 0; --k) weights[random_.Below(count)] = value;
    };
    if (Chance(0.5)) {
      set_some(0);
      if (Chance(0.5)) weights[0] = 0;
      Say("zero weights");
    } else if (Chance(0.5)) {
      set_some(Chance(0.5) ? PowerOfTen("some weights", 15, 15)
                           : PowerOfTen("some weights", -12, 12));
    } else if (Chance(0.1)) {
      weights.assign(count, 0);
      Say("all weights zero");
    }
    term.weights = Real(weights);
    return term;
  }

  void ChoosePriors() {
    PriorSpec& prior = problem_.prior;
    const auto kind = Chance(0.4) ? PriorKind::kL1 : static_cast<PriorKind>(Between(1, 8));
    const bool small = kind == PriorKind::kFrameSynthesis;
    prior.shape = {Between(2, small ? 10 : 24)};
    if (kind != PriorKind::kL1 && Chance(0.5))
      prior.shape = {Between(2, small ? 3 : 4), Between(2, small ? 3 : 5)};
    n_ = prior.shape[0] * (prior.shape.size() == 2 ? prior.shape[1] : 1);
    const PriorTerm first = MakeTerm(kind);
    std::tie(prior.kind, prior.weight, prior.axes, prior.levels, prior.weights, prior.groups,
             prior.basis) = std::tie(first.kind, first.weight, first.axes, first.levels,
                                     first.weights, first.groups, first.basis);
    while (!small && prior.plus.size() < 2 && Chance(0.15)) {
      const auto other = static_cast<PriorKind>(random_.Below(9));
      if (other != PriorKind::kFrameSynthesis) prior.plus.push_back(MakeTerm(other));
    }
    plain_ = kind == PriorKind::kL1 && prior.plus.empty();
  }

  void PlantSignal() {
    const PriorSpec& prior = problem_.prior;
    const QuadMatrix K = ExactPenalty(prior).K;
    x_.assign(n_, 0);
    for (Index k = Between(1, 1 + n_ / 4); k > 0; --k) {
      const Index at = random_.Below(n_);
      const double size = Normal();
      for (Index j = 0; j < n_; ++j)
        x_[j] += size * (IsGradient(prior.kind) ? Quad(j >= at) : K[at][j]);
    }
    nonneg_ = Chance(0.15);
    for (Quad& entry : x_) entry = static_cast<double>(nonneg_ ? Abs(entry) : entry);
  }

  void ChooseStructuredOperator() {
    const Shape& shape = problem_.prior.shape;
    const QuadMatrix identity = Identity(n_);
    std::vector<Index> rows;
    for (Index j = 0; j < n_; ++j) {
      if (j == 1 || Chance(0.6)) rows.push_back(j);
    }
    if (n_ == 4 || n_ == 16) {
      if (Chance(0.3)) rows.push_back(rows[0]);
      for (const Index i : rows) {
        Quads& row = A_.emplace_back(n_, 1 / std::sqrt(n_));
        for (Index j = 0; j < n_; ++j) row[j] *= 1 - std::popcount<std::uint64_t>(i & j) % 2 * 2;
      }
      problem_.op = TransformSpec{.n = n_, .rows = rows};
      Say("hadamard");
    } else if (shape.size() == 2 && shape[1] > 2 && Chance(0.5)) {
      const BlurSpec blur{Real({0.25, Chance(0.5) ? 0.5 : 0.625, 0.25}, {1, 3}),
                          static_cast<Boundary>(random_.Below(4)), shape};
      const PlainMatrix matrix = BlurMatrix(blur, shape[0], shape[1]);
      A_ = identity;
      for (Index i = 0; i < n_ * n_; ++i) A_[i / n_][i % n_] = matrix.entries[i].real();
      problem_.op = blur;
      Say("blur");
    } else if (Chance(0.5)) {
      A_ = identity;
      problem_.op = IdentitySpec{n_};
      Say("identity");
    } else {
      for (const Index i : rows) A_.push_back(identity[i]);
      problem_.op = SampleSpec{n_, rows};
      Say("sample");
    }
  }

  // The first columns become powers of a time, which are free or not.
  void AddPolynomial(PlainMatrix& A) {
    constexpr struct {
      const char* name;
      double start, step;
    } kClocks[] = {{"counts", 1, 1},
                   {"years", 1990, 1},
                   {"months", 2015, 1.0 / 12},
                   {"Unix days", 1.7e9, 86400},
                   {"Unix minutes", 1.7e9, 60},
                   {"nanoseconds", 1.7e18, 1e12}};
    const auto& [name, start, step] = kClocks[random_.Below(std::size(kClocks))];
    const Index terms = std::min({Between(1, start > 1e4 ? 3 : 4), n_ - 1, A.rows});
    const bool free = Chance(0.75);
    Say(std::to_string(terms) + (free ? " free" : " penalised") + " powers of " + name);
    PriorSpec& prior = problem_.prior;
    Doubles weights(prior.weights.values.begin(), prior.weights.values.end());
    weights.resize(n_, 1);
    const double offset = Chance(0.4) ? PowerOfTen("trend", 1, 9) : 1;
    for (Index j = 0; j < terms; ++j) {
      for (Index i = 0; i < A.rows; ++i) A(i, j) = std::pow(start + step * i, j);
      if (free) weights[j] = 0;
      x_[j] = offset * random_.Uniform(nonneg_ ? 0 : -1, 1) / A(A.rows - 1, j).real();
    }
    prior.weights = Real(weights);
  }

  void ChooseMatrix() {
    PlainMatrix A = random_.GaussianMatrix(Between(2, Chance(0.7) ? n_ : 24), n_);
    const bool sparse = Chance(0.2);
    for (Index i = 0; sparse && i < A.rows * n_; ++i) {
      if (i % n_ != i / n_ % n_ && Chance(0.5)) A.entries[i] = 0;
    }
    Say(std::string(sparse ? "sparse " : "dense ") + std::to_string(A.rows) + "x" +
        std::to_string(n_));
    if (Chance(plain_ ? 0.25 : 0.05)) {
      const double range = PowerOfTen("columns apart by", 2, plain_ ? 12 : 4);
      for (Index j = 0; j < n_; ++j) {
        const double scale = std::pow(range, random_.Uniform(-0.5, 0.5));
        for (Index i = 0; i < A.rows; ++i) A(i, j) *= scale;
        if (plain_) x_[j] = static_cast<double>(x_[j] / scale);
      }
    }
    if (plain_ && problem_.prior.groups.empty() && Chance(0.4)) AddPolynomial(A);
    const auto append = [&](const std::function<Complex(Index)>& entry) {
      for (Index j = 0; j < n_; ++j) A.entries.push_back(entry(j));
      ++A.rows;
    };
    if (Chance(0.15)) {
      const Index row = random_.Below(A.rows);
      const double factor = Chance(0.5) ? 1 : Normal();
      append([&](Index j) { return factor * A(row, j); });
      Say("repeated row");
    }
    if (Chance(0.15)) {
      append([&](Index j) { return 1e-16 * Normal() * A(0, j); });
      rounding_row_ = true;
      Say("row of rounding");
    }
    const double unit = Chance(0.15) ? PowerOfTen("A in units of", -9, 9) : 1;
    A_.assign(A.rows, Quads(n_));
    for (Index i = 0; i < A.rows * n_; ++i) A_[i / n_][i % n_] = (A.entries[i] *= unit).real();
    problem_.op = sparse ? OperatorSpec(A.Sparse()) : A.Dense();
  }

  // Along what the first prior leaves free, if anything.
  void AddPedestal() {
    const PriorSpec& prior = problem_.prior;
    const bool first_is_free = prior.weights.present() && prior.weights.values[0] == 0;
    if (!Chance(IsGradient(prior.kind) || first_is_free ? 0.4 : 0.03)) return;
    const double height = PowerOfTen("pedestal", 2, 10);
    const Quads direction = IsGradient(prior.kind) ? Quads(n_, 1) : ExactPenalty(prior).K[0];
    for (Index j = 0; j < n_; ++j)
      x_[j] = static_cast<double>(x_[j] + height * (nonneg_ ? Abs(direction[j]) : direction[j]));
  }

  void ChooseBounds() {
    PriorSpec& prior = problem_.prior;
    prior.nonneg = nonneg_;
    if (nonneg_) Say("nonneg");
    if (!Chance(0.2)) return;
    Doubles lower(x_.begin(), x_.end()), upper = lower;
    if (Chance(0.5)) {
      lower = {std::ranges::min(lower)};
      upper = {std::ranges::max(upper)};
      Say("a range");
    } else {
      Say("bounds by entry");
    }
    const auto room = [&] { return Chance(0.3) ? 0 : Chance(0.3) ? HUGE_VAL : std::abs(Normal()); };
    for (double& bound : lower) bound -= room();
    for (double& bound : upper) bound += room();
    prior.lower = Real(lower);
    prior.upper = Real(upper);
  }

  void Measure() {
    using enum ModelKind;
    ModelSpec& model = problem_.model;
    const Quads clean = Times(A_, x_);
    const Index m = std::ssize(clean), real_rows = m - (rounding_row_ ? 1 : 0);
    Doubles b(clean.begin(), clean.end());
    // The size of A, which its few longest columns do not set.
    Doubles lengths;
    for (const Quads& column : Transposed(A_)) lengths.push_back(Sqrt(Dot(column, column)));
    std::ranges::sort(lengths);
    const double gain = plain_ && lengths[n_ / 2] > 0 ? lengths[(n_ - 1) / 2] : lengths.back();
    const double unit = gain > 0 ? gain : 1;
    const double noise = model.kind == kBp ? 0 : unit * std::pow(10.0, random_.Uniform(-3, -0.5));
    for (Index i = 0; i < real_rows; ++i) b[i] += noise * Normal();
    if (rounding_row_ && Chance(0.5)) b.back() = 0;
    if ((model.kind == kL1L1 || model.kind == kBpL1) && Chance(0.5)) {
      const double size = unit * PowerOfTen("outliers", 1, 12);
      for (Index k = Between(1, 2); k > 0; --k) b[random_.Below(real_rows)] += size * Normal();
    }
    Quad sum = 0, square = 0;
    for (Index i = 0; i < m; ++i) {
      sum += Abs(b[i] - clean[i]);
      square += (b[i] - clean[i]) * (b[i] - clean[i]);
    }
    const double room = noise * random_.Uniform(0.01, 1);
    if (model.kind == kBpdn) model.delta = static_cast<double>(Sqrt(square) + room);
    if (model.kind == kBpL1) model.delta = static_cast<double>(sum * (1 + 1e-15) + room);
    if (model.kind == kLasso) model.mu = unit * noise * random_.Uniform(0.3, 3);
    if (model.kind == kL1L1) model.nu = unit * random_.Uniform(0.1, 2);
    if (model.kind == kL1Ball) {
      const ExactPenalty penalty(problem_.prior);
      const double size = penalty.Value(Times(penalty.K, x_));
      const bool bounded = problem_.prior.lower.present();
      model.tau = size > 0 ? size * random_.Uniform(bounded ? 1.01 : 0.3, 1.2) : 1;
    }
    const bool is_image = std::holds_alternative<BlurSpec>(problem_.op);
    problem_.rhs = Real(b, is_image ? problem_.prior.shape : Shape{m});
  }

  // A bound must be true wherever a solve stops, and whichever method made it.
  void ChooseOptions() {
    if (Chance(0.15)) options_.tolerance = PowerOfTen("tolerance", -8, -2);
    if (Chance(0.1)) options_.max_iterations = Between(1, 60);
    if (!Chance(0.2)) return;
    std::vector<std::string> names;
    for (const MethodInfo& method : Methods()) {
      if (Validate(problem_, {.algorithm = method.name}, {}).ok()) names.push_back(method.name);
    }
    if (names.empty()) return;
    options_.algorithm = names[random_.Below(std::ssize(names))];
    options_.max_iterations = std::min<Index>(options_.max_iterations, 1000);
    Say("by " + options_.algorithm);
  }

  Random random_;
  Problem problem_;
  Options options_;
  QuadMatrix A_;
  Quads x_;
  std::string description_;
  Index n_ = 0;
  // The prior is l1 alone.
  bool plain_ = false;
  bool nonneg_ = false;
  // It is the last.
  bool rounding_row_ = false;
};

}  // namespace

AwkwardProblem MakeAwkwardProblem(unsigned seed) { return Maker(seed).Make(); }

}  // namespace pursuit::testing
