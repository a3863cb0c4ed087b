// Grey pictures of one size, from an array or from folders as people keep them.

#ifndef PURSUIT_CLIENT_CLI_PICTURES_H_
#define PURSUIT_CLIENT_CLI_PICTURES_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/invocation.h"

namespace pursuit::cli {

struct PictureOptions {
  // Rows and columns to stretch or shrink every picture to.
  std::optional<formats::Shape> size;
  // In a folder, each picture must be below a subfolder, whose name is its label.
  bool labelled = false;
  // What to do about pictures of different sizes, for the refusal.
  std::string remedy;
};

struct Pictures {
  v1::Array array;
  // Empty for an upload.
  formats::Shape shape;
  // For a folder: each picture's path below it, and with `labelled` its label.
  std::vector<std::string> names;
  std::vector<std::string> labels;
};

bool IsFolder(const std::string& path);

// Loads and sends the file or the folder that a flag names, which must be given. A folder's
// pictures come in the order of their paths. Colour becomes grey.
Pictures SendPictures(Invocation& run, const std::string& flag, const PictureOptions& options);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PICTURES_H_
