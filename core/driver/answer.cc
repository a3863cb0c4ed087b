#include "core/driver/answer.h"

namespace pursuit {

void KeepFields(Archive& archive, const Instance& instance, Fields& fields) {
  const std::size_t count = archive.Pass(fields.size());
  archive.Require(count <= instance.field_count());
  if (archive.restoring()) fields.resize(count);
  for (std::size_t j = 0; j < count && archive.ok(); ++j)
    archive.Optional(fields[j], instance.field_size(j));
}

}  // namespace pursuit
