#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <cerrno>

#include "server/base/status.h"
#include "server/store/files.h"

namespace pursuit::server {

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const std::string& path) {
  sqlite3* handle = nullptr;
  const int code =
      sqlite3_open_v2(path.c_str(), &handle,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  std::unique_ptr<Database> database(new Database(handle));
  if (code != SQLITE_OK) return database->LastError();
  // An operator's sqlite3 shell may hold a lock for a moment.
  sqlite3_busy_timeout(handle, 5000);
  return database;
}

Database::~Database() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(handle_);
}

absl::Status Database::RunScript(const std::string& sql) {
  std::lock_guard lock(mutex_);
  if (sqlite3_exec(handle_, sql.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK) {
    return absl::OkStatus();
  }
  absl::Status error = LastError();
  sqlite3_exec(handle_, "ROLLBACK", nullptr, nullptr, nullptr);
  return error;
}

void Database::LeaveLogAlone() {
  sqlite3_db_config(handle_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
}

absl::Status Database::LastError() const {
  // SQLite's own copy of errno is not set when a commit fails.
  const int cause = errno;
  const int code = sqlite3_errcode(handle_);
  if (code == SQLITE_FULL) return FileError("write the database", ENOSPC);
  if (code == SQLITE_IOERR && (cause == ENOSPC || cause == EDQUOT || cause == EFBIG)) {
    return FileError("write the database", cause);
  }
  return {code == SQLITE_BUSY ? absl::StatusCode::kUnavailable : absl::StatusCode::kInternal,
          absl::StrCat("the server's database failed: ", sqlite3_errmsg(handle_))};
}

void Rows::Prepare(std::string_view sql) {
  if (!transaction_.status_.ok()) return;
  Database& database = transaction_.database_;
  if (auto known = database.statements_.find(sql); known != database.statements_.end()) {
    statement_ = known->second;
  } else if (sqlite3_prepare_v2(database.handle_, sql.data(), static_cast<int>(sql.size()),
                                &statement_, nullptr) == SQLITE_OK) {
    database.statements_.emplace(sql, statement_);
  } else {
    transaction_.status_ = database.LastError();
  }
}

Rows::~Rows() { sqlite3_reset(statement_); }

// SQLite binds NULL for a null pointer, which an empty view may hold.
void Rows::Bind(std::string_view value) {
  if (statement_ == nullptr) return;
  sqlite3_bind_text64(statement_, ++bound_, value.empty() ? "" : value.data(), value.size(),
                      SQLITE_TRANSIENT, SQLITE_UTF8);
}

void Rows::Bind(SqlBlob value) {
  if (statement_ == nullptr) return;
  sqlite3_bind_blob64(statement_, ++bound_, value.bytes.empty() ? "" : value.bytes.data(),
                      value.bytes.size(), SQLITE_TRANSIENT);
}

void Rows::BindInt(Index value) {
  if (statement_ != nullptr) sqlite3_bind_int64(statement_, ++bound_, value);
}

void Rows::Bind(double value) {
  if (statement_ != nullptr) sqlite3_bind_double(statement_, ++bound_, value);
}

bool Rows::Next() {
  if (!transaction_.status_.ok()) return false;
  const int code = sqlite3_step(statement_);
  if (code != SQLITE_ROW && code != SQLITE_DONE) {
    transaction_.status_ = transaction_.database_.LastError();
  }
  return code == SQLITE_ROW;
}

Index Rows::Int(int column) const { return sqlite3_column_int64(statement_, column); }

double Rows::Real(int column) const { return sqlite3_column_double(statement_, column); }

std::string Rows::Text(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return bytes == nullptr ? "" : std::string(bytes, sqlite3_column_bytes(statement_, column));
}

bool Rows::IsNull(int column) const {
  return sqlite3_column_type(statement_, column) == SQLITE_NULL;
}

Transaction::Transaction(Database& database, Durability durability)
    : database_(database), lock_(database.mutex_) {
  // This pragma acts when it is compiled, so it cannot be a prepared statement.
  const char* begin = durability == kDurable ? "PRAGMA synchronous = FULL; BEGIN IMMEDIATE"
                                             : "PRAGMA synchronous = NORMAL; BEGIN";
  if (sqlite3_exec(database.handle_, begin, nullptr, nullptr, nullptr) != SQLITE_OK) {
    status_ = database.LastError();
  }
}

Transaction::~Transaction() {
  if (lock_.owns_lock() && sqlite3_get_autocommit(database_.handle_) == 0) {
    sqlite3_exec(database_.handle_, "ROLLBACK", nullptr, nullptr, nullptr);
  }
}

Index Transaction::Changes() const { return status_.ok() ? sqlite3_changes(database_.handle_) : 0; }

absl::Status Transaction::Commit() {
  Run("COMMIT");
  if (!status_.ok()) return status_;
  lock_.unlock();
  for (const auto& action : actions_) action();
  return absl::OkStatus();
}

}  // namespace pursuit::server
