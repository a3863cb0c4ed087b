#include "core/kernels/image_fourier.h"

#include <cmath>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/matrix_matrix.h"

namespace pursuit {

ImageFourier::ImageFourier(const Grid& grid, bool is_complex)
    : grid_(grid), is_complex_(is_complex) {
  for (int a = 0; a < grid.axes(); ++a) frequencies_ *= Kept(a);
  for (int a = 0; a < grid.axes(); ++a) {
    const Index length = grid.lengths()[a];
    if (const Index lines = frequencies_ / Kept(a); BundleFourier::IsWide(length, lines)) {
      lines_.emplace_back(BundleFourier(length, lines));
    } else {
      lines_.emplace_back(LineTransform(length, IsReal(a)));
    }
  }
  if (grid.axes() > 2) other_ = Vector::Uninitialized(2 * frequencies_);
}

Positions ImageFourier::Order(int a) const {
  if (const auto* line = std::get_if<LineTransform>(&lines_[a])) return line->Order();
  return Counting(Kept(a));
}

double* ImageFourier::After(int a, double* spectrum) const {
  return a > 0 && a % 2 == 0 ? other_.data() : spectrum;
}

// Real lines go in pairs, as the two parts of a complex one. They go backwards, which undoes the
// sign that unfolding gives the imaginary parts.
void ImageFourier::PassInBundles(bool inverse, int a, double* lines, double* transformed) const {
  constexpr Index kWidth = Bundle::kWidest;
  const auto& fourier = std::get<BundleFourier>(lines_[a]);
  const Index length = fourier.length();
  const Index kept = Kept(a);
  const Index count = frequencies_ / kept;
  const bool is_real = IsReal(a);
  const double scale = 1 / std::sqrt(static_cast<double>(length));
  const LineSteps steps = a == 0 ? LineSteps{1, kept} : LineSteps{count, 1};
  Positions samples = Counting(length);
  if (is_real) std::reverse(samples.begin() + 1, samples.end());
  const Bundle::Places places = Bundle::Places(fourier.places()).first(kept);
  // Where Unfold leaves the imaginary part of each frequency of a real line. Those that have none
  // go to the bundle's spare entry, which is cleared before it is stored.
  Positions mirrored(kept, static_cast<Position>(length));
  std::vector<double> phases(2 * kept);
  for (Index k = 1; is_real && 2 * k < length; ++k) {
    mirrored[k] = fourier.places()[length - k];
    phases[2 * k] = 1;
  }
  ForEachBand(count, length, [&](Index begin, Index end) {
    Bundle bundle = fourier.MakeBundle();
    for (Index first = begin; first < end; first += is_real ? 2 * kWidth : kWidth) {
      const auto line_of = [&](int part) {
        return std::min(end, is_real ? first + part * kWidth : first);
      };
      const auto move = [&](bool load, int part, Bundle::Places where, double* values,
                            LineSteps how) {
        const Index width = std::min(kWidth, end - line_of(part));
        if (load) return bundle.Load(part, where, values, how, width);
        bundle.Store(part, where, scale, values, how, width);
      };
      // One of these two loads the bundle and the other stores it, by the direction of the pass.
      const auto move_samples = [&] {
        for (const int part : {0, 1}) {
          const Index plane = is_real ? 0 : part;
          move(!inverse, part, samples, lines + (plane * count + line_of(part)) * length,
               {1, length});
        }
      };
      const auto move_spectra = [&] {
        for (const int part : {0, 1}) {
          const Index plane = is_real ? 0 : part;
          double* values = transformed + plane * frequencies_ + line_of(part) * steps.across;
          move(inverse, part, places, values, steps);
          if (is_real) move(inverse, part, mirrored, values + frequencies_, steps);
        }
      };
      if (inverse) {
        move_spectra();
        if (is_real) fourier.Fold(phases, bundle);
        fourier.Adjoint(bundle);
        move_samples();
      } else {
        move_samples();
        fourier.Forward(bundle);
        if (is_real) fourier.Unfold(phases, bundle);
        bundle.Clear(length, 1);
        move_spectra();
      }
    }
  });
}

void ImageFourier::Pass(bool inverse, int a, double* lines, double* transformed) const {
  if (std::holds_alternative<BundleFourier>(lines_[a]))
    return PassInBundles(inverse, a, lines, transformed);
  // Lines are transposed this many at a time, so that whole cache lines are written.
  constexpr Index kStrip = 16;
  const auto& transform = std::get<LineTransform>(lines_[a]);
  const Index length = transform.length();
  const Index kept = transform.frequencies();
  const Index count = frequencies_ / kept;
  const bool is_real = IsReal(a);
  const double scale = 1 / std::sqrt(static_cast<double>(length));
  const Index pitch = PaddedStride(kept);
  ForEachBand(count, length, [&](Index begin, Index end) {
    Vector scratch = transform.MakeScratch();
    const auto run = [&](Index line, double* spectrum_re, double* spectrum_im) {
      double* re = lines + line * length;
      double* im = is_real ? nullptr : re + count * length;
      if (inverse) return transform.Adjoint(spectrum_re, spectrum_im, scale, re, im, scratch);
      transform.Forward(re, im, scale, spectrum_re, spectrum_im, scratch);
    };
    if (a == 0) {
      for (Index i = begin; i < end; ++i)
        run(i, transformed + i * kept, transformed + frequencies_ + i * kept);
      return;
    }
    Vector strip = Vector::Uninitialized(2 * kStrip * pitch);
    for (Index first = begin; first < end; first += kStrip) {
      const Index height = std::min(kStrip, end - first);
      const auto near = [&](Index plane) {
        return MatrixSpan(&strip[plane * kStrip * pitch], kept, height, pitch);
      };
      const auto far = [&](Index plane) {
        return MatrixSpan(transformed + plane * frequencies_ + first, height, kept, count);
      };
      for (Index plane = 0; inverse && plane < 2; ++plane) CopyTransposed(far(plane), near(plane));
      for (Index k = 0; k < height; ++k) run(first + k, &near(0)(0, k), &near(1)(0, k));
      for (Index plane = 0; !inverse && plane < 2; ++plane) CopyTransposed(near(plane), far(plane));
    }
  });
}

void ImageFourier::Forward(View images, Span spectra) const {
  for (Index i = 0; i < std::ssize(images) / image_size(); ++i) {
    // A forward pass only reads its lines.
    auto* lines = const_cast<double*>(&images[i * image_size()]);
    for (int a = grid_.axes() - 1; a >= 0; --a) {
      double* transformed = After(a, &spectra[2 * i * frequencies_]);
      Pass(false, a, std::exchange(lines, transformed), transformed);
    }
  }
}

void ImageFourier::Inverse(Span spectra, Span images) const {
  for (Index i = 0; i < std::ssize(images) / image_size(); ++i) {
    double* spectrum = &spectra[2 * i * frequencies_];
    for (int a = 0; a < grid_.axes(); ++a) {
      double* lines = a + 1 == grid_.axes() ? &images[i * image_size()] : After(a + 1, spectrum);
      Pass(true, a, lines, After(a, spectrum));
    }
  }
}

std::vector<double> ImageFourier::Gains() const {
  const auto gain = [this](int a, Index k) {
    return IsReal(a) && k > 0 && 2 * k < grid_.width() ? 1 / std::numbers::sqrt2 : 1;
  };
  return JoinFrequencies(std::sqrt(static_cast<double>(grid_.size())), gain, std::multiplies());
}

Vector ImageFourier::Eigenvalues(View image) const {
  Vector spectrum = Vector::Uninitialized(2 * frequencies_);
  Forward(image, spectrum);
  const std::vector<double> gains = Gains();
  for (const Index plane : {0, 1}) {
    Multiply(gains, Part(spectrum, plane, frequencies_), Part(spectrum, plane, frequencies_));
  }
  return spectrum;
}

Vector ImageFourier::Kernel(Span eigenvalues) const {
  const std::vector<double> gains = Gains();
  for (const Index plane : {0, 1}) {
    for (Index i = 0; i < frequencies_; ++i) eigenvalues[plane * frequencies_ + i] /= gains[i];
  }
  Vector image = Vector::Uninitialized(image_size());
  Inverse(eigenvalues, image);
  return image;
}

void ImageFourier::Eigenvalues(const Metric& metric, Span values) const {
  Copy(JoinFrequencies(metric.identity,
                       [&](int a, Index k) {
                         const double sine = std::sin(std::numbers::pi * k / grid_.lengths()[a]);
                         return 4 * metric.laplacian[a] * sine * sine;
                       }),
       values);
}

}  // namespace pursuit
