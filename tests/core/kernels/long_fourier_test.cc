#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/chirp_fourier.h"
#include "core/kernels/split_fourier.h"
#include "tests/core/sample_problems.h"

namespace pursuit::testing {
namespace {

constexpr Index kPrime = 262147;

TEST(LongTransforms, AreTheSumsThatDefineThem) {
  ASSERT_TRUE(ChirpFourier::Suits(kPrime));
  for (const Index n : {kPrime, 2 * kPrime}) {
    const std::vector<Index> rows = {0, 1, 777, n / 2, n / 2 + 1, n - 1};
    for (const TransformKind kind : {TransformKind::kDft, TransformKind::kDct}) {
      const bool is_dft = kind == TransformKind::kDft;

      const TransformSpec op{.kind = kind, .n = n, .rows = rows};
      const Array y = RandomArray({std::ssize(rows)}, 1, is_dft);
      const Values weights = ToValues(y);
      const Array x = Apply(op, y, true).value();
      const Values signal = ToValues(x);
      const auto entry = [&](Index k, Index j) -> Complex {
        const auto length = static_cast<double>(n);
        const auto angle = [&](Index i) {
          return std::numbers::pi * static_cast<double>(i % (4 * n)) / (2 * length);
        };
        if (is_dft) return std::polar(1 / std::sqrt(length), -angle(4 * k * j));
        return std::sqrt((k == 0 ? 1 : 2) / length) * std::cos(angle(k * (2 * j + 1)));
      };
      for (Index j = 0; j < n; j += 1 + j / 8) {
        Complex sum = 0;
        for (std::size_t i = 0; i < rows.size(); ++i)
          sum += std::conj(entry(rows[i], j)) * weights[i];
        ASSERT_LT(std::abs(signal[j] - sum), 1e-15) << n << " " << j;
      }
      EXPECT_LT(RelativeError(ToValues(Apply(op, x, false).value()), weights), 1e-13);
    }
  }
}

TEST(LongTransforms, InTwoPassesAreThoseInOne) {
  using enum FourierPlan::Kind;
  for (const Index n : {45 * 49, 300 * 315}) {
    for (const auto kind : {kForward, kBackward, kRealForward, kRealBackward}) {
      const Vector in(RandomArray({2 * n}, 1).values);
      Vector whole(2 * n);
      Vector split(2 * n);
      FourierPlan(kind, {n}).Run(Vector(in).data(), whole.data());
      SplitFourier(kind, n).Run(in.data(), split.data());
      EXPECT_LT(Distance(split, whole), 1e-14 * Norm2(whole)) << n;
    }
  }
}

}  // namespace
}  // namespace pursuit::testing
