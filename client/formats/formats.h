// Reads and writes arrays in the files that users have. docs/files.md describes each format.
//
// Every error is InvalidArgument, and its message starts with the file's name. Messages and notes
// may quote the file's own bytes, so escape them before they reach a terminal.

#ifndef PURSUIT_CLIENT_FORMATS_FORMATS_H_
#define PURSUIT_CLIENT_FORMATS_FORMATS_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/formats/tensor.h"

namespace pursuit::formats {

// As a source, standard input. As a destination, standard output, which takes a text table.
inline constexpr char kStandardStream[] = "-";

// Hears what was skipped, assumed or lost, one sentence at a time.
using NoteSink = std::function<void(const std::string&)>;

// Half of this machine's memory.
Index DefaultMaxBytes();

// Settles what a text table leaves ambiguous. What is unset is found from the text.
struct TextOptions {
  // ' ' stands for any run of blanks.
  std::optional<char> delimiter;
  std::optional<char> decimal_mark;
  std::optional<bool> header;
  std::optional<bool> row_names;
  Index skip_lines = 0;
  // Takes NaN and infinity as values. Otherwise they are holes.
  bool allow_nonfinite = false;
};

// Which columns of a table or a sheet make a matrix, by the names in its header.
struct ColumnChoice {
  // Only these, in this order. If it is empty, all.
  std::vector<std::string> use;
  std::vector<std::string> drop;
  // Sources that are read for another purpose, such as the response. One that is a column of this
  // table is left out, with a note.
  std::vector<std::string> taken;
};

struct ReadOptions {
  // A matrix is wanted, and not a signal or a list. A sparse file then stays sparse, and a LIBSVM
  // file gives its features instead of its labels.
  bool matrix = false;
  TextOptions text;
  ColumnChoice columns;
  // A file that would take more memory is refused before it is read.
  Index max_bytes = DefaultMaxBytes();
  NoteSink note;
};

// Reads `FILE`, or `FILE:NAME` for a variable, sheet or column. The content tells the format.
absl::StatusOr<Tensor> Read(const std::string& source, const ReadOptions& options = {});

// As Read, for a file's bytes. `name` is for messages.
absl::StatusOr<Tensor> Parse(std::string_view bytes, const std::string& name,
                             const ReadOptions& options = {});

// A matrix that is read in place, so that it may be larger than memory.
struct MappedMatrix {
  Shape shape;
  bool is_complex = false;
  // Little-endian doubles, row by row.
  std::string_view bytes;
  std::shared_ptr<const void> owner;
  // Or else column by column, for a real matrix.
  bool by_columns = false;
};

// For a sound .npy file whose bytes have that form already. Read takes, or refuses, any other.
std::optional<MappedMatrix> MapMatrix(const std::string& path, bool allow_columns);

struct Labels {
  std::vector<std::string> names;
  // All are numbers, and are spelled in their shortest form.
  bool numeric = false;
};

// Reads a list of numbers from any format, or of names from a text, a workbook or a .npy array of
// strings. A text has one on each line, or all on one, or is a table whose column `FILE:NAME`
// picks.
absl::StatusOr<Labels> ReadLabels(const std::string& source, const ReadOptions& options = {});

struct WriteOptions {
  // Bits of a picture's sample: 8 or 16, or for TIFF also 32 or 64, which are floating point.
  // With 0, TIFF takes 32, and the others the depth that suits the values.
  int bit_depth = 0;
  // The depth of the picture that the values were computed from, or 0. It suits them best.
  int source_bit_depth = 0;
  // The first of three axes counts pages, even if the last could be three colours.
  bool pages = false;
  // BART's number for each axis of a .cfl file. Unless there is one for each, they count from 0.
  std::vector<int> bart_axes;
  // A NIfTI file takes the geometry of the first of these that has its first three sides.
  std::vector<std::string> nifti_headers;
  // The name of a .mat file's variable, unless the destination is `FILE.mat:NAME`.
  std::string variable = "x";
  // For a text table, a name for each row, or none. They come with a header.
  std::vector<std::string> row_names;
  NoteSink note;
};

// Writes the format that the extension names. The file appears whole or not at all.
absl::Status Write(const std::string& destination, const TensorView& tensor,
                   const WriteOptions& options = {});

// Finds, without touching the file, what would make Write fail for any tensor.
absl::Status CheckWritable(const std::string& destination, const WriteOptions& options = {});

// Whether the extension names a picture format.
bool IsPicture(const std::string& destination);

// Whether the destination takes a text table.
bool IsTable(const std::string& destination);

// As Write and CheckWritable, for a file of any name and content.
absl::Status WriteBytes(const std::string& path, std::string_view bytes);
absl::Status CheckPathWritable(const std::string& path);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_FORMATS_H_
