// A thin layer over SQLite, in which the first error of a transaction sticks: later statements do
// nothing and find no rows, and Commit reports it. So a transaction reads as plain steps.

#ifndef PURSUIT_SERVER_STORE_SQLITE_H_
#define PURSUIT_SERVER_STORE_SQLITE_H_

#include <concepts>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/api/array.h"

struct sqlite3;
struct sqlite3_stmt;

namespace pursuit::server {

// Marks a parameter as bytes, not text.
struct SqlBlob {
  std::string_view bytes;
};

class Database {
 public:
  // `path` may be ":memory:".
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::string& path);
  ~Database();

  // For several statements, and for those that may not run in a transaction.
  absl::Status RunScript(const std::string& sql);
  // Closing will not move the write-ahead log into the database.
  void LeaveLogAlone();

 private:
  friend class Rows;
  friend class Transaction;

  explicit Database(sqlite3* handle) : handle_(handle) {}
  absl::Status LastError() const;

  sqlite3* const handle_;
  std::mutex mutex_;
  std::map<std::string, sqlite3_stmt*, std::less<>> statements_;
};

class Transaction;

// A statement's result. Its texts last until the next row.
class Rows {
 public:
  template <typename... Values>
  Rows(Transaction& transaction, std::string_view sql, const Values&... values)
      : transaction_(transaction) {
    Prepare(sql);
    (Bind(values), ...);
  }
  Rows(const Rows&) = delete;
  ~Rows();

  bool Next();
  Index Int(int column) const;
  double Real(int column) const;
  // Text or bytes. Empty for NULL.
  std::string Text(int column) const;
  bool IsNull(int column) const;

 private:
  void Prepare(std::string_view sql);
  void Bind(std::integral auto value) { BindInt(value); }
  void BindInt(Index value);
  void Bind(double value);
  void Bind(std::string_view value);
  void Bind(SqlBlob value);

  Transaction& transaction_;
  sqlite3_stmt* statement_ = nullptr;
  int bound_ = 0;
};

// Has the database to itself while it lives, and rolls back unless committed.
class Transaction {
 public:
  // kLazy is for reads, and for changes that a power cut may undo.
  enum Durability { kDurable, kLazy };

  explicit Transaction(Database& database, Durability durability = kDurable);
  ~Transaction();

  template <typename... Values>
  Rows Query(std::string_view sql, const Values&... values) {
    return Rows(*this, sql, values...);
  }
  // Returns the number of rows changed.
  template <typename... Values>
  Index Run(std::string_view sql, const Values&... values) {
    Query(sql, values...).Next();
    return Changes();
  }
  // The first column of the first row, or 0.
  template <typename... Values>
  Index Int(std::string_view sql, const Values&... values) {
    Rows rows(*this, sql, values...);
    return rows.Next() ? rows.Int(0) : 0;
  }

  // Runs after a successful commit, once others can use the database again.
  void AfterCommit(std::function<void()> action) { actions_.push_back(std::move(action)); }
  absl::Status Commit();
  // The database's error if there was one, since `conclusion` may rest on rows that were not read.
  absl::Status Fail(const absl::Status& conclusion) const {
    return status_.ok() ? conclusion : status_;
  }
  // `value`, unless a read failed.
  template <typename T>
  absl::StatusOr<T> Return(T value) const {
    if (!status_.ok()) return status_;
    return value;
  }

 private:
  friend class Rows;

  Index Changes() const;

  Database& database_;
  std::unique_lock<std::mutex> lock_;
  absl::Status status_;
  std::vector<std::function<void()>> actions_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_SQLITE_H_
