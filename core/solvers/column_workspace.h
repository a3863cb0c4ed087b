#ifndef PURSUIT_CORE_SOLVERS_COLUMN_WORKSPACE_H_
#define PURSUIT_CORE_SOLVERS_COLUMN_WORKSPACE_H_

#include "core/model/instance.h"
#include "core/operators/column_cache.h"

namespace pursuit {

// The part of an operator's workspace that holds columns and their products for the next solve.
struct ColumnWorkspace : Workspace {
  static Workspace& Of(const Instance& instance) {
    return instance.workspace->Get<ColumnWorkspace>();
  }

  // Frees them. No method that uses them may be alive.
  static void Clear(const Instance& instance) {
    instance.workspace->Get<const ColumnCache*>() = nullptr;
    Of(instance) = Workspace();
  }
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_COLUMN_WORKSPACE_H_
