// Zip archives, through libzip.

#ifndef PURSUIT_CLIENT_FORMATS_ZIP_H_
#define PURSUIT_CLIENT_FORMATS_ZIP_H_

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "client/formats/codec.h"

struct zip;
struct zip_file;

namespace pursuit::formats {

bool LooksLikeZip(std::string_view bytes);

class Zip {
 public:
  // One file of the archive, unpacked piece by piece.
  class Member {
   public:
    Member(const Zip& archive, const std::string& name);

    const std::string& name() const { return name_; }
    // What the archive claims. Next fails before it gives more.
    Index size() const { return size_; }
    // Fewer bytes than asked for only at the end. They stay valid until the next call.
    std::string_view Next(size_t count);
    // Reads to the end, where the checksum is compared.
    void Finish();

   private:
    std::string name_;
    std::unique_ptr<zip_file, int (*)(zip_file*)> file_;
    Index size_ = 0;
    Index done_ = 0;
    std::string buffer_;
  };

  explicit Zip(const Input& input);

  std::vector<std::string> Names() const;

 private:
  const Input& input_;
  std::unique_ptr<zip, void (*)(zip*)> zip_;
};

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_ZIP_H_
