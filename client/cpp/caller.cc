#include "client/cpp/caller.h"

#include <optional>
#include <string>
#include <utility>

namespace pursuit::client {
namespace {

using Stream = grpc::ClientReaderWriter<v1::RunWithCallerRequest, v1::RunWithCallerResponse>;

// A write fails only once the call has ended, and then its status says why.
void SendProduct(v1::Array product, Stream& stream) {
  std::string bytes;
  if (product.data().size() > kChunkBytes) {
    bytes.swap(*product.mutable_data());
    product.set_chunked(true);
  }
  v1::RunWithCallerRequest message;
  *message.mutable_product() = std::move(product);
  for (size_t offset = 0; stream.Write(message) && offset < bytes.size(); offset += kChunkBytes) {
    message.mutable_chunk()->set_offset(static_cast<std::int64_t>(offset));
    message.mutable_chunk()->set_data(bytes.substr(offset, kChunkBytes));
  }
}

}  // namespace

absl::Status RunWithCaller(Connection& connection, const v1::RunWithCallerRequest& first,
                           const Multiplier& multiply,
                           const std::function<absl::Status(v1::RunWithCallerResponse&)>& handle) {
  // If `multiply` throws, the context's end cancels the call.
  const auto context = connection.NewContext();
  const auto stream = connection.stub().RunWithCaller(context.get());
  std::optional<v1::Multiply> question;
  const auto answer = [&](v1::RunWithCallerResponse& response) -> absl::Status {
    if (response.has_multiply()) question = std::move(*response.mutable_multiply());
    if (!question) return absl::OkStatus();
    if (response.has_chunk()) {
      if (absl::Status added = AppendChunk(response.chunk(), *question); !added.ok()) return added;
    }
    // A question waits here only while its vectors lack chunks.
    if (!FinishArrays(*question).ok()) return absl::OkStatus();
    absl::StatusOr<v1::Array> product = multiply(*question);
    question.reset();
    if (!product.ok()) return product.status();
    SendProduct(*std::move(product), *stream);
    return absl::OkStatus();
  };

  stream->Write(first);
  absl::Status status;
  for (v1::RunWithCallerResponse response; status.ok() && stream->Read(&response);) {
    status = answer(response);
    status.Update(handle(response));
  }
  if (!status.ok()) context->TryCancel();
  status.Update(connection.Finish(stream->Finish()));
  return status;
}

}  // namespace pursuit::client
