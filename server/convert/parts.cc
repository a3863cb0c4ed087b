#include "server/convert/parts.h"

#include "server/convert/framing.h"
#include "server/store/array_name.h"

namespace pursuit::server {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr std::size_t kAlignment = 8;

// Null unless the event is a message.
const FieldDescriptor* BodyField(const v1::WatchJobResponse& event) {
  const FieldDescriptor* field = event.GetDescriptor()->FindFieldByNumber(event.event_case());
  return field != nullptr && field->message_type() != nullptr ? field : nullptr;
}

}  // namespace

const Message& Part::body() const {
  return event.GetReflection()->GetMessage(event, BodyField(event));
}

std::vector<const FieldDescriptor*> Part::ArrayFields() const {
  std::vector<const FieldDescriptor*> fields;
  body().GetReflection()->ListFields(body(), &fields);
  std::erase_if(fields, [](const auto* f) { return f->message_type() != v1::Array::descriptor(); });
  return fields;
}

Pieces PackParts(const Parts& parts) {
  Pieces pieces;
  for (const Part& part : parts) {
    pieces.push_back(Frame(part.event, kAlignment));
    pieces.insert(pieces.end(), part.arrays.begin(), part.arrays.end());
  }
  return pieces;
}

absl::StatusOr<Parts> UnpackParts(const Bytes& packed) {
  const auto damaged = [] { return absl::DataLossError("a stored result is damaged"); };
  Parts parts;
  for (std::string_view rest = packed.view; !rest.empty();) {
    Part& part = parts.emplace_back();
    if (!TakeFrame(rest, kAlignment, part.event) || BodyField(part.event) == nullptr) {
      return damaged();
    }
    for (const FieldDescriptor* field : part.ArrayFields()) {
      const auto& array = static_cast<const v1::Array&>(
          part.body().GetReflection()->GetMessage(part.body(), field));
      const absl::StatusOr<Index> bytes =
          ArrayBytes("", array.type(), {array.shape().begin(), array.shape().end()});
      if (!bytes.ok() || *bytes > std::ssize(rest)) return damaged();
      part.arrays.push_back({rest.substr(0, *bytes), packed.owner});
      rest.remove_prefix(*bytes);
    }
  }
  if (parts.empty() ||
      !(parts.back().event.has_path_summary() || parts.back().event.has_classify_summary())) {
    return damaged();
  }
  return parts;
}

}  // namespace pursuit::server
