// An open TIFF, through libtiff.

#ifndef PURSUIT_CLIENT_FORMATS_TIFF_FILE_H_
#define PURSUIT_CLIENT_FORMATS_TIFF_FILE_H_

#include <tiffio.h>

#include <cstdarg>
#include <cstdio>
#include <memory>
#include <string>

#include "client/formats/codec.h"

namespace pursuit::formats {

class Tiff {
 public:
  Tiff(const char* path, const char* mode) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), Record, &error_);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), Record, nullptr);
    tiff_.reset(TIFFOpenExt(path, mode, options.get()));
    Check(tiff_ != nullptr);
  }

  TIFF* get() const { return tiff_.get(); }

  void Check(bool good) const {
    if (!good) Fail("bad TIFF: ", error_.empty() ? "its layout is not supported" : error_);
  }

  template <class T>
  T Field(ttag_t tag, T fallback = 0) const {
    TIFFGetFieldDefaulted(get(), tag, &fallback);
    return fallback;
  }

 private:
  static int Record(TIFF*, void* error, const char*, const char* format, va_list arguments) {
    char message[256];
    std::vsnprintf(message, sizeof message, format, arguments);
    if (error != nullptr) *static_cast<std::string*>(error) = message;
    return 1;
  }

  std::string error_;
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_{nullptr, TIFFClose};
};

// The rows and columns of the current directory's pictures.
inline Shape PageSize(const Tiff& tiff) {
  return {tiff.Field<std::uint32_t>(TIFFTAG_IMAGELENGTH),
          tiff.Field<std::uint32_t>(TIFFTAG_IMAGEWIDTH)};
}

// The pictures of the current directory, as `pages` × rows × columns, and × 3 in colour.
Tensor ReadTiffPages(const Tiff& tiff, Index pages, const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_TIFF_FILE_H_
