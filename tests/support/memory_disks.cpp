#include "tests/support/memory_disks.h"

#include <xxhash.h>

#include <algorithm>
#include <set>

#include "backend/base/error.h"
#include "backend/disk/blocks.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kSectorBytes = 512;

std::string_view folder_of(std::string_view name) {
  const std::size_t slash = name.rfind('/');
  return slash == std::string_view::npos ? "." : name.substr(0, slash);
}

std::span<std::uint8_t> sector_of(Bytes& bytes, std::size_t sector) {
  const std::size_t from = std::min(bytes.size(), sector * kSectorBytes);
  return std::span(bytes).subspan(from, std::min(kSectorBytes, bytes.size() - from));
}

template <std::size_t N>
ByteView bytes_of_words(const std::array<std::uint64_t, N>& words) {
  return {reinterpret_cast<const std::uint8_t*>(words.data()), sizeof words};
}

}  // namespace

class MemoryDisk::OpenFile final : public backend::File {
 public:
  OpenFile(std::shared_ptr<MemoryDisk> disk, std::shared_ptr<Node> node, std::string name,
           bool is_uncached)
      : disk_(std::move(disk)),
        node_(std::move(node)),
        name_(std::move(name)),
        is_uncached_(is_uncached),
        boot_(disk_->boots_) {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    const HeldLock lock = disk_->enter(Call::kRead, boot_, name_);
    disk_->add_to_hash(bytes_of_words<2>({offset, out.size()}));
    const Bytes& bytes = is_uncached_ && node_->dirty.empty() ? node_->stored : node_->cached;
    const std::size_t count = std::min<std::size_t>(out.size(), minus(bytes.size(), offset));
    if (count > 0) std::copy_n(&bytes[offset], count, out.data());
    return count;
  }

  void write(std::uint64_t offset, ByteView bytes) override {
    const HeldLock lock = disk_->enter(Call::kChange, boot_, name_);
    disk_->add_to_hash(bytes_of_words<1>({offset}));
    disk_->add_to_hash(bytes);
    const std::uint64_t growth = minus(offset + bytes.size(), node_->cached.size());
    if (disk_->faults_.left_free && growth > disk_->free_bytes()) throw Error(ENOSPC);
    node_->cached.resize(node_->cached.size() + growth);
    if (disk_->happens(disk_->faults_.misplaced_writes)) {
      offset = disk_->random_() % (offset / backend::kBlockBytes + 1) * backend::kBlockBytes;
    }
    std::copy_n(bytes.data(), bytes.size(), node_->cached.data() + offset);
    node_->dirty.emplace_back(offset, offset + bytes.size());
    node_->version = disk_->next_version_++;
  }

  void sync() override {
    const HeldLock lock = disk_->enter(Call::kSync, boot_, name_);
    if (name_.starts_with(disk_->faults_.unsynced_files_below)) return;
    const auto dirty = std::exchange(node_->dirty, {});
    node_->stored.resize(node_->cached.size());
    if (disk_->happens(disk_->faults_.sync_errors)) throw disk_->some_error();
    for (const auto& [from, to] : dirty) {
      const std::size_t count = minus(std::min(to, node_->cached.size()), from);
      if (count > 0) std::copy_n(&node_->cached[from], count, &node_->stored[from]);
    }
  }

 private:
  std::shared_ptr<MemoryDisk> disk_;
  std::shared_ptr<Node> node_;
  std::string name_;
  bool is_uncached_;
  std::uint64_t boot_;
};

class MemoryDisk::OpenDirectory final : public backend::Directory {
 public:
  explicit OpenDirectory(std::shared_ptr<MemoryDisk> disk)
      : disk_(std::move(disk)), boot_(disk_->boots_) {}

  std::unique_ptr<backend::File> open(const std::string& name, backend::Access access) override {
    const bool creates = access == backend::Access::kCreate;
    const HeldLock lock = disk_->enter(creates ? Call::kChange : Call::kLookUp, boot_, name);
    const std::string_view needed = creates ? folder_of(name) : name;
    if (needed != "." && !disk_->names_.contains(needed)) throw Error(ENOENT);
    if (creates) disk_->names_[name] = std::make_shared<Node>();
    return std::make_unique<OpenFile>(disk_, disk_->names_[name], name,
                                      access == backend::Access::kReadUncached);
  }

  std::optional<backend::FileInfo> stat(const std::string& name) override {
    const HeldLock lock = disk_->enter(Call::kLookUp, boot_, name);
    const auto found = disk_->names_.find(name);
    if (found == disk_->names_.end()) return std::nullopt;
    return found->second ? backend::FileInfo{found->second->cached.size(), found->second->version}
                         : backend::FileInfo{};
  }

  std::vector<std::string> list(const std::string& folder) override {
    const HeldLock lock = disk_->enter(Call::kList, boot_, folder);
    std::vector<std::string> listed;
    for (const auto& [name, node] : disk_->names_) {
      if (folder_of(name) == folder) listed.push_back(name.substr(name.rfind('/') + 1));
    }
    return listed;
  }

  void make_folder(const std::string& folder) override {
    const HeldLock lock = disk_->enter(Call::kChange, boot_, folder);
    disk_->names_.try_emplace(folder);
  }

  void remove(const std::string& name) override {
    const HeldLock lock = disk_->enter(Call::kChange, boot_, name);
    const auto inner = disk_->names_.lower_bound(name + "/");
    if (inner == disk_->names_.end() || !inner->first.starts_with(name + "/")) {
      disk_->names_.erase(name);
    }
  }

  void truncate(const std::string& name, std::uint64_t bytes) override {
    const HeldLock lock = disk_->enter(Call::kChange, boot_, name);
    const auto found = disk_->names_.find(name);
    if (found == disk_->names_.end()) throw Error(ENOENT);
    Node& node = *found->second;
    node.cached.resize(bytes);
    node.stored.resize(std::min<std::size_t>(bytes, node.stored.size()));
  }

  void rename(const std::string& from, const std::string& to) override {
    const HeldLock lock = disk_->enter(Call::kChange, boot_, to);
    auto entry = disk_->names_.extract(from);
    if (!entry) throw Error(ENOENT);
    disk_->names_[to] = std::move(entry.mapped());
  }

  void sync_folder(const std::string& folder) override {
    const HeldLock lock = disk_->enter(Call::kSync, boot_, folder);
    if (disk_->faults_.ignores_folder_syncs) return;
    const auto is_in_it = [&](const auto& entry) { return folder_of(entry.first) == folder; };
    std::erase_if(disk_->stored_names_, is_in_it);
    std::ranges::copy_if(disk_->names_,
                         std::inserter(disk_->stored_names_, disk_->stored_names_.end()), is_in_it);
  }

  backend::Space space() override {
    const HeldLock lock = disk_->enter(Call::kLookUp, boot_, ".");
    return {disk_->number_, kSize, disk_->free_bytes()};
  }

  bool preallocate(const std::string& name, std::uint64_t bytes) override {
    const HeldLock lock = disk_->enter(Call::kChange, boot_, name);
    disk_->names_.erase(name);
    if (bytes > disk_->free_bytes()) return false;
    disk_->names_[name] = std::make_shared<Node>(Node{.reserved_bytes = bytes});
    return true;
  }

  bool is_still_at_path() override {
    const MutexLock lock(disk_->mutex_);
    return !disk_->faults_.is_gone;
  }

  bool try_lock() override { return true; }
  void unlock() override {}

 private:
  std::shared_ptr<MemoryDisk> disk_;
  std::uint64_t boot_;
};

std::unique_ptr<backend::Directory> MemoryDisk::open() {
  const MutexLock lock(mutex_);
  if (faults_.is_gone) throw Error(ENOENT);
  return std::make_unique<OpenDirectory>(shared_from_this());
}

void MemoryDisk::set_faults(const Faults& faults) {
  const MutexLock lock(mutex_);
  faults_ = faults;
  capacity_ = faults.left_free ? std::min(kSize, used_bytes() + *faults.left_free) : kSize;
  faults_changed_.notify_all();
}

std::uint64_t MemoryDisk::used_bytes() const {
  std::uint64_t bytes = 0;
  for (const auto& [name, node] : names_) {
    if (node) bytes += node->cached.size() + node->reserved_bytes;
  }
  return bytes;
}

bool MemoryDisk::happens(double chance) {
  return chance > 0 && static_cast<double>(random_() % 1'000'000) < chance * 1e6;
}

void MemoryDisk::add_to_hash(ByteView bytes) {
  chassis_->io_hash = XXH3_64bits_withSeed(bytes.data(), bytes.size(), chassis_->io_hash);
}

HeldLock MemoryDisk::enter(Call call, std::uint64_t boot, std::string_view name) {
  HeldLock lock(mutex_);
  mutex_.assume_held();
  Clock::time_point done_at = Clock::now();
  if (chassis_->has_latency && call != Call::kLookUp) {
    done_at += std::chrono::microseconds(random_() % (call == Call::kSync ? 4000 : 400));
  }
  if (happens(faults_.stalls)) done_at += faults_.stall;
  while (boot == boots_ && Clock::now() < std::max(done_at, faults_.hangs_until)) {
    faults_changed_.wait(mutex_, std::max(done_at, faults_.hangs_until));
  }
  if (boot != boots_) throw Error(EIO);

  const auto now = static_cast<std::uint64_t>(Clock::now().time_since_epoch().count());
  add_to_hash(bytes_of_words<3>({number_, now, static_cast<std::uint64_t>(call)}));
  add_to_hash(bytes_of(name));
  chassis_->medium_accesses += call != Call::kLookUp ? 1 : 0;
  const bool is_change = call == Call::kChange || call == Call::kSync;
  if (is_change && --chassis_->changes_left <= 0) chassis_->cut_power();
  const double errors = call == Call::kRead ? faults_.read_errors
                        : is_change         ? faults_.write_errors
                                            : 0;
  if (chassis_->is_off() || faults_.is_gone || happens(errors)) throw some_error();
  return lock;
}

Error MemoryDisk::some_error() {
  constexpr std::array kCodes{EIO,       ENODATA,   EBADMSG, EUCLEAN,   EILSEQ,
                              ETIMEDOUT, ENXIO,     ESTALE,  EREMOTEIO, ENOLINK,
                              ENOTCONN,  ECANCELED, EINVAL,  EAGAIN,    ENOMEDIUM};
  return Error(kCodes.at(random_() % kCodes.size()));
}

void MemoryDisk::settle(Node& node) {
  const std::size_t stored_size = node.stored.size();
  node.stored.resize(stored_size + random_() % (minus(node.cached.size(), stored_size) + 1));
  if (random_() % 2 == 0) node.stored.resize(std::max(stored_size, node.cached.size()));
  // Often all of a file's sectors fare alike.
  const std::uint64_t common_fate = random_() % 4;
  for (const auto& [from, to] : std::exchange(node.dirty, {})) {
    for (std::size_t sector = from / kSectorBytes; sector * kSectorBytes < to; ++sector) {
      const std::span<std::uint8_t> place = sector_of(node.stored, sector);
      const std::span<std::uint8_t> written = sector_of(node.cached, sector);
      const std::uint64_t fate = common_fate < 2 ? common_fate : random_() % 3;
      if (fate == 1) {
        std::copy_n(written.data(), std::min(place.size(), written.size()), place.data());
      }
      if (fate == 2) std::ranges::fill(place, static_cast<std::uint8_t>(random_()));
    }
  }
  node.cached = node.stored;
}

void MemoryDisk::restart() {
  const MutexLock lock(mutex_);
  ++boots_;
  faults_changed_.notify_all();
  Names candidates = names_;
  candidates.insert(stored_names_.begin(), stored_names_.end());
  Names kept;
  std::set<const Node*> seen;
  // A folder comes before the names in it.
  for (const auto& [name, any_node] : candidates) {
    const Names& version = random_() % 2 == 0 ? names_ : stored_names_;
    const auto found = version.find(name);
    if (found == version.end() || (folder_of(name) != "." && !kept.contains(folder_of(name)))) {
      continue;
    }
    std::shared_ptr<Node> node = found->second;
    // Both ends of a rename may have been kept, and are then two files.
    if (node && !seen.insert(node.get()).second) node = std::make_shared<Node>(*node);
    if (node) settle(*node);
    kept.emplace(name, std::move(node));
  }
  names_ = stored_names_ = kept;
}

std::vector<std::string> MemoryDisk::names() {
  const MutexLock lock(mutex_);
  std::vector<std::string> files;
  for (const auto& [name, node] : names_) {
    if (node) files.push_back(name);
  }
  return files;
}

void MemoryDisk::tamper(const std::string& name, const std::function<void(Bytes&)>& change) {
  const MutexLock lock(mutex_);
  const auto found = names_.find(name);
  if (found == names_.end()) return;
  Node& node = *found->second;
  // A writer that has it open goes on at its own offset.
  if (!node.dirty.empty()) return;
  change(node.stored);
  node.cached = node.stored;
}

}  // namespace mendfs::testing
