// The log: one JSON object a line on standard error. It is silent until StartLog.

#ifndef PURSUIT_SERVER_BASE_LOG_H_
#define PURSUIT_SERVER_BASE_LOG_H_

#include <concepts>
#include <initializer_list>
#include <string>
#include <string_view>

namespace pursuit::server {

enum class LogLevel { kInfo, kWarning, kError };

// A key and its value. The views need only outlive the call to Log.
struct LogField {
  LogField(const char* key, std::string_view text) : key(key), text(text) {}
  LogField(const char* key, const char* text) : key(key), text(text) {}
  LogField(const char* key, double number) : key(key), number(number), is_number(true) {}
  LogField(const char* key, std::integral auto number)
      : LogField(key, static_cast<double>(number)) {}

  const char* key;
  std::string_view text;  // Left out if empty.
  double number = 0;
  bool is_number = false;
};

// Call these two while no other thread logs. StopLog writes what is still queued.
void StartLog(LogLevel least);
void StopLog();

// Never blocks: if standard error falls far behind, the oldest lines are dropped.
void Log(LogLevel level, const char* event, std::initializer_list<LogField> fields = {});

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_LOG_H_
