#include "server/store/postgres/session.h"

#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "server/base/status.h"

namespace pursuit::server::postgres {
namespace {

// PostgreSQL counts from 2000.
constexpr Index kEpochMicros = Index{946'684'800} * 1'000'000;
constexpr int kOldestVersion = 14;

std::string OneLine(const char* text) {
  return absl::StrJoin(absl::StrSplit(text, absl::ByAnyChar(" \t\n"), absl::SkipEmpty()), " ");
}

// Whether a setting looks like the remains of a password that was not escaped or set apart.
bool MayHoldPassword(absl::string_view keyword, absl::string_view value, bool is_url) {
  if (absl::EndsWith(keyword, "password")) return false;
  if (absl::StrContains(value, "password=")) return true;
  if (keyword == "port") return value.find_first_not_of("0123456789,") != absl::string_view::npos;
  return is_url && keyword != "user" && absl::StrContains(value, '@');
}

bool Answers(const std::string& url) {
  const std::array keys = {"dbname", "connect_timeout", static_cast<const char*>(nullptr)};
  const std::array<const char*, keys.size()> values = {url.c_str(), "3"};
  return PQpingParams(keys.data(), values.data(), 1) != PQPING_NO_RESPONSE;
}

}  // namespace

Value::Value(Type type, Index bits) : type_(type) {
  for (int shift = 56; shift >= 0; shift -= 8) number_ += static_cast<char>(bits >> shift);
}

Value::Value(double number) : Value(kDouble, std::bit_cast<Index>(number)) {}

Value::Value(Time time) : Value(kTime, time.micros - kEpochMicros) { is_null_ = time.micros == 0; }

Rows::Rows(pg_result* result) : result_(result, PQclear) {}

bool Rows::Next() { return ++row_ < PQntuples(result_.get()); }

Index Rows::Int(int column) const {
  const std::string_view bytes = View(column);
  if (bytes.empty()) return 0;
  std::uint64_t bits = (bytes[0] & 0x80) != 0 ? ~std::uint64_t{0} : 0;
  for (const char byte : bytes) bits = bits << 8 | static_cast<unsigned char>(byte);
  const bool is_time = PQftype(result_.get(), column) == Value::kTime;
  return static_cast<Index>(bits) + (is_time ? kEpochMicros : 0);
}

double Rows::Real(int column) const { return std::bit_cast<double>(Int(column)); }

std::string_view Rows::View(int column) const {
  return {PQgetvalue(result_.get(), row_, column),
          static_cast<std::size_t>(PQgetlength(result_.get(), row_, column))};
}

bool Rows::IsNull(int column) const { return PQgetisnull(result_.get(), row_, column) != 0; }

absl::Status CheckUrl(const std::string& url) {
  // libpq's own account of a fault would quote the text.
  const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
  bool sound = options != nullptr;
  for (const PQconninfoOption* at = options.get(); sound && at->keyword != nullptr; ++at) {
    sound =
        at->val == nullptr || !MayHoldPassword(at->keyword, at->val, url.starts_with("postgres"));
  }
  if (sound) return absl::OkStatus();
  return Invalid(
      "its URL must have the form postgresql://USER:PASSWORD@HOST:PORT/NAME?OPTION=VALUE, with "
      "libpq's options, and with @, / and % in a password written as %40, %2F and %25");
}

absl::StatusOr<std::unique_ptr<Session>> Session::Open(const Config& config) {
  // The URL comes last, so that it can override these. A host that has vanished is noticed within
  // 15 s, and of several hosts the primary is chosen.
  const std::array keys = {
      "fallback_application_name", "connect_timeout",  "keepalives_idle",
      "keepalives_interval",       "keepalives_count", "tcp_user_timeout",
      "target_session_attrs",      "dbname",           static_cast<const char*>(nullptr)};
  const std::array<const char*, keys.size()> values = {
      "pursuit-server", "5", "5", "5", "2", "15000", "read-write", config.database.c_str()};
  std::unique_ptr<Session> session(
      new Session(PQconnectdbParams(keys.data(), values.data(), 1), config.database));
  if (PQstatus(session->handle_) != CONNECTION_OK) {
    return absl::UnavailableError(OneLine(PQerrorMessage(session->handle_)));
  }
  if (const int version = PQserverVersion(session->handle_) / 10000; version < kOldestVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("it is PostgreSQL ", version, ", but must be ", kOldestVersion, " or later"));
  }
  PQsetnonblocking(session->handle_, 1);
  // They would go to standard error, between the log's lines.
  PQsetNoticeProcessor(
      session->handle_, [](void*, const char*) {}, nullptr);
  // A replica that freezes in a transaction loses its locks when it would lose its leases. A plan
  // that was made while the tables were empty must still serve when they are large.
  const Index lease_millis = static_cast<Index>(std::clamp(config.lease_seconds, 1.0, 1e6) * 1000);
  session->RunScript(absl::StrCat(
      "SET search_path = pursuit; SET default_transaction_isolation = 'read committed'; "
      "SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_hashjoin = off; "
      "SET enable_mergejoin = off; SET jit = off; SET pursuit.any_kind = on; "
      "SET plan_cache_mode = force_generic_plan; SET tcp_keepalives_idle = 30; "
      "SET idle_in_transaction_session_timeout = ",
      lease_millis));
  PURSUIT_TRY(session->status());
  return session;
}

Session::~Session() { PQfinish(handle_); }

void Session::RunScript(const std::string& sql) {
  if (status_.ok()) Check(Await(PQsendQuery(handle_, sql.c_str())));
}

Rows Session::Execute(const std::string& sql, std::initializer_list<Value> values) {
  if (!status_.ok()) return Rows();
  std::vector<Oid> types;
  std::vector<const char*> starts;
  std::vector<int> lengths;
  for (const Value& value : values) {
    const std::string_view bytes = value.number_.empty() ? value.bytes_ : value.number_;
    types.push_back(value.type_);
    starts.push_back(value.is_null_ ? nullptr : bytes.empty() ? "" : bytes.data());
    lengths.push_back(static_cast<int>(bytes.size()));
  }
  const int count = static_cast<int>(values.size());
  auto known = prepared_.find(sql);
  if (known == prepared_.end()) {
    const std::string name = absl::StrCat("s", prepared_.size());
    Check(Await(PQsendPrepare(handle_, name.c_str(), sql.c_str(), count, types.data())));
    if (!status_.ok()) return Rows();
    known = prepared_.emplace(sql, name).first;
  }
  const std::vector<int> binary(count, 1);
  return Check(Await(PQsendQueryPrepared(handle_, known->second.c_str(), count, starts.data(),
                                         lengths.data(), binary.data(), 1)));
}

pg_result* Session::Await(int sent) {
  const Clock::time_point start = Clock::now();
  Rows last;
  while (sent != 0) {
    const int unsent = PQflush(handle_);
    if (unsent < 0) break;
    if (unsent > 0 || PQisBusy(handle_) != 0) {
      if (!AwaitSocket(unsent > 0, start) || PQconsumeInput(handle_) == 0) break;
    } else if (pg_result* result = PQgetResult(handle_)) {
      last.result_.reset(result);
    } else {
      return last.result_.release();
    }
  }
  return nullptr;
}

bool Session::AwaitSocket(bool writing, Clock::time_point start) {
  constexpr double kQuietSeconds = 2;
  pollfd wanted{.fd = socket(), .events = static_cast<short>(writing ? POLLIN | POLLOUT : POLLIN)};
  while (true) {
    const double wait = std::clamp(deadline_seconds_ - SecondsSince(start), 0.0, kQuietSeconds);
    if (poll(&wanted, 1, static_cast<int>(wait * 1000)) != 0) return true;
    if (wait < kQuietSeconds) return false;
    // A short deadline would pass while the database is being asked.
    if (deadline_seconds_ < kDeadlineSeconds || Answers(url_)) continue;
    met_silence_ = poll(&wanted, 1, 0) == 0;
    return !met_silence_;
  }
}

Rows Session::Check(pg_result* result) {
  Rows rows(result);
  const ExecStatusType outcome = PQresultStatus(result);
  if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK) return rows;
  const char* const code = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  const std::string_view state = code != nullptr ? code : "";
  // The connection broke, or the database is stopping or has become a standby.
  if (state.empty() || PQstatus(handle_) != CONNECTION_OK || state.starts_with("08") ||
      state.starts_with("57P") || state == "25006" || state == "25P03") {
    unfit_ = true;
    status_ = absl::UnavailableError("the server lost its connection to the database");
    return Rows();
  }
  // A deadlock or an operator's time limit; then a full disk or too little memory.
  const bool passing = state.starts_with("40") || state == "55P03" || state == "57014";
  status_ = {passing                   ? absl::StatusCode::kUnavailable
             : state.starts_with("53") ? absl::StatusCode::kResourceExhausted
                                       : absl::StatusCode::kInternal,
             absl::StrCat("the server's database failed: ",
                          PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY))};
  return Rows();
}

void Session::Reset() {
  status_ = absl::OkStatus();
  deadline_seconds_ = kDeadlineSeconds;
  if (!unfit_ && PQtransactionStatus(handle_) != PQTRANS_IDLE) RunScript("ROLLBACK");
  unfit_ |= !status_.ok();
}

bool Session::IsAlive() {
  pollfd input{.fd = socket(), .events = POLLIN};
  while (!unfit_ && poll(&input, 1, 0) > 0) unfit_ = PQconsumeInput(handle_) == 0;
  return !unfit_ && PQstatus(handle_) == CONNECTION_OK;
}

int Session::socket() const { return PQsocket(handle_); }

std::vector<std::string> Session::TakeNotifications() {
  std::vector<std::string> payloads;
  while (PGnotify* notification = PQnotifies(handle_)) {
    if (notification->be_pid != PQbackendPID(handle_)) payloads.emplace_back(notification->extra);
    PQfreemem(notification);
  }
  return payloads;
}

}  // namespace pursuit::server::postgres
