#include "server/base/log.h"

#include <spdlog/async_logger.h>
#include <spdlog/details/thread_pool.h>
#include <spdlog/sinks/base_sink.h>

#include <atomic>
#include <cmath>
#include <cstdio>
#include <memory>
#include <thread>

#include "absl/strings/str_format.h"
#include "server/base/text.h"

namespace pursuit::server {
namespace {

// Rests whenever it has caught up. Lines that come meanwhile wake no thread, which would cost more
// than the rest of a small request's logging.
class RestingSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  explicit RestingSink(spdlog::details::thread_pool& writer) : writer_(writer) {}

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    // A pipe keeps a write of this size whole, so the lines of several processes do not mix.
    constexpr std::size_t kAtomicBytes = 4096;
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    if (lines_.size() + line.size() > kAtomicBytes) flush_();
    lines_.append(line.data(), line.size());
    if (writer_.queue_size() > 0) return;
    flush_();
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }

  void flush_() override {
    std::fwrite(lines_.data(), 1, lines_.size(), stderr);
    lines_.clear();
  }

  spdlog::details::thread_pool& writer_;
  std::string lines_;
};

struct Sink {
  std::atomic<spdlog::level::level_enum> least = spdlog::level::off;
  std::shared_ptr<spdlog::details::thread_pool> writer;
  std::shared_ptr<spdlog::logger> logger;
};

// Never destroyed, since libraries' threads may log while the process exits.
Sink& TheSink() {
  static Sink& sink = *new Sink;
  return sink;
}

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  if (level == LogLevel::kInfo) return spdlog::level::info;
  return level == LogLevel::kWarning ? spdlog::level::warn : spdlog::level::err;
}

}  // namespace

void StartLog(LogLevel least) {
  constexpr int kQueuedLines = 8192;
  Sink& sink = TheSink();
  sink.writer = std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1);
  sink.logger = std::make_shared<spdlog::async_logger>(
      "pursuit", std::make_shared<RestingSink>(*sink.writer), sink.writer,
      spdlog::async_overflow_policy::overrun_oldest);
  sink.logger->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                           spdlog::pattern_time_type::utc);
  sink.least = ToSpdlog(least);
}

void StopLog() {
  TheSink().least = spdlog::level::off;
  if (TheSink().writer != nullptr) TheSink().logger->flush();
  TheSink().writer.reset();
}

void Log(LogLevel level, const char* event, std::initializer_list<LogField> fields) {
  Sink& sink = TheSink();
  if (ToSpdlog(level) < sink.least) return;
  std::string line = absl::StrFormat(R"("event":"%s")", event);
  for (const LogField& field : fields) {
    if (field.is_number && std::isfinite(field.number)) {
      absl::StrAppendFormat(&line, R"(,"%s":%.15g)", field.key, field.number);
    } else if (!field.text.empty()) {
      absl::StrAppendFormat(&line, R"(,"%s":%s)", field.key, JsonString(field.text));
    }
  }
  sink.logger->log(ToSpdlog(level), spdlog::string_view_t(line));
}

}  // namespace pursuit::server
