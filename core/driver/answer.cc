#include "core/driver/answer.h"

namespace pursuit {

void KeepFields(Archive& archive, const Instance& instance, Fields& fields) {
  const std::size_t priors = instance.priors.size();
  const std::size_t count = archive.Pass(fields.size());
  archive.Require(count <= priors + (instance.bounds ? 1 : 0));
  if (archive.restoring()) fields.resize(count);
  for (std::size_t j = 0; j < count && archive.ok(); ++j) {
    archive.Optional(fields[j], j < priors ? instance.priors[j].f->norm().size()
                                           : instance.bounds->bounds().lower.size());
  }
}

}  // namespace pursuit
