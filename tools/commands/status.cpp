#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <nlohmann/json.hpp>

#include "backend/runtime/runtime.h"
#include "tools/cli/client.h"
#include "tools/cli/status_text.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

Json fetch(const StatusArguments& arguments, const std::filesystem::path& volume) {
  // It reads no file, so even a damaged database will do.
  return ask(volume, {{"command", "status"}},
             opening_with(arguments, {.read_only = true, .force = true}));
}

/// One line, and an exit code, as monitoring plugins have them.
int check(const StatusArguments& arguments) {
  constexpr int kWarning = 1;
  constexpr int kCritical = 2;
  Json status;
  if (const Failure failure =
          Failure::of([&] { status = fetch(arguments, volume_named(arguments.volume)); })) {
    complain(failure.message);
    if (!arguments.json) say("CRITICAL: the volume cannot be examined");
    return kCritical;
  }
  const int code = status.at("state") == "healthy"    ? 0
                   : status.at("state") == "degraded" ? kWarning
                                                      : kCritical;
  std::string line =
      fmt::format("{}: {}", std::array{"OK", "WARNING", "CRITICAL"}.at(code), state_line(status));
  for (const Json& disk : status.at("disks")) {
    if (disk.at("state") != "online") {
      line += fmt::format("; {} is {}", disk.value("path", ""), disk.value("state", ""));
    }
  }
  arguments.json ? print_json(status) : say(line);
  return code;
}

/// On a terminal it draws over the last frame; elsewhere it prints each frame that differs.
[[noreturn]] void watch(const StatusArguments& arguments, const std::filesystem::path& volume) {
  const bool as_json = arguments.json;
  const bool redraw = !as_json && ::isatty(STDOUT_FILENO) != 0;
  if (redraw) std::fputs("\x1b[2J", stdout);
  Json disks_before = Json::array();
  Clock::time_point then;
  for (std::string shown;;) {
    const Json status = fetch(arguments, volume);
    const Clock::time_point now = Clock::now();
    std::string frame;
    if (as_json) {
      frame = status.dump(-1, ' ', true) + "\n";
    } else {
      const double seconds = std::chrono::duration<double>(now - then).count();
      if (redraw) frame = "\x1b[H";
      const Screen screen = Screen::of(STDOUT_FILENO);
      for (const std::string& line : status_text(status, disks_before, seconds, screen)) {
        frame += screen.fit(line) + (redraw ? "\x1b[K\n" : "\n");
      }
      frame += redraw ? "\x1b[J" : "\n";
    }
    if (frame != shown) std::fputs(frame.c_str(), stdout);
    if (std::fflush(stdout) != 0) throw Error::from_errno("cannot write the status");
    shown = frame;
    disks_before = status.at("disks");
    then = now;
    // With no daemon to ask, each look reads the disks.
    sleep_for(std::chrono::milliseconds(status.at("mount_point").is_null() ? 2000 : 250));
  }
}

}  // namespace

int run(const StatusArguments& arguments) {
  if (arguments.check) return check(arguments);
  const std::filesystem::path volume = volume_named(arguments.volume);
  if (arguments.watch) watch(arguments, volume);
  const Json status = fetch(arguments, volume);
  if (arguments.json) {
    print_json(status);
  } else {
    std::ranges::for_each(status_text(status, Json::array(), 0, {}), say);
  }
  return 0;
}

}  // namespace mendfs::tools
