#include "server/rpc/plain_values.h"

#include <cstring>
#include <vector>

#include "pursuit/v1/array.pb.h"

namespace pursuit::server {

using google::protobuf::Message;

bool AsksForPlainValues(const Message& request) {
  const auto* field = request.GetDescriptor()->FindFieldByName("plain_values");
  return field != nullptr && request.GetReflection()->GetBool(request, field);
}

void ToPlainValues(Message& response) {
  if (auto* array = dynamic_cast<v1::Array*>(&response)) {
    if (array->data().empty()) return;
    array->mutable_values()->Resize(static_cast<int>(array->data().size() / sizeof(double)), 0);
    std::memcpy(array->mutable_values()->mutable_data(), array->data().data(),
                array->data().size());
    array->clear_data();
    return;
  }
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  response.GetReflection()->ListFields(response, &fields);
  for (const auto* field : fields) {
    if (field->message_type() != nullptr && !field->is_repeated()) {
      ToPlainValues(*response.GetReflection()->MutableMessage(&response, field));
    }
  }
}

}  // namespace pursuit::server
