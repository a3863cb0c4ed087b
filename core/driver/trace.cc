#include "core/driver/trace.h"

#include <algorithm>

namespace pursuit {

void Trace::Add(const IterationStats& stats) {
  const auto same_stretch = [this](const IterationStats& a, const IterationStats& b) {
    return a.iteration / stretch_ == b.iteration / stretch_;
  };
  // The last record may be there only because it was the last.
  const Index size = std::ssize(records_);
  if ((size > 0 && records_.back().iteration == stats.iteration) ||
      (size > 1 && same_stretch(records_[size - 2], records_[size - 1]))) {
    records_.pop_back();
  }
  while (std::ssize(records_) >= kCapacity) {
    stretch_ *= 2;
    records_.erase(std::unique(records_.begin(), records_.end(), same_stretch), records_.end());
  }
  records_.push_back(stats);
}

}  // namespace pursuit
