// What the readers and writers of all formats share. Inside this folder a fault is thrown as a
// FormatError, which Guard turns into a status.

#ifndef PURSUIT_CLIENT_FORMATS_CODEC_H_
#define PURSUIT_CLIENT_FORMATS_CODEC_H_

#include <new>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/formats.h"

namespace pursuit::formats {

class FormatError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Debian's Abseil has a string_view of its own, which the standard one does not convert to.
template <class T>
const T& Piece(const T& piece) {
  return piece;  // NOLINT(bugprone-return-const-ref-from-parameter): used within the expression.
}
inline absl::string_view Piece(std::string_view piece) { return {piece.data(), piece.size()}; }

template <class... Pieces>
std::string Join(const Pieces&... pieces) {
  return absl::StrCat(Piece(pieces)...);
}

template <class... Pieces>
[[noreturn]] void Fail(const Pieces&... pieces) {
  throw FormatError(Join(pieces...));
}

// Runs `action`, and turns what it throws into a status about the file `name`.
template <class Result, class Action>
Result Guard(const std::string& name, Action action) {
  try {
    if constexpr (std::is_void_v<decltype(action())>) {
      action();
      return absl::OkStatus();
    } else {
      return action();
    }
  } catch (const std::runtime_error& error) {
    return absl::InvalidArgumentError(Join(name, ": ", error.what()));
  } catch (const std::bad_alloc&) {
    return absl::InvalidArgumentError(Join(name, ": there is not enough memory for it"));
  }
}

// The start of `text`, in quotation marks.
std::string Quote(std::string_view text);

// A file to read.
struct Input {
  template <class... Pieces>
  void Note(const Pieces&... pieces) const {
    if (options.note) options.note(Join(name, ": ", pieces...));
  }

  // The entries of `shape`. Fails if there are none, or if they would pass the memory limit.
  Index CountEntries(const Shape& shape, bool is_complex) const;

  // Fails if the file is too short to inflate to `size` bytes.
  void CheckInflatesTo(Index size) const;

  // The one of `names` that the caller asked for, or the only one.
  std::string ChooseVariable(const std::vector<std::string>& names) const;
  // Likewise, if `variable` is a path into a struct or a group, for the first name on that path.
  std::string ChooseVariable(const std::vector<std::string>& names,
                             const std::vector<std::string>& steps) const;

  // The same file with other content, such as what it unpacks to.
  Input WithBytes(std::string_view other) const { return {other, name, variable, "", options}; }

  // Gives back the memory of a part of `bytes` that was read. It stays readable.
  void Release(std::string_view part) const;

  std::string_view bytes;
  std::string name;
  // What followed the colon, or empty.
  std::string variable;
  // The regular file that `bytes` maps, or empty if they are not a mapping.
  std::string path;
  const ReadOptions& options;
};

// A file to write.
struct Output {
  template <class... Pieces>
  void Note(const Pieces&... pieces) const {
    if (options.note) options.note(Join(path, ": ", pieces...));
  }

  std::string path;
  std::string variable;
  const WriteOptions& options;
};

Tensor ReadCfl(const Input& input);
Tensor ReadHdf5(const Input& input);
Tensor ReadJpeg(const Input& input);
Tensor ReadLibsvm(const Input& input);
Tensor ReadMat4(const Input& input);
Tensor ReadMat5(const Input& input);
Tensor ReadMat73(const Input& input);
Tensor ReadMatrixMarket(const Input& input);
Tensor ReadNifti(const Input& input);
Tensor ReadNpy(const Input& input);
Tensor ReadNpz(const Input& input);
Tensor ReadPng(const Input& input);
Tensor ReadPnm(const Input& input);
Tensor ReadTable(const Input& input);
Tensor ReadTiff(const Input& input);

Labels LabelsFromNumbers(const Tensor& tensor);
Labels LabelsFromText(const Input& input);
// Nothing unless the file holds NumPy's fixed-width Unicode strings.
std::optional<Labels> LabelsFromNpyStrings(const Input& input);

bool LooksLikeHdf5(std::string_view bytes);
bool LooksLikeLibsvm(std::string_view text);
bool LooksLikeMat4(std::string_view bytes);
// Whether there is the header of version 5, which version 7.3 has too.
bool LooksLikeMat5(std::string_view bytes);
bool LooksLikeMatrixMarket(std::string_view text);
bool LooksLikeNifti(std::string_view bytes);

void WriteCfl(const Output& output, const TensorView& tensor);
void WriteMat(const Output& output, const TensorView& tensor);
void WriteNifti(const Output& output, const TensorView& tensor);
void WriteNpy(const Output& output, const TensorView& tensor);
void WritePng(const Output& output, const TensorView& tensor);
void WritePnm(const Output& output, const TensorView& tensor);
void WriteTable(const Output& output, const TensorView& tensor);
void WriteTiff(const Output& output, const TensorView& tensor);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_CODEC_H_
