#include "core/api/setup_cache.h"

#include <algorithm>
#include <utility>

namespace pursuit {
namespace {

// Bounds the linear search, however small the entries are.
constexpr std::size_t kMostEntries = 1024;

}  // namespace

std::shared_ptr<const void> SetupCache::FindErased(const std::string& key) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find(entries_, key, &Entry::key);
  if (found == entries_.end()) {
    ++usage_.misses;
    return nullptr;
  }
  ++usage_.hits;
  entries_.splice(entries_.begin(), entries_, found);
  return found->value;
}

void SetupCache::Insert(const std::string& key, std::shared_ptr<const void> value, Index bytes) {
  const std::lock_guard lock(mutex_);
  if (bytes > budget_bytes_ || std::ranges::find(entries_, key, &Entry::key) != entries_.end()) {
    return;
  }
  entries_.push_front({key, std::move(value), bytes});
  usage_.bytes += bytes;
  while (usage_.bytes > budget_bytes_ || entries_.size() > kMostEntries) {
    usage_.bytes -= entries_.back().bytes;
    entries_.pop_back();
  }
}

SetupCache::Usage SetupCache::usage() const {
  const std::lock_guard lock(mutex_);
  return usage_;
}

}  // namespace pursuit
