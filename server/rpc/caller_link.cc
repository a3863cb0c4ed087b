#include "server/rpc/caller_link.h"

#include <chrono>
#include <utility>

#include "server/base/text.h"
#include "server/rpc/reply.h"
#include "server/store/array_name.h"

namespace pursuit::server {

CallerLink::CallerLink(const Exchange& exchange)
    : service_(exchange.service), tenant_(exchange.tenant), call_(exchange.call) {}

absl::StatusOr<Array> CallerLink::Multiply(const v1::CallerOperator& op, const Array& vectors,
                                           bool adjoint) {
  PURSUIT_TRY(status_);
  Reply<v1::RunWithCallerResponse> question;
  v1::Multiply& multiply = *question.head().mutable_multiply();
  multiply.set_id(op.id());
  multiply.set_adjoint(adjoint);
  // The chunks may outlive this function, if the caller answers early or never.
  const Array kept = vectors.owner != nullptr
                         ? vectors
                         : Array::Own(vectors.shape, {vectors.values.begin(), vectors.values.end()},
                                      vectors.is_complex);
  question.Attach("vectors", kept, *multiply.mutable_vectors());
  asked_ = Clock::now();
  call_->Send(question.Take());
  absl::StatusOr<Array> product =
      ReceiveProduct({vectors.shape[0], adjoint ? op.columns() : op.rows()});
  status_ = product.status();
  return product;
}

absl::StatusOr<Array> CallerLink::ReceiveProduct(const Shape& due) {
  PURSUIT_TRY_ASSIGN(Request request, Receive());
  if (!request.has_product()) {
    return Invalid("product is not set, but the answer to a Multiply must start with it");
  }
  const auto product = std::make_shared<v1::Array>(std::move(*request.mutable_product()));
  if (product->chunked()) PURSUIT_TRY(ReceiveChunks(due, *product));
  // The solve's memory has room for a product.
  Decoder decoder(product, service_.store().arrays(), tenant_,
                  [](Index) { return absl::OkStatus(); });
  Array values = decoder.Values("product", *product);
  PURSUIT_TRY(decoder.status());
  if (values.shape == Shape{due[0] * due[1]}) values.shape = due;
  return values;
}

absl::Status CallerLink::ReceiveChunks(const Shape& due, v1::Array& product) {
  const Shape shape(product.shape().begin(), product.shape().end());
  // The core checks the shape too, but only once the bytes have taken their memory.
  if (shape != due && shape != Shape{due[0] * due[1]}) {
    return Invalid("product has the shape ", FormatShape(shape), ", but must have ",
                   FormatShape(due),
                   ": a row for each vector, of the length that the operator gives");
  }
  PURSUIT_TRY_ASSIGN(const Index size, ArrayBytes("product.", product.type(), shape));
  std::string& bytes = *product.mutable_data();
  bytes.reserve(size);
  while (std::ssize(bytes) < size) {
    PURSUIT_TRY_ASSIGN(const Request request, Receive());
    if (!request.has_chunk() || request.chunk().offset() != std::ssize(bytes)) {
      return Invalid("chunk must come next, with the offset ", bytes.size(), ": the product has ",
                     size, " bytes");
    }
    bytes += request.chunk().data();
  }
  product.set_chunked(false);
  return absl::OkStatus();
}

absl::StatusOr<CallerLink::Request> CallerLink::Receive() {
  std::unique_lock lock(mutex_);
  reading_ = true;
  lock.unlock();
  // A call that is cancelled or breaks off ends its read too.
  call_->Read([self = shared_from_this()](std::optional<Payload> payload) {
    const std::lock_guard guard(self->mutex_);
    self->received_ = std::move(payload);
    self->reading_ = false;
    self->read_ended_.notify_one();
  });
  lock.lock();
  const double limit = service_.config().max_product_seconds;
  const auto has_ended = [this] { return !reading_; };
  if (limit == 0) {
    read_ended_.wait(lock, has_ended);
  } else if (SecondsSince(asked_) > limit ||
             !read_ended_.wait_until(lock, asked_ + std::chrono::duration<double>(limit),
                                     has_ended)) {
    return OverLimit(service_.config(), "--max-product-time",
                     "the caller's operator took more than ", limit, " s over one product");
  }
  const std::optional<Payload> payload = std::exchange(received_, std::nullopt);
  lock.unlock();
  if (!payload) {
    return absl::CancelledError(
        "the caller's stream ended while a product was due: keep it open until the call has ended");
  }
  Request request;
  PURSUIT_TRY(ParsePayload(*payload, request));
  return request;
}

}  // namespace pursuit::server
