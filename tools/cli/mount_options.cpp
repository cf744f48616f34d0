#include "tools/cli/mount_options.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <span>
#include <sstream>

#include "fs/watch/notifier.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using std::chrono::milliseconds;
using Text = std::string_view;

struct Unit {
  Text suffix;
  double factor;
};

constexpr std::array<Unit, 6> kTimeUnits = {
    {{"ms", 1}, {"", 1e3}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}, {"d", 86400e3}}};
constexpr std::array<Unit, 4> kSizeUnits = {{{"", 1}, {"k", kKiB}, {"m", kMiB}, {"g", kGiB}}};
constexpr milliseconds kLongestTime = std::chrono::years(100);

/// Throws `expected` unless `text` is a number and a unit that make between `least` and `most`.
std::uint64_t quantity(Text text, std::span<const Unit> units, std::uint64_t least,
                       std::uint64_t most, const char* expected) {
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.begin(), text.end(), number, std::chars_format::fixed);
  std::string suffix(end, text.end());
  std::ranges::transform(suffix, suffix.begin(), [](unsigned char c) { return std::tolower(c); });
  const auto unit = std::ranges::find(units, suffix, &Unit::suffix);
  const double value = error == std::errc() && unit != units.end() ? number * unit->factor : -1;
  if (value >= static_cast<double>(least) && value <= static_cast<double>(most)) {
    return static_cast<std::uint64_t>(value);
  }
  throw Error(EINVAL, expected);
}

milliseconds time_from(Text text, milliseconds least, milliseconds most, const char* expected) {
  return milliseconds(quantity(text, kTimeUnits, least.count(), most.count(), expected));
}

std::string not_empty(Text text, const char* expected) {
  if (text.empty()) throw Error(EINVAL, expected);
  return std::string(text);
}

codec::Kernel kernel_from(Text name) {
  if (const auto kernel = codec::Kernel::named(name)) return *kernel;
  std::string expected = "one that this CPU has:";
  for (const codec::Kernel& kernel : codec::Kernel::supported()) {
    expected += fmt::format(" {}", kernel.name());
  }
  throw Error(EINVAL, expected);
}

void set_http(MountOptions& options, Text value) {
  constexpr const char* kExpected =
      "a port from 1 to 65535, alone or after a numeric address and a colon";
  const std::size_t colon = value.rfind(':');
  const Text port = value.substr(colon + 1);
  const auto [end, error] = std::from_chars(port.begin(), port.end(), options.http.port);
  if (error != std::errc() || end != port.end() || options.http.port == 0) {
    throw Error(EINVAL, kExpected);
  }
  if (colon == Text::npos) return;

  const bool is_bracketed = value.starts_with('[') && value[colon - 1] == ']';
  options.http.address = is_bracketed ? value.substr(1, colon - 2) : value.substr(0, colon);
  in6_addr ignored{};
  if (::inet_pton(is_bracketed ? AF_INET6 : AF_INET, options.http.address.c_str(), &ignored) != 1) {
    throw Error(EINVAL, kExpected);
  }
}

struct Option {
  Text name;
  /// Empty if it takes no value.
  Text value;
  Text help;
  void (*set)(MountOptions& options, Text value);
};

constexpr auto kOptions = std::to_array<Option>({
    {"grace", "TIME",
     "Rebuild a disk's shards on others once it is missing this long (10m; or never)",
     [](MountOptions& o, Text v) {
       o.volume.grace =
           v == "never" ? kLongestTime
                        : time_from(v, {}, kLongestTime, "a time such as 30s, 10m or 2h, or never");
     }},
    {"scrub_interval", "TIME", "Verify every block this often (30d; or never)",
     [](MountOptions& o, Text v) {
       o.volume.scrub_interval = std::chrono::ceil<std::chrono::seconds>(
           v == "never" ? milliseconds()
                        : time_from(v, milliseconds(1), kLongestTime,
                                    "a time such as 60s, 12h or 30d, or never"));
     }},
    {"scrub_rate", "SIZE",
     "Read at most this much a second for that, over all disks (100M; 0 is no limit)",
     [](MountOptions& o, Text v) { o.volume.scrub_bytes_per_second = parse_rate(v); }},
    {"repair_rate", "SIZE", "Rebuild at most this much a second (0, which is no limit)",
     [](MountOptions& o, Text v) { o.volume.repair_bytes_per_second = parse_rate(v); }},
    {"wait", "TIME", "Wait this long for disks that are missing (0; from fstab, 30s)",
     [](MountOptions& o, Text v) {
       o.volume.disk_wait = time_from(v, {}, std::chrono::hours(1), "a time of at most 1h");
     }},
    {"http", "[ADDRESS:]PORT", "Serve metrics, the status and a page; on loopback by default",
     set_http},
    {"http_host", "NAME", "Answer requests for this host name too",
     [](MountOptions& o, Text v) { o.http.hosts.push_back(not_empty(v, "a host name")); }},
    {"on_event", "PROGRAM", "Run it when a disk fails or returns, a repair ends, or data is lost",
     [](MountOptions& o, Text v) {
       fs::Notifier::expect_runnable(v);
       o.on_event = v;
     }},
    {"commit", "TIME", "Make changes durable this often, if no fsync does (5s, and at most that)",
     [](MountOptions& o, Text v) {
       o.volume.commit_interval =
           time_from(v, milliseconds(10), std::chrono::seconds(5), "a time from 10ms to 5s");
     }},
    {"timeout", "TIME", "Count a disk as failed if one request takes it this long (20s)",
     [](MountOptions& o, Text v) {
       o.volume.io_timeout =
           time_from(v, std::chrono::seconds(1), std::chrono::hours(1), "a time from 1s to 1h");
     }},
    {"buffer", "SIZE", "Hold writers back once this much waits to be committed (144M)",
     [](MountOptions& o, Text v) {
       o.volume.buffer_bytes =
           quantity(v, kSizeUnits, 2 * kMiB, 16 * kGiB, "a size from 2M to 16G");
     }},
    {"kernel", "NAME", "Use this SIMD kernel, and not the best that the CPU has",
     [](MountOptions& o, Text v) { o.volume.kernel = kernel_from(v); }},
    {"key_file", "FILE", "Read the passphrase of an encrypted volume from this file",
     [](MountOptions& o, Text v) { o.key_file = not_empty(v, "the path of a file"); }},
    {"force", "", "Write despite a doubt, such as that most disks are missing",
     [](MountOptions& o, Text) { o.volume.force = true; }},
    {"relatime", "", "Move an access time after a change, or once a day (the default)",
     [](MountOptions& o, Text) { o.volume.access_times = fs::AccessTimes::kRelative; }},
    {"strictatime", "", "Move it at every read that the page cache does not serve",
     [](MountOptions& o, Text) { o.volume.access_times = fs::AccessTimes::kStrict; }},
    {"noatime", "", "Never move it",
     [](MountOptions& o, Text) { o.volume.access_times = fs::AccessTimes::kNever; }},
    {"nodiratime", "", "Never move that of a directory",
     [](MountOptions& o, Text) { o.volume.directory_access_times = false; }},
    {"dirsync", "", "Make changes to directories durable at once",
     [](MountOptions& o, Text) { o.volume.sync_directories = true; }},
    {"ro", "", "Read-only: no writes, no repair, no scrub",
     [](MountOptions& o, Text) { o.volume.read_only = true; }},
    {"rw", "", "Read and write (the default)",
     [](MountOptions& o, Text) { o.volume.read_only = false; }},
    {"remount", "", "Change the options of the mount on DIR; those not given stay",
     [](MountOptions& o, Text) { o.is_remount = true; }},
});

constexpr auto kKernelFlags =
    std::to_array<Text>({"allow_other", "allow_root", "dev", "nodev", "suid", "nosuid", "exec",
                         "noexec", "sync", "async"});

/// These ask for what is so anyway, or are meant for mount(8).
constexpr auto kNeedlessFlags = std::to_array<Text>({"defaults",   "default_permissions",
                                                     "acl",        "user_xattr",
                                                     "lazytime",   "diratime",
                                                     "auto",       "noauto",
                                                     "nofail",     "_netdev",
                                                     "user",       "users",
                                                     "nouser",     "owner",
                                                     "group",      "nolazytime",
                                                     "norelatime", "nostrictatime",
                                                     "iversion",   "noiversion",
                                                     "silent",     "loud"});

constexpr auto kNeedlessPrefixes =
    std::to_array<Text>({"x-", "X-", "comment=", "user=", "user_id=", "group_id="});

void take_option(const std::string& word, MountOptions& options) {
  if (word == "diratime") options.volume.directory_access_times = true;
  const auto begins_it = [&](Text prefix) { return word.starts_with(prefix); };
  if (word.empty() || std::ranges::any_of(kNeedlessPrefixes, begins_it) ||
      std::ranges::count(kNeedlessFlags, word) > 0) {
    return;
  }
  for (const Text spelling : {"key-file=", "keyfile="}) {
    if (word.starts_with(spelling)) {
      return take_option("key_file=" + word.substr(spelling.size()), options);
    }
  }
  if (word == "atime") return take_option("relatime", options);
  if (word == "sync" || word == "async") options.volume.sync_everything = word == "sync";
  if (std::ranges::count(kKernelFlags, word) > 0) return options.flags.push_back(word);
  const std::size_t equals = word.find('=');
  const auto option = std::ranges::find(kOptions, Text(word).substr(0, equals), &Option::name);
  if (option == kOptions.end()) {
    throw Error(
        EINVAL,
        fmt::format("there is no mount option '{}'; `mendfs mount --help` lists them", word));
  }
  try {
    if (option->value.empty() && equals != std::string::npos) throw Error(EINVAL, "no value");
    option->set(options, equals == std::string::npos ? "" : Text(word).substr(equals + 1));
  } catch (const Error& expected) {
    throw Error(EINVAL, fmt::format("bad mount option '{}': {} takes {}", word, option->name,
                                    expected.what()));
  }
}

}  // namespace

std::uint64_t parse_rate(Text text) {
  return quantity(text, kSizeUnits, 0, 1024 * kGiB,
                  "a size such as 500K, 20M or 1G, or 0 for no limit");
}

MountOptions parse_mount_options(const std::vector<std::string>& lists, MountOptions options) {
  options.words.clear();
  for (const std::string& list : lists) {
    std::istringstream words(list);
    for (std::string word; std::getline(words, word, ',');) {
      take_option(word, options);
      options.words.push_back(word);
    }
  }
  return options;
}

std::string mount_options_help() {
  std::vector<std::vector<std::string>> rows;
  for (const Option& option : kOptions) {
    rows.push_back(
        {fmt::format("{}{}{}", option.name, option.value.empty() ? "" : "=", option.value),
         std::string(option.help)});
  }
  std::string help = "Mount options:\n";
  for (const std::string& line : table(rows, "ll")) help += line + "\n";
  help += "  And, as for any mount:";
  for (const Text flag : kKernelFlags) help += fmt::format(" {}", flag);
  return help + "\n";
}

}  // namespace mendfs::tools
