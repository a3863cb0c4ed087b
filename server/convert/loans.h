#ifndef PURSUIT_SERVER_CONVERT_LOANS_H_
#define PURSUIT_SERVER_CONVERT_LOANS_H_

#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "core/api/array.h"
#include "pursuit/v1/array.pb.h"
#include "server/base/bytes.h"

namespace pursuit::server {

// An array that a caller in this process lets the service read where it lies.
struct Loan {
  v1::ElementType type = v1::ELEMENT_TYPE_FLOAT64;
  Shape shape;
  Bytes bytes;
  // The entries are 32-bit integers, as only a sparse matrix's indices may be.
  bool narrow = false;
};

// A request names a loan as it does an upload. Nothing is hashed, so nothing that is computed from
// a loan is cached. Safe to call from many threads.
class Loans {
 public:
  // The name is the lender's choice, and must be new.
  void Add(const std::string& name, Loan loan);
  // Work that has the loan already keeps its owner alive.
  void Remove(const std::string& name);
  std::optional<Loan> Find(const std::string& name) const;

 private:
  mutable std::mutex mutex_;
  std::map<std::string, Loan> loans_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_LOANS_H_
