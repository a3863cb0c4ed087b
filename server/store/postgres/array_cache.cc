#include "server/store/postgres/array_cache.h"

#include "server/base/status.h"

namespace pursuit::server::postgres {

absl::StatusOr<Bytes> ArrayCache::Get(const std::string& key, Index size,
                                      const std::function<absl::StatusOr<Bytes>()>& fetch) {
  const std::shared_ptr<Entry> entry = Use(key, size);
  std::lock_guard lock(entry->fetching);
  if (entry->bytes) return *entry->bytes;
  PURSUIT_TRY_ASSIGN(Bytes bytes, fetch());
  entry->bytes = bytes;
  return bytes;
}

std::shared_ptr<ArrayCache::Entry> ArrayCache::Use(const std::string& key, Index size) {
  // Each may be a mapping, of which a process has 65,530.
  constexpr std::size_t kMostEntries = 4096;
  Entries evicted;  // Freed once the lock is.
  std::lock_guard lock(mutex_);
  if (const auto found = by_key_.find(key); found != by_key_.end()) {
    entries_.splice(entries_.begin(), entries_, found->second);
    return entries_.front();
  }
  while (!entries_.empty() && (bytes_ + size > max_bytes_ || entries_.size() >= kMostEntries)) {
    bytes_ -= entries_.back()->size;
    by_key_.erase(entries_.back()->key);
    evicted.splice(evicted.end(), entries_, std::prev(entries_.end()));
  }
  Entry& entry = *entries_.emplace_front(std::make_shared<Entry>());
  entry.key = key;
  entry.size = size;
  bytes_ += size;
  by_key_[key] = entries_.begin();
  return entries_.front();
}

}  // namespace pursuit::server::postgres
