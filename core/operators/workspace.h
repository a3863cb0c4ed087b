#ifndef PURSUIT_CORE_OPERATORS_WORKSPACE_H_
#define PURSUIT_CORE_OPERATORS_WORKSPACE_H_

#include <map>
#include <memory>
#include <string>
#include <typeindex>

#include "core/api/setup_cache.h"

namespace pursuit {

// What the solves of one call have worked out about their operator, and hand on to each other.
class Workspace {
 public:
  Workspace() = default;
  // `id` names the operator's entries. Without one, nothing goes to the cache.
  Workspace(SetupCache* cache, const std::string& id)
      : cache_(id.empty() ? nullptr : cache), prefix_(id + "/") {}

  // The one State, made on first use.
  template <typename State>
  State& Get() {
    std::shared_ptr<void>& state = states_[typeid(State)];
    if (!state) state = std::make_shared<State>();
    return *static_cast<State*>(state.get());
  }

  // The value that an earlier call left in the cache under this name, or else that of make(). That
  // returns a shared_ptr to a T of `bytes`, or null if it was interrupted.
  template <typename T, typename Make>
  std::shared_ptr<const T> Share(const std::string& name, Index bytes, Make make) const {
    if (cache_ == nullptr) return make();
    std::shared_ptr<const T> value = cache_->Find<T>(prefix_ + name);
    if (value) return value;
    value = make();
    if (value) cache_->Insert(prefix_ + name, value, bytes);
    return value;
  }

 private:
  SetupCache* cache_ = nullptr;
  std::string prefix_;
  std::map<std::type_index, std::shared_ptr<void>> states_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_WORKSPACE_H_
