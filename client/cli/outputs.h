#ifndef PURSUIT_CLIENT_CLI_OUTPUTS_H_
#define PURSUIT_CLIENT_CLI_OUTPUTS_H_

#include <map>
#include <string>
#include <string_view>

#include "client/cli/invocation.h"

namespace pursuit::cli {

// For every command that writes arrays.
Flag BitDepthFlag();

// The files that a command will write. Claim each before the work starts, so that a file which
// cannot be written costs nothing. A flag that was not given is passed over.
class Outputs {
 public:
  explicit Outputs(Invocation& run) : run_(run) {}

  // `variable` is the array's name in a .mat file.
  void ClaimArray(const std::string& flag, const std::string& variable);
  void ClaimBytes(const std::string& flag);

  // Gives a name to each row of a claimed array. False unless its file is a text table.
  bool NameRows(const std::string& flag, const std::vector<std::string>& names);

  // A write that fails all the same does not stop the others. An array is then saved as a
  // temporary file, so that the work is not lost.
  void Write(const std::string& flag, const formats::TensorView& tensor);
  void WriteBytes(const std::string& flag, std::string_view bytes);

  // `status`, unless a write failed.
  ExitStatus Finish(ExitStatus status) const { return failed_ ? kBadInput : status; }

 private:
  struct File {
    std::string path;
    formats::WriteOptions options;
  };

  File* Claim(const std::string& flag);
  bool Succeeded(const absl::Status& status);

  Invocation& run_;
  std::map<std::string, File> files_;
  bool failed_ = false;
};

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_OUTPUTS_H_
