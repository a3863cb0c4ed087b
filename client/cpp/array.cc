#include "client/cpp/array.h"

#include <openssl/evp.h>

#include <memory>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace pursuit::client {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

template <class T>
ArrayView ViewAs(v1::ElementType type, std::span<const T> entries, Shape shape) {
  if (shape.empty()) shape = {std::ssize(entries)};
  return {type,
          std::move(shape),
          {reinterpret_cast<const char*>(entries.data()), entries.size_bytes()}};
}

template <class T>
std::span<const T> EntriesOf(const v1::Array& array) {
  return {reinterpret_cast<const T*>(array.data().data()), array.data().size() / sizeof(T)};
}

// -1 if the shape is absurd.
std::int64_t SizeInBytes(const v1::Array& array) {
  std::int64_t size = array.type() == v1::ELEMENT_TYPE_COMPLEX128 ? 16 : 8;
  for (const std::int64_t side : array.shape()) {
    if (side < 0 || __builtin_mul_overflow(size, side, &size)) return -1;
  }
  return size;
}

// Null unless `field` is an array that is set.
v1::Array* ArrayIn(Message& holder, const FieldDescriptor* field) {
  if (field == nullptr || field->is_repeated() ||
      field->message_type() != v1::Array::descriptor() ||
      !holder.GetReflection()->HasField(holder, field)) {
    return nullptr;
  }
  return static_cast<v1::Array*>(holder.GetReflection()->MutableMessage(&holder, field));
}

}  // namespace

ArrayView View(std::span<const double> entries, Shape shape) {
  return ViewAs(v1::ELEMENT_TYPE_FLOAT64, entries, std::move(shape));
}

ArrayView View(std::span<const std::complex<double>> entries, Shape shape) {
  return ViewAs(v1::ELEMENT_TYPE_COMPLEX128, entries, std::move(shape));
}

ArrayView View(std::span<const std::int64_t> entries, Shape shape) {
  return ViewAs(v1::ELEMENT_TYPE_INT64, entries, std::move(shape));
}

v1::Array Inline(const ArrayView& array) {
  v1::Array message;
  message.set_type(array.type);
  message.mutable_shape()->Assign(array.shape.begin(), array.shape.end());
  message.set_data(array.bytes.data(), array.bytes.size());
  return message;
}

std::string NameOf(const ArrayView& array) {
  const char* type = array.type == v1::ELEMENT_TYPE_COMPLEX128 ? "complex128"
                     : array.type == v1::ELEMENT_TYPE_INT64    ? "int64"
                                                               : "float64";
  const std::string line = absl::StrCat(type, ":", absl::StrJoin(array.shape, "x"), "\n");
  const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> hash(EVP_MD_CTX_new(),
                                                                     EVP_MD_CTX_free);
  std::string digest(32, '\0');
  EVP_DigestInit(hash.get(), EVP_sha256());
  EVP_DigestUpdate(hash.get(), line.data(), line.size());
  EVP_DigestUpdate(hash.get(), array.bytes.data(), array.bytes.size());
  EVP_DigestFinal(hash.get(), reinterpret_cast<unsigned char*>(digest.data()), nullptr);
  return absl::BytesToHexString(digest);
}

std::span<const double> Doubles(const v1::Array& array) { return EntriesOf<double>(array); }

std::span<const std::int64_t> Integers(const v1::Array& array) {
  return EntriesOf<std::int64_t>(array);
}

absl::Status AppendChunk(const v1::Chunk& chunk, Message& holder) {
  const FieldDescriptor* field = holder.GetDescriptor()->FindFieldByName(chunk.field());
  if (field == nullptr) return absl::OkStatus();  // A newer server's array.
  v1::Array* array = ArrayIn(holder, field);
  if (array == nullptr || chunk.offset() != std::ssize(array->data()) ||
      chunk.offset() + std::ssize(chunk.data()) > SizeInBytes(*array)) {
    return absl::DataLossError("the server sent a piece of " + chunk.field() + " out of place");
  }
  array->mutable_data()->reserve(SizeInBytes(*array));
  array->mutable_data()->append(chunk.data());
  return absl::OkStatus();
}

absl::Status FinishArrays(Message& holder) {
  for (int i = 0; i < holder.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = holder.GetDescriptor()->field(i);
    v1::Array* array = ArrayIn(holder, field);
    if (array == nullptr || array->shape().empty()) continue;
    if (std::ssize(array->data()) != SizeInBytes(*array)) {
      return absl::DataLossError("the server sent only a part of " + field->name());
    }
    array->set_chunked(false);
  }
  return absl::OkStatus();
}

}  // namespace pursuit::client
