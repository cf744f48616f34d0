#include "tests/support/memory_disks.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "backend/base/error.h"
#include "backend/disk/blocks.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kSectorBytes = 512;

std::string folder_of(const std::string& name) {
  const std::size_t slash = name.rfind('/');
  return slash == std::string::npos ? "." : name.substr(0, slash);
}

std::span<std::uint8_t> sector_of(Bytes& bytes, std::size_t sector) {
  const std::size_t from = std::min(bytes.size(), sector * kSectorBytes);
  return std::span(bytes).subspan(from, std::min(kSectorBytes, bytes.size() - from));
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
    const auto lock = enter(&Faults::read_errors, false);
    const Bytes& bytes = is_uncached_ && node_->dirty.empty() ? node_->stored : node_->cached;
    const std::size_t count = std::min<std::size_t>(out.size(), minus(bytes.size(), offset));
    if (count > 0) std::copy_n(&bytes[offset], count, out.data());
    return count;
  }

  void write(std::uint64_t offset, ByteView bytes) override {
    const auto lock = enter(&Faults::write_errors, true);
    node_->cached.resize(std::max(node_->cached.size(), offset + bytes.size()));
    if (disk_->happens(disk_->faults_.misplaced_writes)) {
      offset = disk_->random_() % (offset / backend::kBlockBytes + 1) * backend::kBlockBytes;
    }
    std::ranges::copy(bytes, node_->cached.data() + offset);
    for (std::size_t at = offset; at < offset + bytes.size(); at += kSectorBytes) {
      node_->dirty.insert(at / kSectorBytes);
    }
    node_->version = disk_->next_version_++;
  }

  void sync() override {
    const auto lock = enter(nullptr, true);
    if (name_.starts_with(disk_->faults_.unsynced_files_below)) return;
    const std::set<std::size_t> dirty = std::exchange(node_->dirty, {});
    node_->stored.resize(node_->cached.size());
    if (disk_->happens(disk_->faults_.sync_errors)) throw disk_->some_error();
    for (const std::size_t sector : dirty) {
      std::ranges::copy(sector_of(node_->cached, sector), sector_of(node_->stored, sector).begin());
    }
  }

 private:
  std::unique_lock<std::mutex> enter(double Faults::* chance, bool is_change) {
    auto lock = disk_->enter(chance, is_change);
    if (boot_ != disk_->boots_) throw Error(EIO);
    return lock;
  }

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
    const auto lock = enter(creates);
    const std::string& needed = creates ? folder_of(name) : name;
    if (needed != "." && !disk_->names_.contains(needed)) throw Error(ENOENT);
    if (creates) disk_->names_[name] = std::make_shared<Node>();
    return std::make_unique<OpenFile>(disk_, disk_->names_[name], name,
                                      access == backend::Access::kReadUncached);
  }

  std::optional<backend::FileInfo> stat(const std::string& name) override {
    const auto lock = enter(false);
    const auto found = disk_->names_.find(name);
    if (found == disk_->names_.end()) return std::nullopt;
    return found->second ? backend::FileInfo{found->second->cached.size(), found->second->version}
                         : backend::FileInfo{};
  }

  std::vector<std::string> list(const std::string& folder) override {
    const auto lock = enter(false);
    std::vector<std::string> listed;
    for (const auto& [name, node] : disk_->names_) {
      if (folder_of(name) == folder) listed.push_back(name.substr(name.rfind('/') + 1));
    }
    return listed;
  }

  void make_folder(const std::string& folder) override {
    const auto lock = enter(true);
    disk_->names_.try_emplace(folder);
  }

  void remove(const std::string& name) override {
    const auto lock = enter(true);
    const auto inner = disk_->names_.lower_bound(name + "/");
    if (inner == disk_->names_.end() || !inner->first.starts_with(name + "/")) {
      disk_->names_.erase(name);
    }
  }

  void truncate(const std::string& name, std::uint64_t bytes) override {
    const auto lock = enter(true);
    Node& node = *disk_->names_.at(name);
    node.cached.resize(bytes);
    node.stored.resize(std::min<std::size_t>(bytes, node.stored.size()));
  }

  void rename(const std::string& from, const std::string& to) override {
    const auto lock = enter(true);
    auto entry = disk_->names_.extract(from);
    if (!entry) throw Error(ENOENT);
    disk_->names_[to] = std::move(entry.mapped());
  }

  void sync_folder(const std::string& folder) override {
    const auto lock = enter(true);
    if (disk_->faults_.ignores_folder_syncs) return;
    const auto is_in_it = [&](const auto& entry) { return folder_of(entry.first) == folder; };
    std::erase_if(disk_->stored_names_, is_in_it);
    std::ranges::copy_if(disk_->names_,
                         std::inserter(disk_->stored_names_, disk_->stored_names_.end()), is_in_it);
  }

  // Small, so that segments are too.
  backend::Space space() override {
    return {reinterpret_cast<std::uintptr_t>(disk_.get()), 128 * kMiB, 100 * kMiB};
  }

  bool occupy(const std::string& /*name*/, std::uint64_t /*bytes*/) override { return false; }

  bool is_still_at_path() override {
    const std::scoped_lock lock(disk_->mutex_);
    return !disk_->faults_.is_gone;
  }

  bool try_lock() override { return true; }
  void unlock() override {}

 private:
  std::unique_lock<std::mutex> enter(bool is_change) {
    auto lock = disk_->enter(is_change ? &Faults::write_errors : nullptr, is_change);
    if (boot_ != disk_->boots_) throw Error(EIO);
    return lock;
  }

  std::shared_ptr<MemoryDisk> disk_;
  std::uint64_t boot_;
};

std::unique_ptr<backend::Directory> MemoryDisk::open() {
  const std::scoped_lock lock(mutex_);
  if (faults_.is_gone) throw Error(ENOENT);
  return std::make_unique<OpenDirectory>(shared_from_this());
}

void MemoryDisk::set_faults(const Faults& faults) {
  const std::scoped_lock lock(mutex_);
  faults_ = faults;
}

bool MemoryDisk::happens(double chance) {
  return chance > 0 && std::bernoulli_distribution(chance)(random_);
}

std::unique_lock<std::mutex> MemoryDisk::enter(double Faults::* chance, bool is_change) {
  std::unique_lock lock(mutex_);
  if (happens(faults_.stalls)) {
    const std::chrono::milliseconds stall = faults_.stall;
    lock.unlock();
    std::this_thread::sleep_for(stall);
    lock.lock();
  }
  if (is_change) --power_->changes_left;
  if (power_->is_off() || faults_.is_gone || (chance != nullptr && happens(faults_.*chance))) {
    throw some_error();
  }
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
  for (const std::size_t sector : std::exchange(node.dirty, {})) {
    const std::span<std::uint8_t> place = sector_of(node.stored, sector);
    const std::uint64_t fate = common_fate < 2 ? common_fate : random_() % 3;
    if (fate == 1) {
      std::ranges::copy(sector_of(node.cached, sector)
                            .first(std::min(place.size(), sector_of(node.cached, sector).size())),
                        place.begin());
    }
    if (fate == 2) std::ranges::fill(place, static_cast<std::uint8_t>(random_()));
  }
  node.cached = node.stored;
}

void MemoryDisk::restart() {
  const std::scoped_lock lock(mutex_);
  ++boots_;
  Names candidates = names_;
  candidates.insert(stored_names_.begin(), stored_names_.end());
  Names kept;
  // A folder comes before the names in it.
  for (const auto& [name, node] : candidates) {
    const Names& version = random_() % 2 == 0 ? names_ : stored_names_;
    const auto found = version.find(name);
    if (found == version.end() || (folder_of(name) != "." && !kept.contains(folder_of(name)))) {
      continue;
    }
    if (found->second) settle(*found->second);
    kept.insert(*found);
  }
  // Both ends of a rename may have been kept, and are then two files.
  for (auto& [name, node] : kept) {
    if (node) node = std::make_shared<Node>(*node);
  }
  names_ = stored_names_ = kept;
}

std::vector<std::string> MemoryDisk::names() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> files;
  for (const auto& [name, node] : names_) {
    if (node) files.push_back(name);
  }
  return files;
}

void MemoryDisk::tamper(const std::string& name, const std::function<void(Bytes&)>& change) {
  const std::scoped_lock lock(mutex_);
  const auto found = names_.find(name);
  if (found == names_.end()) return;
  Node& node = *found->second;
  change(node.stored);
  node.cached = node.stored;
  node.dirty.clear();
}

}  // namespace mendfs::testing
