#include "tests/simulator/workload.h"

#include <linux/falloc.h>
#include <sys/stat.h>

#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

using meta::InodeId;

constexpr const char* kNote = "user.note";

bool are_alike(const Moment& a, const Moment& b) {
  return std::ranges::equal(a, b, [](const auto& x, const auto& y) {
    return x.first == y.first && *x.second == *y.second;
  });
}

InodeId id_of(fs::Volume& volume, const std::string& name) {
  return volume.store().lock()->tree.lookup(InodeId::kRoot, name).value();
}

void overwrite(Bytes& bytes, std::size_t offset, ByteView with) {
  bytes.resize(std::max(bytes.size(), offset + with.size()));
  std::ranges::copy(with, bytes.data() + offset);
}

}  // namespace

Moment moment_of(fs::Volume& volume) {
  Moment moment;
  const std::vector<meta::Entry> entries =
      volume.store().lock()->tree.list(InodeId::kRoot, 0, SIZE_MAX);
  for (const auto& [name, cookie, inode] : entries) {
    FileImage image{Bytes(inode.size), inode.mode & 0777,
                    volume.xattrs().get(inode.id, kNote).value_or("")};
    image.bytes.resize(volume.contents().read(inode.id, 0, image.bytes));
    moment[name] = std::make_shared<FileImage>(std::move(image));
  }
  return moment;
}

void Workload::expect(const std::string& name, FileImage image) {
  moments_.push_back(moments_.back());
  moments_.back()[name] = std::make_shared<FileImage>(std::move(image));
}

void Workload::sync(fs::Volume& volume) {
  volume.sync();
  moments_.erase(moments_.begin(), std::prev(moments_.end()));
}

void Workload::step(fs::Volume& volume) {
  const std::string name = std::to_string(below(6));
  const std::string other = std::to_string(below(6));
  const fs::Place place{InodeId::kRoot, name};
  const std::size_t choice = below(100);
  if (choice < 22) return sync(volume);
  if (!moments_.back().contains(name)) {
    expect(name, {});
    return volume.names().forget(volume.names().make(place, {S_IFREG | 0644}).id, 1);
  }
  if (choice >= 30) return change_file(volume, name, other);

  moments_.push_back(moments_.back());
  const auto entry = moments_.back().extract(name);
  if (choice < 26) return volume.names().unlink(place);
  moments_.back()[other] = entry.mapped();
  volume.names().rename(place, {InodeId::kRoot, other}, fs::RenameMode::kReplace);
}

void Workload::change_file(fs::Volume& volume, const std::string& name, const std::string& other) {
  FileImage image = *moments_.back()[name];
  const InodeId id = id_of(volume, name);
  const std::size_t offset = below(std::min<std::size_t>(image.bytes.size(), 100'000) + 1000);
  const std::size_t choice = below(20);
  if (choice == 0) {
    const std::uint32_t permissions = image.permissions = below(01000) & 0777;
    expect(name, image);
    std::ignore = volume.names().set_attributes(id, {.permissions = permissions});
  } else if (choice == 1) {
    image.note = std::to_string(random_());
    expect(name, image);
    volume.xattrs().set(id, kNote, image.note);
  } else if (choice < 4) {
    image.bytes.resize(offset);
    expect(name, image);
    std::ignore = volume.names().set_attributes(id, {.size = offset});
  } else if (choice == 4) {
    overwrite(image.bytes, offset, Bytes(5000));
    expect(name, image);
    volume.ranges().allocate({id, offset}, 5000, FALLOC_FL_ZERO_RANGE);
  } else if (choice < 7 && moments_.back().contains(other) &&
             !moments_.back()[other]->bytes.empty()) {
    const Bytes& source = moments_.back()[other]->bytes;
    const std::size_t length = std::min<std::size_t>(source.size(), 50'000);
    overwrite(image.bytes, offset, ByteView(source).first(length));
    expect(name, image);
    std::ignore = volume.ranges().clone({id_of(volume, other), 0}, {id, offset}, length);
  } else {
    const Bytes bytes = random_bytes(1 + below(choice == 7 ? 300'000 : 15'000), random_());
    overwrite(image.bytes, offset, bytes);
    expect(name, image);
    volume.contents().write(id, offset, bytes);
  }
}

bool Workload::is_latest(const Moment& found) const { return are_alike(found, moments_.back()); }

bool Workload::resume_from(const Moment& found) {
  const auto match = std::ranges::find_if(
      moments_, [&](const Moment& moment) { return are_alike(found, moment); });
  if (match == moments_.end()) return false;
  moments_ = {found};
  return true;
}

}  // namespace mendfs::testing
