#pragma once

#include <string_view>

/// One line for each thing that an administrator would want to know of. Any thread may call these,
/// with any bytes: the line is made printable here.
namespace mendfs::logging {

enum class Destination { kNowhere, kStandardError, kSyslog };

/// Call before starting threads.
void send_to(Destination destination);

void info(std::string_view line);
void warning(std::string_view line);

/// Logs the summaries of suppressed repeats that are due, or with `all` every pending one.
void flush_repeats(bool all = false);

}  // namespace mendfs::logging
