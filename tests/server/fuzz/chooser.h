// Turns a fuzzer's bytes into choices, and into small arrays.

#ifndef PURSUIT_TESTS_SERVER_FUZZ_CHOOSER_H_
#define PURSUIT_TESTS_SERVER_FUZZ_CHOOSER_H_

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>

#include "core/api/array.h"
#include "pursuit/v1/problem.pb.h"

namespace pursuit::server {

// Reads the input as a run of choices. Past its end, every choice is the first.
class Chooser {
 public:
  explicit Chooser(std::string_view bytes) : bytes_(bytes) {}

  int Below(int count) {
    if (bytes_.empty()) return 0;
    const int byte = static_cast<unsigned char>(bytes_[0]);
    bytes_.remove_prefix(1);
    return byte % count;
  }
  bool OneIn(int count) { return Below(count) == count - 1; }
  template <typename List>
  auto From(const List& list) {
    return list[Below(static_cast<int>(list.size()))];
  }

  // Small whole numbers make ties, zeros and dependent columns common.
  double Tame() { return OneIn(2) ? Below(5) - 2 : (Below(256) - 128) / 37.0; }
  double Scale() { return From(std::array{1.0, 1.0, 1.0, 1.0, 1e-8, 1e8, 1e-3, 1e3}); }
  double WildReal() {
    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    return From(std::array{0.0, -0.0, 1.0, -1.0, 0.5, 7.0, 1e-30, 1e30, 1e-160, 1e160, 5e-324,
                           1.7e308, kInfinity, -kInfinity, std::nan("")});
  }
  Index WildInteger() {
    if (OneIn(2)) return Below(20) - 2;
    return From(std::array<Index, 6>{1 << 12, INT32_MAX, Index{1} << 32, Index{1} << 61, INT64_MAX,
                                     INT64_MIN});
  }

 private:
  std::string_view bytes_;
};

inline void Fill(Chooser& choose, const Shape& shape, v1::Array& array) {
  const bool is_complex = choose.OneIn(5);
  if (is_complex) array.set_type(v1::ELEMENT_TYPE_COMPLEX128);
  Index count = is_complex ? 2 : 1;
  for (const Index length : shape) {
    array.add_shape(length);
    count *= length;
  }
  const double scale = choose.Scale();
  for (Index i = 0; i < count; ++i) array.add_values(scale * choose.Tame());
}

inline void FillWhole(Chooser& choose, int count, int below, v1::Array& array) {
  for (int i = 0; i < count; ++i) array.add_values(choose.Below(below));
}

// Of one to four axes, with n entries.
inline Shape ChooseShape(Chooser& choose, int n) {
  Shape shape(1 + choose.Below(4), 1);
  for (; n % 2 == 0; n /= 2) shape[choose.Below(static_cast<int>(shape.size()))] *= 2;
  shape[choose.Below(static_cast<int>(shape.size()))] *= n;
  return shape;
}

inline v1::PriorKind ChoosePriorKind(Chooser& choose) {
  return static_cast<v1::PriorKind>(choose.Below(v1::PriorKind_ARRAYSIZE));
}

}  // namespace pursuit::server

#endif  // PURSUIT_TESTS_SERVER_FUZZ_CHOOSER_H_
