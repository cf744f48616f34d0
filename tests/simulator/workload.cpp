#include "tests/simulator/workload.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>

#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

using meta::InodeId;

constexpr const char* kNote = "user.note";
constexpr std::size_t kMostEntries = 7;

bool are_alike(const Tree& a, const Tree& b) {
  return std::ranges::equal(a, b, [](const auto& x, const auto& y) {
    return x.first == y.first && (x.second == y.second || *x.second == *y.second);
  });
}

void overwrite(Bytes& bytes, std::size_t offset, ByteView with) {
  bytes.resize(std::max(bytes.size(), offset + with.size()));
  std::copy_n(with.data(), with.size(), bytes.data() + offset);
}

bool has_entries(const Tree& tree, const std::string& path) {
  const auto inner = tree.lower_bound(path + "/");
  return inner != tree.end() && inner->first.starts_with(path + "/");
}

Image image_of(fs::Volume& volume, InodeId id) {
  const meta::Inode inode = volume.names.stat(id);
  Image image{
      S_ISDIR(inode.mode), {}, inode.mode & 0777, volume.xattrs.get(id, kNote).value_or("")};
  if (image.is_directory) return image;
  image.bytes.resize(inode.size);
  image.bytes.resize(volume.contents.read(id, 0, image.bytes));
  return image;
}

void read_into(Tree& tree, fs::Volume& volume, InodeId directory, const std::string& path) {
  const std::vector<meta::Entry> entries =
      volume.metadata.lock()->tree.list(directory, 0, SIZE_MAX);
  for (const auto& [name, cookie, inode] : entries) {
    const std::string inner = fmt::format("{}/{}", path, name);
    tree[inner] = std::make_shared<Image>(image_of(volume, inode.id));
    if (S_ISDIR(inode.mode)) read_into(tree, volume, inode.id, inner);
  }
}

}  // namespace

Tree Workload::read(fs::Volume& volume) const {
  Tree tree;
  read_into(tree, volume, top_, "");
  return tree;
}

bool Workload::is_latest(const Tree& found) const { return are_alike(found, states_.back().tree); }

std::vector<Interval> Workload::times_of(const Tree& found) const {
  std::vector<Interval> times;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    if (!are_alike(found, states_[i].tree)) continue;
    times.push_back(
        {states_[i].call.from, i + 1 < states_.size() ? states_[i + 1].call.to : kNever});
  }
  return times;
}

InodeId Workload::id_of(fs::Volume& volume, const std::string& path) const {
  if (path.empty()) return top_;
  const fs::Place place = place_of(volume, path);
  return volume.metadata.lock()->tree.lookup(place.parent, place.name).value();
}

fs::Place Workload::place_of(fs::Volume& volume, const std::string& path) const {
  const std::size_t slash = path.rfind('/');
  return {id_of(volume, path.substr(0, slash)), std::string_view(path).substr(slash + 1)};
}

std::string Workload::some_path(const Tree& tree, bool must_exist) {
  if (must_exist) return std::next(tree.begin(), static_cast<long>(below(tree.size())))->first;
  std::vector<std::string> directories = {""};
  for (const auto& [path, image] : tree) {
    if (image->is_directory) directories.push_back(path);
  }
  const std::string& directory = directories[below(directories.size())];
  return directory + "/" + std::to_string(below(4));
}

void Workload::step(fs::Volume& volume) {
  State next{states_.back().tree, {Clock::now()}};
  const std::size_t choice = below(100);
  const std::string path = next.tree.empty() ? "" : some_path(next.tree, true);
  if (path.empty() || choice < 22 || (next.tree[path]->is_directory && choice < 80)) {
    change_names(volume, next.tree);
  } else if (choice < 90) {
    change_file(volume, next.tree, path);
  } else {
    if (image_of(volume, id_of(volume, path)) == *next.tree[path]) return;
    throw std::runtime_error("a read gave wrong bytes");
  }
  next.call.to = Clock::now();
  states_.push_back(std::move(next));
}

void Workload::change_names(fs::Volume& volume, Tree& tree) {
  const std::string path = some_path(tree, false);
  const bool exists = tree.contains(path);
  if (!exists && tree.size() < kMostEntries && (tree.empty() || below(4) != 0)) {
    const bool is_directory = below(4) == 0;
    const fs::NewInode wanted{(is_directory ? S_IFDIR : S_IFREG) | 0644U};
    volume.names.forget(volume.names.make(place_of(volume, path), wanted).id, 1);
    tree[path] = std::make_shared<Image>(Image{is_directory});
    return;
  }

  const std::string source = some_path(tree, true);
  const bool is_directory = tree[source]->is_directory;
  const bool can_rename =
      !(path + "/").starts_with(source + "/") &&
      (!exists || (tree[path]->is_directory == is_directory && !has_entries(tree, path)));
  if (can_rename && below(2) == 0) {
    volume.names.rename(place_of(volume, source), place_of(volume, path), fs::RenameMode::kReplace);
    for (const auto& [from, image] : Tree(tree)) {
      if (!(from + "/").starts_with(source + "/")) continue;
      tree.erase(from);
      tree[path + from.substr(source.size())] = image;
    }
  } else if (!has_entries(tree, source)) {
    const fs::Place place = place_of(volume, source);
    is_directory ? volume.names.remove_directory(place) : volume.names.unlink(place);
    tree.erase(source);
  }
}

void Workload::change_file(fs::Volume& volume, Tree& tree, const std::string& path) {
  Image image = *tree[path];
  const InodeId id = id_of(volume, path);
  const std::string other = some_path(tree, true);
  const std::size_t offset = below(std::min<std::size_t>(image.bytes.size(), 40'000) + 1000);
  const std::size_t choice = below(image.is_directory ? 2 : 20);
  if (choice == 0) {
    image.permissions = below(01000) & 0777;
    std::ignore = volume.names.set_attributes(id, {.permissions = image.permissions});
  } else if (choice == 1) {
    image.note = std::to_string(random_());
    volume.xattrs.set(id, kNote, image.note);
  } else if (choice < 4) {
    image.bytes.resize(offset);
    std::ignore = volume.names.set_attributes(id, {.size = offset});
  } else if (choice == 4) {
    overwrite(image.bytes, offset, Bytes(5000));
    volume.ranges.allocate({id, offset}, 5000, FALLOC_FL_ZERO_RANGE);
  } else if (choice < 7 && !tree[other]->bytes.empty()) {
    const std::size_t length = volume.ranges.clone({id_of(volume, other), 0}, {id, offset}, 30'000);
    overwrite(image.bytes, offset, ByteView(tree[other]->bytes).first(length));
  } else {
    const std::size_t length = 1 + below(below(40) == 0 ? 300'000 : 12'000);
    const Bytes bytes = random_bytes(length, random_());
    overwrite(image.bytes, offset, bytes);
    volume.contents.write(id, offset, bytes);
  }
  tree[path] = std::make_shared<Image>(std::move(image));
}

}  // namespace mendfs::testing
