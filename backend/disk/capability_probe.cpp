#include "backend/disk/capability_probe.h"

#include <fmt/format.h>

#include <algorithm>

#include "backend/disk/blocks.h"

namespace mendfs::backend {
namespace {

constexpr const char* kTrialFolder = "mendfs.probe";
/// As long as the longest shard name, and with the same kinds of characters.
constexpr const char* kTrialFile = "mendfs.probe/checkpoint-00000000-0123456789abcdef.000";
constexpr const char* kTrialStaged = "mendfs.probe/checkpoint-00000000-0123456789abcdef.000.new";

template <typename Step>
void expect_able(const char* ability, Step step) {
  const Failure failure = Failure::of(step);
  if (failure) {
    throw Error(failure.code, fmt::format("it cannot {} ({})", ability, failure.message));
  }
}

void expect_blocks(Directory& directory, const char* name,
                   std::initializer_list<std::uint8_t> fillings) {
  const Blocks found(fillings.size() + 1);
  const std::size_t size = directory.open(name, Access::kReadUncached)->read(0, found.bytes());
  bool is_right = size == fillings.size() * kBlockBytes &&
                  directory.stat(name).value_or(FileInfo{}).size == size;
  for (std::size_t block = 0; const std::uint8_t filling : fillings) {
    is_right = is_right && std::ranges::equal(std::span(found.at(block++), kBlockBytes),
                                              Bytes(kBlockBytes, filling));
  }
  if (!is_right) throw Error(EIO, "a file did not read back as it was written");
}

void try_everything(Directory& directory) {
  std::unique_ptr<File> file;
  expect_able("make a folder and a file", [&] {
    directory.make_folder(kTrialFolder);
    file = directory.open(kTrialFile, Access::kCreate);
  });
  expect_able("write and sync a file", [&] {
    file->write(0, Bytes(kBlockBytes, 1));
    file->sync();
    directory.sync_folder(kTrialFolder);
  });
  expect_able("read a file that is open for writing",
              [&] { expect_blocks(directory, kTrialFile, {1}); });
  expect_able("append to a file after a sync", [&] {
    file->write(kBlockBytes, Bytes(kBlockBytes, 2));
    file->sync();
    file.reset();
    expect_blocks(directory, kTrialFile, {1, 2});
  });
  expect_able("rename a file over another", [&] {
    file = directory.open(kTrialStaged, Access::kCreate);
    file->write(0, Bytes(kBlockBytes, 3));
    file->sync();
    file.reset();
    directory.rename(kTrialStaged, kTrialFile);
    expect_blocks(directory, kTrialFile, {3});
  });
  expect_able("list a folder as it is", [&] {
    if (directory.list(kTrialFolder) !=
        std::vector{std::filesystem::path(kTrialFile).filename().native()}) {
      throw Error(EIO, "a name is missing, changed or left over");
    }
  });
  expect_able("delete a file", [&] {
    directory.remove(kTrialFile);
    if (directory.stat(kTrialFile)) throw Error(EIO, "it is still there");
  });
  expect_able("tell its free space", [&] { std::ignore = directory.space(); });
}

}  // namespace

void probe_capabilities(Directory& directory) {
  const Failure failure = Failure::of([&] { try_everything(directory); });
  // Safe to delete: only a capability probe uses these names.
  for (const char* name : {kTrialStaged, kTrialFile, kTrialFolder}) {
    std::ignore = Failure::of([&] { directory.remove(name); });
  }
  failure.throw_if_failed();
}

}  // namespace mendfs::backend
