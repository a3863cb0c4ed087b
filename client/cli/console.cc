#include "client/cli/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "absl/strings/str_format.h"
#include "client/cli/json.h"

namespace pursuit::cli {
namespace {

constexpr const char* kClearLine = "\r\x1b[K";

// The length of the well-formed UTF-8 character that starts `text`, or 0.
size_t CharacterLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const size_t length = std::countl_one(lead);
  if (length == 0) return 1;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  char32_t code = lead & 0x7f >> length;
  for (size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 63);
  }
  constexpr char32_t kLeast[] = {0, 0, 0x80, 0x800, 0x10000};
  return code < kLeast[length] || code > 0x10ffff || code >> 11 == 0xd800 >> 11 ? 0 : length;
}

size_t Width(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xc0) != 0x80; });
}

bool StandardErrorIsTerminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

bool IsUtf8(std::string_view text) {
  while (!text.empty() && CharacterLength(text) > 0) text.remove_prefix(CharacterLength(text));
  return text.empty();
}

std::string Printable(std::string_view text) {
  if (std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; }))
    return std::string(text);
  std::string safe;
  while (!text.empty()) {
    const std::string_view character = text.substr(0, std::max<size_t>(CharacterLength(text), 1));
    const auto between = [&](std::string_view low, std::string_view high) {
      return low <= character && character <= high;
    };
    // C0, DEL and C1, and the marks that reverse the direction of what follows.
    const bool control = character < " " || between("\x7f", "\xc2\x9f") ||
                         between("\xe2\x80\xaa", "\xe2\x80\xae") ||
                         between("\xe2\x81\xa6", "\xe2\x81\xa9");
    if (control || CharacterLength(text) == 0) {
      for (const unsigned char byte : character) absl::StrAppendFormat(&safe, "\\x%02x", byte);
    } else {
      safe += character;
    }
    text.remove_prefix(character.size());
  }
  return safe;
}

std::string FormatSeconds(double seconds) {
  if (seconds < 0.9995) return absl::StrFormat("%.3g ms", seconds * 1e3);
  if (seconds < 120) return absl::StrFormat("%.3g s", seconds);
  if (seconds < 2 * 3600) return absl::StrFormat("%.3g min", seconds / 60);
  if (seconds < 2 * 86400) return absl::StrFormat("%.3g h", seconds / 3600);
  return absl::StrFormat("%.3g days", seconds / 86400);
}

std::string FormatBytes(double bytes) {
  for (const char* unit : {"B", "KiB", "MiB", "GiB"}) {
    if (bytes < 999.5) return absl::StrFormat("%.3g %s", bytes, unit);
    bytes /= 1024;
  }
  return absl::StrFormat("%.3g TiB", bytes);
}

Console::Console(bool quiet) : quiet_(quiet), is_terminal_(StandardErrorIsTerminal()) {}

void Console::Print(std::string_view line) {
  EndProgress();
  std::fprintf(results_, "%s\n", Printable(line).c_str());
  std::fflush(results_);
}

void Console::PrintJson(const Json& json) {
  EndProgress();
  json.Write(
      [this](std::string_view piece) { std::fwrite(piece.data(), 1, piece.size(), results_); });
  Print("");
}

void Console::Print(const Table& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], Width(Printable(row[i])));
  }
  for (const auto& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      line.append(row[i]).append(widths[i] + 2 - Width(Printable(row[i])), ' ');
    }
    Print(line.substr(0, line.find_last_not_of(' ') + 1));
  }
}

void Console::Say(std::string_view message) {
  EndProgress();
  std::fprintf(stderr, "pursuit: %s\n", Printable(message).c_str());
}

void Console::Progress(double fraction, std::string_view text) {
  const auto now = std::chrono::steady_clock::now();
  if (quiet_ || now - last_progress_ < std::chrono::milliseconds(is_terminal_ ? 40 : 1000)) return;
  last_progress_ = now;
  if (!is_terminal_) return Log(text);

  constexpr int kBarWidth = 20;
  const auto filled = static_cast<int>(kBarWidth * std::fmin(std::fmax(fraction, 0), 1));
  std::string line = "[" + std::string(filled, '#') + std::string(kBarWidth - filled, '.') + "] ";
  line += Printable(text);
  // A line that wraps cannot be redrawn.
  winsize window{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
  size_t end = std::min<size_t>(line.size(), window.ws_col > 0 ? window.ws_col - 1 : 79);
  while ((line[end] & 0xc0) == 0x80) --end;
  std::fprintf(stderr, "%s%s", kClearLine, line.substr(0, end).c_str());
  bar_shown_ = true;
}

void Console::Log(std::string_view line) {
  EndProgress();
  if (!quiet_) std::fprintf(stderr, "%s\n", Printable(line).c_str());
}

void Console::EndProgress() {
  if (bar_shown_) std::fputs(kClearLine, stderr);
  bar_shown_ = false;
}

}  // namespace pursuit::cli
