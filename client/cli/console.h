// What a command shows. Results go to standard output, and all else to standard error.

#ifndef PURSUIT_CLIENT_CLI_CONSOLE_H_
#define PURSUIT_CLIENT_CLI_CONSOLE_H_

#include <chrono>
#include <cstdio>
#include <string>
#include <string_view>
#include <vector>

namespace pursuit::cli {

class Json;

bool IsUtf8(std::string_view text);

// Escapes control characters and bytes that are not UTF-8, so that a name or a file's content
// cannot steer the terminal.
std::string Printable(std::string_view text);

// A duration or a size, to three digits, in a unit that suits it.
std::string FormatSeconds(double seconds);
std::string FormatBytes(double bytes);

using Table = std::vector<std::vector<std::string>>;

// All text is made printable here.
class Console {
 public:
  explicit Console(bool quiet);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { EndProgress(); }

  bool is_terminal() const { return is_terminal_; }

  // To standard output.
  void Print(std::string_view line);
  void Print(const Table& rows);
  void PrintJson(const Json& json);

  // From now on Print goes to standard error, since a file is written to standard output.
  void LeaveStandardOutput() { results_ = stderr; }

  // To standard error, even when quiet.
  void Say(std::string_view message);

  // On a terminal, redraws a bar in place. Elsewhere prints a line, about every second at most.
  void Progress(double fraction, std::string_view text);
  // Always a line of its own, to standard error, unless quiet.
  void Log(std::string_view line);
  void EndProgress();

 private:
  const bool quiet_;
  const bool is_terminal_;
  std::FILE* results_ = stdout;
  bool bar_shown_ = false;
  std::chrono::steady_clock::time_point last_progress_ = std::chrono::steady_clock::now();
};

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_CONSOLE_H_
