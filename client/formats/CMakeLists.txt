find_package(EXPAT REQUIRED)
find_package(FastFloat REQUIRED)
find_package(JPEG REQUIRED)
find_package(PNG REQUIRED)
find_package(TIFF REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(hdf5 REQUIRED IMPORTED_TARGET hdf5)
pkg_check_modules(libexif REQUIRED IMPORTED_TARGET libexif)
pkg_check_modules(libutf8proc REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(libzip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(matio REQUIRED IMPORTED_TARGET matio)
# Debian's CMake package of this library names files that it does not install.
find_path(PURSUIT_NIFTI_HEADERS nifti2_io.h PATH_SUFFIXES nifti REQUIRED)
find_library(PURSUIT_NIFTI nifti2 REQUIRED)

pursuit_library(pursuit_formats
  PUBLIC absl::statusor absl::strings
  PRIVATE absl::time EXPAT::EXPAT FastFloat::fast_float JPEG::JPEG PNG::PNG TIFF::TIFF ZLIB::ZLIB
          PkgConfig::hdf5 PkgConfig::libexif PkgConfig::libutf8proc PkgConfig::libzip
          PkgConfig::matio ${PURSUIT_NIFTI})
target_include_directories(pursuit_formats SYSTEM PRIVATE ${PURSUIT_NIFTI_HEADERS})
