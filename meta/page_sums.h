#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <set>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

/// A hash of the latest committed content of each page of a database in WAL mode.
///
/// A connection that is attached checks each page that it reads, from the main file or the WAL, and
/// its commits update the hashes. They can be stored in a sums file beside the database, which lets
/// the next opening see that no page has changed. Reads are never checked against that file, only
/// against hashes that this process has computed. So a stale sums file cannot make a read fail.
///
/// One connection at a time may be attached, and no other may commit while the object is in use.
/// Others may read and checkpoint from any thread.
class PageSums {
 public:
  enum class Match {
    /// There is no sums file, or it is damaged.
    kUnknown,
    /// The pages are those that were stored, or that an attached connection has committed since.
    kSame,
    kDifferent,
  };

  [[nodiscard]] static std::filesystem::path path_for(const std::filesystem::path& database);
  [[nodiscard]] static bool exist_for(const std::filesystem::path& database);

  /// Hashes every page of `database`, which must hold the write lock, and compares the result with
  /// the sums file. Changes nothing. Throws DatabaseError if a page cannot be read.
  explicit PageSums(Database& database);
  PageSums(const PageSums&) = delete;
  PageSums& operator=(const PageSums&) = delete;
  ~PageSums();

  [[nodiscard]] Match match() const { return match_; }

  /// Call before the connection's first statement; this object must outlive the connection. Takes
  /// over the WAL hook, so the connection must not set that or `wal_autocheckpoint`.
  void attach(Database& database);

  /// Writes the sums file, and keeps it current from now on. The rows must be known to be intact.
  /// If a write fails, now or later, the file is dropped.
  void start_storing();
  [[nodiscard]] bool is_storing() const { return descriptor_ >= 0; }
  /// Empties the sums file, if this object keeps it. Reads are still checked.
  void drop_file();
  [[nodiscard]] std::uint64_t file_bytes() const;

 private:
  struct Shim;
  struct Frame {
    /// Counted from 1. Zero if another process wrote the frame.
    std::uint32_t page = 0;
    /// The size of the database in pages, if the frame ends a transaction. Otherwise zero.
    std::uint32_t pages_after = 0;
    std::uint64_t sum = 0;
  };
  /// Little-endian, as in the file.
  using Table = std::vector<std::uint64_t>;

  [[nodiscard]] std::uint64_t sum_of(const void* page) const;
  [[nodiscard]] std::uint64_t frame_bytes() const;
  void read_main_file(Database& database);
  void read_wal(Database& database);
  [[nodiscard]] Match compare_with_file(std::uint32_t mark_page) const;
  /// Applies the frames from `first` up to `end`, which must be the end of a transaction.
  void apply_frames(Table& table, std::size_t first, std::size_t end) const;

  [[nodiscard]] bool is_intact_in_main_file(BlobView bytes, std::uint64_t offset) const;
  [[nodiscard]] bool is_intact_in_wal(BlobView bytes, std::uint64_t offset) const;
  void note_wal_write(BlobView bytes, std::uint64_t offset);
  void note_commit(std::size_t frames);
  void store();

  std::filesystem::path path_;
  std::uint32_t page_bytes_;
  std::uint64_t hash_of_zeros_ = 0;
  Table table_;
  Match match_ = Match::kUnknown;

  /// SQLite gives the WAL a new salt each time that it starts it over.
  std::uint64_t wal_salt_ = 0;
  std::vector<Frame> frames_;
  std::size_t committed_frames_ = 0;

  int descriptor_ = -1;
  /// The parts of `table_` that the sums file lacks.
  std::set<std::size_t> dirty_blocks_;
  std::unique_ptr<Shim> main_shim_;
  std::unique_ptr<Shim> wal_shim_;
};

}  // namespace mendfs::meta
