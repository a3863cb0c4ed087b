// A thin layer over libpq. As in sqlite.h, the first error sticks: later statements do nothing and
// find no rows. So a piece of work reads as plain steps, and whoever lent it the session looks at
// status() before believing what it concluded.

#ifndef PURSUIT_SERVER_STORE_POSTGRES_SESSION_H_
#define PURSUIT_SERVER_STORE_POSTGRES_SESSION_H_

#include <concepts>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/base/config.h"
#include "server/base/threads.h"

struct pg_conn;
struct pg_result;

namespace pursuit::server::postgres {

// Marks a parameter as bytes. A caller's text goes as these, since it may hold a NUL.
struct Bytea {
  std::string_view bytes;
};

// A timestamptz, in microseconds since 1970. 0 is NULL.
struct Time {
  Index micros = 0;
};

// A parameter, in PostgreSQL's binary form.
class Value {
 public:
  // NOLINTBEGIN(google-explicit-constructor): a statement's arguments convert by themselves.
  Value(std::integral auto number) : Value(kBigint, static_cast<Index>(number)) {}
  Value(double number);
  Value(const std::string& text) : type_(kText), bytes_(text) {}
  Value(Bytea value) : type_(kBytea), bytes_(value.bytes) {}
  Value(Time time);
  // NOLINTEND(google-explicit-constructor)

 private:
  friend class Session;
  friend class Rows;

  enum Type : unsigned { kBytea = 17, kBigint = 20, kText = 25, kDouble = 701, kTime = 1184 };

  Value(Type type, Index bits);

  Type type_;
  std::string_view bytes_;
  std::string number_;
  bool is_null_ = false;
};

// A statement's result. Next moves to the first row, and then on.
class Rows {
 public:
  explicit Rows(pg_result* result = nullptr);

  bool Next();
  // An integer of any width, a boolean, or a time in microseconds since 1970. 0 for NULL.
  Index Int(int column) const;
  double Real(int column) const;
  // Text or bytes. Empty for NULL.
  std::string_view View(int column) const;
  std::string Text(int column) const { return std::string(View(column)); }
  bool IsNull(int column) const;

 private:
  friend class Session;

  std::unique_ptr<pg_result, void (*)(pg_result*)> result_;
  int row_ = -1;
};

// Refuses a URL that libpq cannot read, or would so misread that its errors could show a part of
// the password. No error quotes the URL.
absl::Status CheckUrl(const std::string& url);

// One connection, for one thread at a time.
//
// A frozen database keeps its connections open, and cannot enforce a timeout of its own. So while a
// statement is silent, this asks every few seconds whether the database still answers at all.
class Session {
 public:
  // The error names the host and the user, and so is for the operator alone.
  static absl::StatusOr<std::unique_ptr<Session>> Open(const Config& config);
  ~Session();

  // Each `sql` is prepared once, so it must be one of a few fixed texts.
  template <typename... Values>
  Rows Query(const std::string& sql, const Values&... values) {
    return Execute(sql, {Value(values)...});
  }
  // The first column of the first row, or 0.
  template <typename... Values>
  Index Int(const std::string& sql, const Values&... values) {
    Rows rows = Query(sql, values...);
    return rows.Next() ? rows.Int(0) : 0;
  }
  // For several statements, or one without parameters.
  void RunScript(const std::string& sql);

  // Unavailable if the work may succeed when it is tried again.
  const absl::Status& status() const { return status_; }
  // Whether that is because the database as a whole did not answer.
  bool met_silence() const { return met_silence_; }
  bool unfit() const { return unfit_; }
  // The longest that a statement may take, until Reset.
  void SetDeadline(double seconds) { deadline_seconds_ = seconds; }
  // Rolls back what is open and forgets the error.
  void Reset();
  // Also takes in what the database has sent unasked: notifications, or its farewell.
  bool IsAlive();

  int socket() const;
  // The payloads of other sessions' notifications, as far as they have been taken in.
  std::vector<std::string> TakeNotifications();

 private:
  // Deleting the largest array takes minutes.
  static constexpr double kDeadlineSeconds = 600;

  Session(pg_conn* handle, std::string url) : handle_(handle), url_(std::move(url)) {}

  Rows Execute(const std::string& sql, std::initializer_list<Value> values);
  // Takes what a PQsend function returned. Gives the last result, or null for a lost connection.
  pg_result* Await(int sent);
  bool AwaitSocket(bool writing, Clock::time_point start);
  Rows Check(pg_result* result);

  pg_conn* const handle_;
  const std::string url_;
  double deadline_seconds_ = kDeadlineSeconds;
  bool met_silence_ = false;
  absl::Status status_;
  bool unfit_ = false;
  std::map<std::string, std::string, std::less<>> prepared_;
};

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_SESSION_H_
