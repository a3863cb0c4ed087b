#ifndef PURSUIT_CORE_API_SETUP_CACHE_H_
#define PURSUIT_CORE_API_SETUP_CACHE_H_

#include <list>
#include <memory>
#include <mutex>
#include <string>

#include "core/api/array.h"

namespace pursuit {

// Keeps what is costly to compute from a matrix, such as its factorisation, between solves. The
// least recently used entries go once the budget is passed. Safe to share between threads.
class SetupCache {
 public:
  struct Usage {
    Index bytes = 0;
    Index hits = 0;
    Index misses = 0;
  };

  explicit SetupCache(Index budget_bytes) : budget_bytes_(budget_bytes) {}

  // Null if absent. A key must always name the same type.
  template <typename T>
  std::shared_ptr<const T> Find(const std::string& key) {
    return std::static_pointer_cast<const T>(FindErased(key));
  }

  void Insert(const std::string& key, std::shared_ptr<const void> value, Index bytes);

  Usage usage() const;

 private:
  struct Entry {
    std::string key;
    std::shared_ptr<const void> value;
    Index bytes;
  };

  std::shared_ptr<const void> FindErased(const std::string& key);

  const Index budget_bytes_;
  mutable std::mutex mutex_;
  std::list<Entry> entries_;  // The most recently used first.
  Usage usage_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_API_SETUP_CACHE_H_
