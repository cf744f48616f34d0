#include "tests/support/volume/test_volume.h"

#include <sys/stat.h>

#include "backend/base/text.h"
#include "fs/admin/attach.h"
#include "fs/admin/create.h"
#include "fs/admin/layout_change.h"
#include "fs/admin/recover.h"

namespace mendfs::testing {

TestVolume::TestVolume(const char* spec, std::size_t disk_count, const char* passphrase) {
  use_passphrase(passphrase);
  options.key_cost = 4;
  const codec::Layout layout = codec::Layout::from_spec(spec);
  disks = scratch.make_disks(disk_count == 0 ? layout.n() : disk_count);
  options.open_directory = faulty.opener();
  fs::create_volume(home, disks, layout, options);
  open();
}

void TestVolume::use_passphrase(const char* passphrase) {
  options.passphrase =
      passphrase != nullptr ? std::make_shared<backend::Secret>(bytes_of(passphrase)) : nullptr;
}

void TestVolume::open() { volume_.emplace(lock(), options); }

void TestVolume::close() {
  volume_->close();
  volume_.reset();
}

void TestVolume::reopen() {
  close();
  open();
}

void TestVolume::recover() const {
  stdfs::remove_all(home);
  fs::recover_volume(home, disks, options);
}

InodeId TestVolume::file(const std::string& name) {
  const fs::Place place{InodeId::kRoot, name};
  const std::optional<meta::Inode> found = volume_->names.lookup(place);
  const InodeId id = found ? found->id : volume_->names.make(place, {S_IFREG | 0644}).id;
  volume_->names.forget(id, 1);
  return id;
}

bool TestVolume::has(const std::string& name) {
  return volume_->metadata.lock()->tree.lookup(InodeId::kRoot, name).has_value();
}

void TestVolume::write(const std::string& name, std::uint64_t offset, ByteView bytes) {
  const InodeId id = file(name);
  for (std::size_t done = 0; done < bytes.size(); done += kMiB) {
    volume_->contents.write(id, offset + done,
                            bytes.subspan(done, std::min(kMiB, bytes.size() - done)));
  }
}

Bytes TestVolume::read(const std::string& name, std::uint64_t offset, std::size_t length) {
  if (!has(name)) throw Error(ENOENT, "there is no file " + name);
  const InodeId id = file(name);
  Bytes bytes(std::min<std::uint64_t>(length, volume_->names.stat(id).size), 0xee);
  bytes.resize(volume_->contents.read(id, offset, bytes));
  return bytes;
}

void TestVolume::put(const std::string& name, std::size_t size) {
  const Bytes& bytes = expected[name] = random_bytes(size, std::hash<std::string>()(name) + size);
  write(name, 0, bytes);
  volume_->sync();
}

::testing::AssertionResult TestVolume::holds(const std::string& name) {
  Bytes bytes;
  if (const Failure failure = Failure::of([&] { bytes = read(name); })) {
    return ::testing::AssertionFailure() << name << ": " << failure.message;
  }
  return same_bytes(bytes, expected.at(name)) << " of " << name;
}

::testing::AssertionResult TestVolume::holds_everything() {
  for (const auto& [name, bytes] : expected) {
    if (auto result = holds(name); !result) return result;
  }
  return expected.empty() ? ::testing::AssertionFailure() << "nothing was put"
                          : ::testing::AssertionSuccess();
}

void TestVolume::pull(std::size_t disk) {
  stdfs::rename(disks[disk], disks[disk].native() + ".away");
  if (volume_) volume_->pool.probe();
}

void TestVolume::put_back(std::size_t disk) {
  stdfs::rename(disks[disk].native() + ".away", disks[disk]);
  if (volume_) volume_->pool.probe();
}

std::uint64_t TestVolume::total(std::atomic<std::uint64_t> DiskFaults::* counter) {
  std::uint64_t sum = 0;
  for (const stdfs::path& disk : disks) sum += faulty.at(disk).*counter;
  return sum;
}

std::vector<stdfs::path> TestVolume::shards_on(std::size_t disk) const {
  return files_below(disks[disk] / backend::kDataFolder);
}

std::size_t TestVolume::holder_of(std::size_t shard) {
  return fs::number_of(volume_->metadata.find_segment(1).value().shards.at(shard).disk) - 1;
}

bool TestVolume::becomes(fs::VolumeState state) {
  return eventually([&] { return health().state == state; });
}

fs::CheckReport TestVolume::check(bool repair) {
  return fs::check_volume(*volume_, {true, repair}, keep_going);
}

::testing::AssertionResult TestVolume::is_clean() {
  const std::string problems = describe(check());
  return problems.empty() ? ::testing::AssertionSuccess()
                          : ::testing::AssertionFailure() << problems;
}

bool TestVolume::tidy(fs::GarbageCollector::Urgency urgency) {
  return (urgency == fs::GarbageCollector::Urgency::kIdle && volume_->defragmenter.defragment()) ||
         volume_->garbage_collector.collect(urgency);
}

void TestVolume::grow() {
  disks.push_back(scratch.make("disk" + std::to_string(disks.size())));
  fs::attach_disk(*volume_, disks.back(), false);
}

void TestVolume::set_layout(InodeId inode, const char* spec) {
  fs::change_layout(*volume_, inode,
                    spec != nullptr ? std::optional(codec::Layout::from_spec(spec)) : std::nullopt,
                    keep_going);
  fs::finish_recoding(*volume_, keep_going);
}

std::set<std::string> TestVolume::layouts_of(InodeId inode) {
  const fs::Metadata::Lock state = volume_->metadata.lock();
  std::set<std::string> specs;
  for (const auto& [id, bytes] : state->extents.bytes_by_layout(inode)) {
    specs.insert(state->layouts.at(id)->layout().spec());
  }
  return specs;
}

void TestVolume::tamper(const char* sql) const {
  meta::Database(home / fs::kDatabaseName, meta::Database::Mode::kReadWrite).run_script(sql);
}

void unpack_volume(const std::string& name, const char* sha256_hex, const stdfs::path& into) {
  const stdfs::path archive = stdfs::path(__FILE__).parent_path().parent_path().parent_path() /
                              "format" / (name + ".tar.gz");
  const std::string unpack = "tar --no-same-owner -xzf " + shell_quoted(archive.native()) + " -C " +
                             shell_quoted(into.native());
  if (to_hex(sha256(read_file(archive))) != sha256_hex || std::system(unpack.c_str()) != 0) {
    throw Error(EIO, archive.native() + " has changed, or cannot be unpacked");
  }
}

std::string describe(const fs::CheckReport& report) {
  std::string lines;
  for (const fs::Fault& fault : report.faults) {
    lines += (fault.repaired ? "repaired: " : "fault: ") + fault.message + "\n";
  }
  for (const fs::DamagedFile& file : report.damaged_files) {
    lines += "damaged: " + file.paths.at(0) + "\n";
  }
  return lines;
}

}  // namespace mendfs::testing
