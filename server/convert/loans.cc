#include "server/convert/loans.h"

#include <utility>

namespace pursuit::server {

void Loans::Add(const std::string& name, Loan loan) {
  std::lock_guard lock(mutex_);
  loans_.emplace(name, std::move(loan));
}

void Loans::Remove(const std::string& name) {
  std::lock_guard lock(mutex_);
  loans_.erase(name);
}

std::optional<Loan> Loans::Find(const std::string& name) const {
  std::lock_guard lock(mutex_);
  const auto found = loans_.find(name);
  return found == loans_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace pursuit::server
