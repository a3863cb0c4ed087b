// What the operators of an MRI scanner share: its coils' maps, and the checks for the usual
// mistakes in laying out a scan. `field` is the path for the message.

#ifndef PURSUIT_CORE_OPERATORS_INSTRUMENTS_COILS_H_
#define PURSUIT_CORE_OPERATORS_INSTRUMENTS_COILS_H_

#include <optional>
#include <string>

#include "core/kernels/padded_fourier.h"
#include "core/operators/catalog.h"

namespace pursuit {

class CoilMaps {
 public:
  // Without `coils` there is one map, which is 1 everywhere.
  explicit CoilMaps(const Array& coils);

  Index count() const { return count_; }
  // The caller's maps are this power of two times those here.
  double scale() const { return scale_; }
  ImageFactor operator[](Index coil) const {
    if (!maps_.present()) return {};
    return ImageFactor{maps_.values.data(), 1 / scale_} + coil * (maps_.size() / count_);
  }

 private:
  Index count_ = 1;
  double scale_ = 1;
  Array maps_;  // The caller's own, unless those are real.
};

// That the maps are sound, and have the coils and then the axes of `space`, whose sides of 1 fit
// any length if it is that of a mask.
absl::Status CheckCoils(const Array& coils, const Shape& space, bool is_mask,
                        const std::string& field);

// That the measurements, if the context has them, are not those of `output` with the coils last.
absl::Status CheckCoilsComeFirst(const Shape& output, const DescribeContext& context,
                                 const std::string& field);

// A sentence to say so, if the first axis of k-space looks like frequencies, and the last like
// coils.
std::optional<std::string> NoteOnCoilAxis(const Array& kspace);

// A sentence to say so, if k-space has its centre at the corner along any of `count` axes from
// `first` on.
std::optional<std::string> NoteOnCorner(const Array& kspace, Index first, Index count);

// FourierSpec's Describe and Build, where it has coils.
absl::StatusOr<OperatorInfo> DescribeCoilFourier(const FourierSpec& spec,
                                                 const DescribeContext& context);
BuiltOperator BuildCoilFourier(const FourierSpec& spec, const OperatorInfo& info);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_INSTRUMENTS_COILS_H_
