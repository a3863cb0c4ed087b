#ifndef PURSUIT_CLIENT_CLI_INVOCATION_H_
#define PURSUIT_CLIENT_CLI_INVOCATION_H_

#include <map>
#include <optional>
#include <string>

#include "client/cli/command.h"
#include "client/cli/console.h"
#include "client/cli/json.h"
#include "client/cli/server_flags.h"
#include "client/cli/text_flags.h"
#include "client/cpp/client.h"
#include "client/formats/formats.h"

namespace pursuit::cli {

// --json and --quiet.
FlagGroup ReportFlags();

// What a file is read for.
enum class Content {
  kValues,
  kMatrix,     // Stays sparse if the file is.
  kWithHoles,  // Values, where NaN and infinity are no fault.
};

// The pages of a picture that went as a batch. Its axis runs over colours, and within each over
// pages.
struct PageBatch {
  formats::Index pages = 1;
  formats::Index colours = 1;
};

// What one run of a command works with. A command reads its flags, loads and sends its arrays, and
// then makes its call on Ready().
class Invocation {
 public:
  Invocation(Arguments& arguments, EmbeddedStarter start_embedded);

  // Refuses every flag that has not been read by now, and returns the client.
  const client::Client& Ready();
  // The client, for calls that are made while flags are still being read.
  const client::Client& Service();
  // For commands that make no sense with the embedded service.
  void RequireServer() const;

  formats::ReadOptions OptionsFor(const std::string& source);
  formats::Tensor Load(const std::string& source, Content content = Content::kValues);
  // Maps a .npy matrix that can be used in place. Nothing for any other file.
  std::optional<formats::MappedMatrix> Map(const std::string& source);
  formats::Labels LoadLabels(const std::string& source);
  // What Load or Map found in a file, without its values. Null if neither has read it.
  const formats::Tensor* Outline(const std::string& source) const;

  // What stands for an array in a request. `label` names it in the progress bar.
  v1::Array Send(const client::ArrayView& array, const std::string& label);
  v1::Array Send(const formats::Tensor& dense, const std::string& label);
  // The embedded service reads it in place.
  v1::DenseOperator Send(const formats::MappedMatrix& matrix, const std::string& label);
  // Loads and sends the file that a flag names, which must be given. It may be `upload:NAME`.
  v1::Array SendFile(const std::string& flag, Content content = Content::kValues);
  // Likewise for a source that is not a flag's whole value.
  v1::Array SendSource(const std::string& source, Content content = Content::kValues);
  // Shows an upload's progress.
  client::TransferCallback TransferProgress(const std::string& label);

  // Prints `json` if --json was given, and otherwise `table`.
  void Report(const Json& json, const Table& table);

  // The bits of a sample in the deepest picture loaded so far, or 0.
  int picture_depth() const;
  // Whether a picture of several pages has been loaded.
  bool has_pages() const;
  // Whether a file other than this has been loaded that has three axes or more, besides colour.
  bool HasVolumeBesides(const std::string& source) const;

  Arguments& flags;
  Console console;
  // Set by SendOperand.
  std::optional<PageBatch> page_batch;
  // Likewise: where the axes of the results go in a BART file, by the name of their variable.
  std::map<std::string, std::vector<int>> bart_axes;
  // Of the NIfTI files loaded so far, the last one first.
  std::vector<std::string> nifti_headers;

 private:
  const EmbeddedStarter start_embedded_;
  const bool json_;
  std::optional<client::ConnectOptions> server_;
  std::optional<client::Client> client_;
  EmbeddedService embedded_;
  std::map<std::string, formats::Tensor> outlines_;
  bool standard_input_read_ = false;
};

// The name in `upload:NAME`, if the text has that form.
std::optional<std::string> UploadName(const std::string& text);

client::ArrayView ViewOf(const formats::Tensor& tensor);
client::ArrayView ViewOf(const formats::MappedMatrix& matrix);
// For an array of float64 or complex128 that the service sent.
formats::TensorView ViewOf(const v1::Array& array);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_INVOCATION_H_
