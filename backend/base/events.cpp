#include "backend/base/events.h"

#include <spdlog/sinks/dup_filter_sink.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/sinks/syslog_sink.h>
#include <spdlog/spdlog.h>

#include "backend/base/text.h"

namespace mendfs::events {

void send_to(Destination destination) {
  const auto folding = std::make_shared<spdlog::sinks::dup_filter_sink_mt>(std::chrono::minutes(1));
  auto logger = std::make_shared<spdlog::logger>("mendfs", folding);
  if (destination == Destination::kStandardError) {
    folding->add_sink(std::make_shared<spdlog::sinks::stderr_sink_mt>());
    logger->set_pattern("%H:%M:%S %l: %v");
  } else if (destination == Destination::kSyslog) {
    folding->add_sink(
        std::make_shared<spdlog::sinks::syslog_sink_mt>("mendfs", LOG_PID, LOG_DAEMON, false));
  }
  spdlog::set_default_logger(std::move(logger));
}

void info(std::string_view line) { spdlog::info(printable(line)); }

void warning(std::string_view line) { spdlog::warn(printable(line)); }

}  // namespace mendfs::events
