#ifndef PURSUIT_CORE_KERNELS_PADDED_FOURIER_H_
#define PURSUIT_CORE_KERNELS_PADDED_FOURIER_H_

#include <array>

#include "absl/functional/function_ref.h"
#include "core/kernels/bundle_fourier.h"

namespace pursuit {

// The two planes of a complex array, which need not lie end to end.
template <typename Value>
struct Planes {
  Planes operator+(Index offset) const { return {re + offset, im + offset}; }

  Value* re = nullptr;
  Value* im = nullptr;
};

// Part `index`, of `length` entries, of a complex vector.
template <typename Values>
auto PlanesOf(Values&& values, Index index = 0, Index length = 0) {
  using Value = std::remove_reference_t<decltype(*values.data())>;
  return Planes<Value>{values.data(), values.data() + std::ssize(values) / 2} + index * length;
}

// A complex number for each pixel, as the caller's arrays hold them, times `scale`. Null is 1.
struct ImageFactor {
  ImageFactor operator+(Index offset) const {
    return {pairs != nullptr ? pairs + 2 * offset : nullptr, scale};
  }

  const double* pairs = nullptr;
  double scale = 1;
};

// The unnormalised Fourier transform of a complex image times a factor, such as a coil's map, on a
// grid that may be larger than the image. The image's origin is at half of each length, rounded
// down. Lines that hold only padding are not transformed, and each row is multiplied by the factor
// while it is in the cache. A plan of FFTW for all the axes could do neither. The lines go to
// BundleFourier.
//
// It holds one spectrum. Shapes of fewer than three axes are taken to have leading sides of 1.
class PaddedFourier {
 public:
  using Triple = std::array<Index, 3>;
  using Input = Planes<const double>;

  static Triple ThreeAxes(const Shape& shape);

  // Each row of the spectrum is followed by `margin` entries for the caller's own use.
  PaddedFourier(const Shape& image, const Shape& grid, Index margin = 0);

  Span spectrum() { return work_; }
  // Where each frequency along an axis lies in a plane of the spectrum. The three places add up.
  const std::vector<Index>& places(int axis) const { return places_[axis]; }

  void Forward(Input image, ImageFactor factor);
  // Adds the adjoint of that to `image`, and overwrites the spectrum.
  void AddAdjoint(ImageFactor factor, Planes<double> image);

  // A real function of the frequencies.
  struct Filter {
    // The axes that it varies along. The others need no transform.
    std::array<bool, 3> varies;
    Vector values;
  };
  Filter MakeFilter(std::array<bool, 3> varies,
                    absl::FunctionRef<double(const Triple&)> value) const;
  // As Forward, a product with the filter and AddAdjoint, in fewer passes over memory.
  void AddFiltered(Input image, ImageFactor factor, const Filter& filter, Planes<double> sum);

 private:
  // What a pass does to each line, in this order.
  struct Work {
    bool forward = false;
    const double* filter = nullptr;
    bool adjoint = false;
  };

  // The lines of a pass lie in blocks, and are taken a bundle at a time.
  Index Blocks(int axis) const { return axis == 0 ? grid_[1] : image_[0]; }
  Index Lines(int axis) const { return axis == 2 ? image_[1] : grid_[2]; }
  Index BundlesInBlock(int axis) const;
  // Calls body(bundle, task, block, first line, lines) for each bundle of the pass.
  template <typename Body>
  void ForEachBundle(int axis, Body body) const;

  struct Strip {
    Planes<double> start;
    LineSteps steps;
  };
  // Does the work on `count` lines, in place.
  void Transform(int axis, const Work& work, Index task, Index count, const Strip& strip,
                 Bundle& bundle) const;
  // Along the last axis: reads `image` if it is not null, and adds to `sum` if that is not.
  void PassRows(const Work& work, Input image, ImageFactor factor, Planes<double> sum);
  void PassColumns(int axis, const Work& work);

  Triple image_;
  Triple grid_;
  Triple strides_;
  std::vector<BundleFourier> lines_;
  // Where each pixel goes in a padded line, whose first entry is the origin.
  std::array<Positions, 3> pixels_;
  std::array<std::vector<Index>, 3> places_;
  Vector work_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_PADDED_FOURIER_H_
