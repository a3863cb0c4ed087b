#ifndef PURSUIT_SERVER_STORE_POSTGRES_ARRAY_CACHE_H_
#define PURSUIT_SERVER_STORE_POSTGRES_ARRAY_CACHE_H_

#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/base/bytes.h"
#include "server/base/config.h"

namespace pursuit::server::postgres {

// This machine's copies of arrays. A key holds the array's hash, so a copy is never stale. The
// least recently used go first, but the latest stays whatever its size.
class ArrayCache {
 public:
  explicit ArrayCache(Index max_bytes) : max_bytes_(max_bytes) {}

  // Callers that want one array at once share one call of `fetch`.
  absl::StatusOr<Bytes> Get(const std::string& key, Index size,
                            const std::function<absl::StatusOr<Bytes>()>& fetch);

 private:
  struct Entry {
    std::string key;
    Index size = 0;
    std::mutex fetching;
    std::optional<Bytes> bytes;
  };
  using Entries = std::list<std::shared_ptr<Entry>>;

  std::shared_ptr<Entry> Use(const std::string& key, Index size);

  const Index max_bytes_;
  std::mutex mutex_;
  Entries entries_;  // The most recently used first.
  std::map<std::string, Entries::iterator> by_key_;
  Index bytes_ = 0;
};

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_ARRAY_CACHE_H_
