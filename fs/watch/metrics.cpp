#include "fs/watch/metrics.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"

namespace mendfs::fs {
namespace {

struct Metric {
  /// One that ends in "_total" is a counter.
  std::string_view name;
  /// A JSON pointer.
  const char* source;
  const char* help;
};

constexpr auto kVolumeMetrics = std::to_array<Metric>({
    {"losses_survivable", "/losses_survivable",
     "How many more disks can be lost, whichever they are."},
    {"read_only", "/read_only", "Whether the volume takes no writes."},
    {"size_bytes", "/total_bytes", "The capacity for file data."},
    {"free_bytes", "/free_bytes", "What can still be written."},
    {"reclaimable_bytes", "/reclaimable_bytes", "Dead data, which counts as free."},
    {"set_aside_bytes", "/set_aside/bytes", "Files on the disks that only `purge` removes."},
    {"metadata_copies", "/metadata_copies",
     "Intact copies of the metadata on the available disks."},
    {"logged_bytes", "/logged_bytes",
     "File data that is in the metadata log, and not yet striped."},
    {"repair_pending_shards", "/repair/shards_left", "Shards that have yet to be rebuilt."},
    {"repair_rebuilt_bytes_total", "/repair/bytes_rebuilt",
     "Bytes of shards that have been rebuilt."},
    {"repair_read_bytes_total", "/repair/bytes_read", "Bytes that were read for them."},
    {"repair_cross_domain_bytes_total", "/repair/bytes_across_domains",
     "Those of them that crossed failure domains."},
    {"scrub_verified_bytes_total", "/scrub/bytes_verified", "Bytes that the scrubber has read."},
    {"scrub_faults_total", "/scrub/faults_found", "Faults that the scrubber has found."},
    {"scrub_verified_since_timestamp_seconds", "/scrub/verified_since",
     "Everything was written or verified after this time."},
    {"recode_pending_bytes", "/recode/bytes_left",
     "Data that is not yet in the layout that it wants."},
    {"rebalance_moved_bytes_total", "/rebalance/bytes_moved",
     "Bytes of shards that rebalancing has moved."},
});

constexpr auto kDiskMetrics = std::to_array<Metric>({
    {"disk_size_bytes", "/total_bytes", "The size of the disk's file system."},
    {"disk_free_bytes", "/free_bytes", "What is free there."},
    {"disk_read_bytes_total", "/bytes_read", "Bytes read from the disk."},
    {"disk_written_bytes_total", "/bytes_written", "Bytes written to the disk."},
    {"disk_errors_total", "/errors", "I/O errors and timeouts, over all mounts."},
    {"disk_bad_shards_total", "/bad_shards",
     "Shards that were found corrupt or missing, over all mounts."},
    {"disk_latency_seconds", "/latency_seconds",
     "How long recent reads took; 0 if there were none."},
});

std::string label(std::string_view name, std::string_view value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char c : printable(value)) {
    if (c == '\\' || c == '"') text += '\\';
    text += c;
  }
  return text + '"';
}

class Exposition {
 public:
  explicit Exposition(const Json& status)
      : volume_(label("volume", status.at("volume").get<std::string>())) {}

  void begin(std::string_view name, std::string_view help) {
    name_ = fmt::format("mendfs_{}", name);
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help,
                         name.ends_with("_total") ? "counter" : "gauge");
  }

  void add(const Json& value, const std::string& labels = "") {
    text_ += fmt::format("{}{{{}{}{}}} {}\n", name_, volume_, labels.empty() ? "" : ",", labels,
                         value.is_boolean() ? (value == true ? "1" : "0") : value.dump());
  }

  void add_states(const Json& state, std::initializer_list<const char*> names,
                  const std::string& labels = "") {
    for (const char* name : names) {
      add(state == name, labels + (labels.empty() ? "" : ",") + label("state", name));
    }
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string volume_;
  std::string name_;
  std::string text_;
};

// A disk and its replacement may have the same path, and series must differ.
std::string disk_labels(const Json& disk) {
  return label("disk", disk.at("path").get<std::string>()) + "," +
         label("id", disk.at("id").dump());
}

}  // namespace

std::string metrics_text(const Json& status) {
  Exposition out(status);
  out.begin("info", "The volume's layout.");
  out.add(1, label("layout", status.at("layout").get<std::string>()));
  out.begin("state", "1 for the state that the volume is in.");
  out.add_states(status.at("state"), {"healthy", "degraded", "damaged"});
  out.begin("repair_state", "1 for the state that repair is in.");
  out.add_states(status.at("repair").at("state"),
                 {"idle", "running", "grace", "waiting", "pending", "paused"});
  for (const auto& [name, source, help] : kVolumeMetrics) {
    out.begin(name, help);
    out.add(status.at(Json::json_pointer(source)));
  }

  out.begin("disk_state", "1 for the state that the disk is in.");
  for (const Json& disk : status.at("disks")) {
    out.add_states(disk.at("state"), {"online", "read-only", "missing", "failed"},
                   disk_labels(disk));
  }
  for (const auto& [name, source, help] : kDiskMetrics) {
    out.begin(name, help);
    for (const Json& disk : status.at("disks")) {
      out.add(disk.at(Json::json_pointer(source)), disk_labels(disk));
    }
  }

  out.begin("domain_loss_survivable", "Whether the whole failure domain can be lost.");
  for (const Json& domain : status.at("domains")) {
    out.add(domain.at("loss_survivable"), label("domain", domain.at("name").get<std::string>()));
  }
  return out.text();
}

}  // namespace mendfs::fs
