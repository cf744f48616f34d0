#include "backend/runtime/logging.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/sinks/syslog_sink.h>
#include <spdlog/spdlog.h>

#include "backend/base/text.h"
#include "backend/runtime/mutex.h"
#include "backend/runtime/repeat_filter.h"

namespace mendfs::logging {
namespace {

struct Journal {
  Mutex mutex{Runtime::real()};
  RepeatFilter repeats GUARDED_BY(mutex);
};

// Never destroyed, since a thread that is stuck in disk I/O may outlive main().
Journal& journal() {
  static auto* const the_one = new Journal;
  return *the_one;
}

void note(spdlog::level::level_enum level, std::string_view bytes) {
  flush_repeats();
  const std::string line = printable(bytes);
  Journal& shared = journal();
  MutexLock lock(shared.mutex);
  const bool passes = shared.repeats.lets_through(line, Clock::now());
  lock.unlock();
  if (passes) spdlog::log(level, line);
}

}  // namespace

void send_to(Destination destination) {
  auto logger = std::make_shared<spdlog::logger>("mendfs");
  if (destination == Destination::kStandardError) {
    logger->sinks().push_back(std::make_shared<spdlog::sinks::stderr_sink_mt>());
    logger->set_pattern("%H:%M:%S %l: %v");
  } else if (destination == Destination::kSyslog) {
    logger->sinks().push_back(
        std::make_shared<spdlog::sinks::syslog_sink_mt>("mendfs", LOG_PID, LOG_DAEMON, false));
  }
  spdlog::set_default_logger(std::move(logger));
}

void info(std::string_view line) { note(spdlog::level::info, line); }

void warning(std::string_view line) { note(spdlog::level::warn, line); }

void flush_repeats(bool all) {
  Journal& shared = journal();
  MutexLock lock(shared.mutex);
  const std::vector<std::string> lines = shared.repeats.summaries(all ? kNever : Clock::now());
  lock.unlock();
  for (const std::string& line : lines) spdlog::info(line);
}

}  // namespace mendfs::logging
