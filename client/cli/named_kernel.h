// The blur kernels that --kernel takes by name, such as gaussian:1.5.

#ifndef PURSUIT_CLIENT_CLI_NAMED_KERNEL_H_
#define PURSUIT_CLIENT_CLI_NAMED_KERNEL_H_

#include <optional>
#include <string>

#include "client/formats/tensor.h"

namespace pursuit::cli {

// The kernel's entries sum to 1. Nothing if the text is not of the form NAME:SIZES, or if a file
// has that NAME. One size stands for the same along each of `axes` axes.
std::optional<formats::Tensor> MakeNamedKernel(const std::string& text, size_t axes);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_NAMED_KERNEL_H_
