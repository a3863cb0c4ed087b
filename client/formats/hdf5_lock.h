#ifndef PURSUIT_CLIENT_FORMATS_HDF5_LOCK_H_
#define PURSUIT_CLIENT_FORMATS_HDF5_LOCK_H_

#include <mutex>

namespace pursuit::formats {

// Debian's HDF5, which matio calls too, is not safe to call from two threads.
inline std::mutex& Hdf5Mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_HDF5_LOCK_H_
