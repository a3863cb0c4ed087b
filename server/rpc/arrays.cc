#include <utility>

#include "server/rpc/handlers.h"
#include "server/rpc/reply.h"
#include "server/store/array_name.h"

namespace pursuit::server {
namespace {

absl::Status CheckName(const Exchange& exchange, const std::string& name) {
  PURSUIT_TRY(CheckArrayName("name", name));
  exchange.call->SetSubject(name);
  return absl::OkStatus();
}

// Asks for a piece only once the last is written, so that a fast sender waits for the disk.
class Receiver : public std::enable_shared_from_this<Receiver> {
 public:
  explicit Receiver(Exchange exchange) : exchange_(std::move(exchange)) {}

  void ReadNext() {
    exchange_.ReadNext([self = shared_from_this()](const std::optional<Payload>& piece) {
      absl::Status status = piece ? self->Take(*piece) : self->End();
      // Before the caller hears of the error, since it may resume at once.
      if (!status.ok()) self->upload_.reset();
      return status;
    });
  }

 private:
  absl::Status Take(const Payload& payload) {
    v1::UploadArrayRequest piece;
    PURSUIT_TRY(ParsePayload(payload, piece));
    if (upload_ == nullptr) {
      PURSUIT_TRY(ReadHeader(piece));
      ArrayStore& store = exchange_.service.store().arrays();
      if (!array_.name().empty()) {
        const absl::StatusOr<v1::ArrayInfo> known = store.GetArray(exchange_.tenant, array_.name());
        if (known.ok() && known->complete()) return Answer(*known);
      }
      PURSUIT_TRY_ASSIGN(upload_, store.BeginUpload(exchange_.tenant, array_, piece.offset()));
      offset_ = piece.offset();
    }
    if (piece.offset() != offset_) {
      return Invalid("offset is ", piece.offset(), ", but the last piece ended at ", offset_);
    }
    offset_ += std::ssize(piece.data());
    if (offset_ > array_.size_bytes()) {
      return Invalid("data goes on to byte ", offset_, ", but the type and shape have only ",
                     array_.size_bytes());
    }
    PURSUIT_TRY(upload_->Append(piece.data()));
    ReadNext();
    return absl::OkStatus();
  }

  absl::Status ReadHeader(const v1::UploadArrayRequest& piece) {
    if (!piece.name().empty()) PURSUIT_TRY(CheckName(exchange_, piece.name()));
    PURSUIT_TRY_ASSIGN(const Index bytes,
                       ArrayBytes("", piece.type(), {piece.shape().begin(), piece.shape().end()}));
    if (piece.offset() < 0 || piece.offset() > (piece.name().empty() ? 0 : bytes)) {
      return Invalid("offset is ", piece.offset(),
                     ", but must be 0, or with a name the array's received_bytes");
    }
    array_.set_name(piece.name());
    array_.set_type(TypeOrDefault(piece.type()));
    *array_.mutable_shape() = piece.shape();
    array_.set_size_bytes(bytes);
    return absl::OkStatus();
  }

  // A call that broke off comes here too, and so keeps what it brought.
  absl::Status End() {
    if (upload_ == nullptr) return Invalid("the upload had no pieces, but needs at least one");
    const absl::StatusOr<v1::ArrayInfo> stored = upload_->End();
    upload_.reset();
    return stored.ok() ? Answer(*stored) : stored.status();
  }

  absl::Status Answer(const v1::ArrayInfo& array) const {
    exchange_.call->SetSubject(array.name());
    v1::UploadArrayResponse response;
    *response.mutable_array() = array;
    return exchange_.Answer(std::move(response));
  }

  const Exchange exchange_;
  v1::ArrayInfo array_;
  std::unique_ptr<Upload> upload_;
  Index offset_ = 0;
};

}  // namespace

absl::Status HandleUploadArray(Exchange& exchange) {
  std::make_shared<Receiver>(exchange)->ReadNext();
  return absl::OkStatus();
}

absl::Status HandleGetArray(Exchange& exchange, const v1::GetArrayRequest& request) {
  PURSUIT_TRY(CheckName(exchange, request.name()));
  v1::GetArrayResponse response;
  PURSUIT_TRY_ASSIGN(*response.mutable_array(),
                     exchange.service.store().arrays().GetArray(exchange.tenant, request.name()));
  return exchange.Answer(std::move(response));
}

absl::Status HandleDownloadArray(Exchange& exchange, const v1::DownloadArrayRequest& request) {
  PURSUIT_TRY(CheckName(exchange, request.name()));
  PURSUIT_TRY_ASSIGN(StoredArray array,
                     exchange.service.store().arrays().OpenArray(exchange.tenant, request.name()));
  if (request.offset() < 0 || request.offset() > array.info.size_bytes()) {
    return absl::OutOfRangeError(absl::StrCat("offset is ", request.offset(),
                                              ", but must be from 0 to ", array.info.size_bytes()));
  }
  exchange.call->Finish(
      {[array = std::move(array), offset = request.offset(), first = true]() mutable -> MessagePtr {
        if (!first && offset == array.info.size_bytes()) return nullptr;
        auto response = std::make_unique<v1::DownloadArrayResponse>();
        if (std::exchange(first, false)) *response->mutable_array() = array.info;
        const std::string_view piece = array.bytes.view.substr(offset, kChunkBytes);
        response->set_offset(std::exchange(offset, offset + std::ssize(piece)));
        response->set_data(piece.data(), piece.size());
        return response;
      }});
  return absl::OkStatus();
}

absl::Status HandleDeleteArray(Exchange& exchange, const v1::DeleteArrayRequest& request) {
  PURSUIT_TRY(CheckName(exchange, request.name()));
  PURSUIT_TRY(exchange.service.store().arrays().DeleteArray(exchange.tenant, request.name()));
  return exchange.Answer(v1::DeleteArrayResponse());
}

}  // namespace pursuit::server
