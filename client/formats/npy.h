#ifndef PURSUIT_CLIENT_FORMATS_NPY_H_
#define PURSUIT_CLIENT_FORMATS_NPY_H_

#include <functional>
#include <string_view>

#include "client/formats/codec.h"

namespace pursuit::formats {

// Gives the next bytes of a file, fewer than asked for only at its end. They stay valid until the
// next call.
using NextBytes = std::function<std::string_view(size_t count)>;

// Reads a .npy file of `size` bytes piece by piece, so that an archive's member need not be held
// whole. The array may be empty.
Tensor ReadNpyStream(const NextBytes& next, Index size, const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_NPY_H_
