// Files and datasets of the HDF5 library. The caller holds Hdf5Mutex.

#ifndef PURSUIT_CLIENT_FORMATS_HDF5_FILE_H_
#define PURSUIT_CLIENT_FORMATS_HDF5_FILE_H_

#include <hdf5.h>

#include <string>
#include <utility>

#include "client/formats/codec.h"

namespace pursuit::formats::hdf5 {

// Fails, with the library's reason if its last call gave one.
void Check(bool good);

// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) { Check(id >= 0); }
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

// Opens a file to read, even one that another program is writing.
Handle OpenFile(const char* path, const Input& input);

// A numeric dataset, with its axes as stored. It may be empty.
Tensor ReadDataset(hid_t dataset, const Input& input);

}  // namespace pursuit::formats::hdf5

#endif  // PURSUIT_CLIENT_FORMATS_HDF5_FILE_H_
