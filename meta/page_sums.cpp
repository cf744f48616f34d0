#include "meta/page_sums.h"

#include <endian.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>
#include <xxhash.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <utility>

namespace mendfs::meta {
namespace {

// The layout of SQLite's WAL: https://www.sqlite.org/fileformat2.html#walformat
constexpr std::size_t kWalHeaderBytes = 32;
constexpr std::size_t kFrameHeaderBytes = 24;
/// Its lowest bit is set if the WAL's checksums read words as big-endian.
constexpr std::uint32_t kWalMagic = 0x377f0682;

/// The sums file starts with this, in little-endian order. The table follows.
struct SumsHeader {
  std::array<char, 8> magic{'m', 'e', 'n', 'd', 's', 'u', 'm', '1'};
  /// The table shows the database after this many frames of the WAL that has this salt.
  std::uint64_t wal_salt = 0;
  std::uint64_t wal_frames = 0;
  std::uint64_t checksum = 0;

  [[nodiscard]] std::uint64_t checksum_with(std::span<const std::uint64_t> table) const {
    const std::uint64_t seed = XXH3_64bits(this, offsetof(SumsHeader, checksum));
    return htole64(XXH3_64bits_withSeed(table.data(), table.size_bytes(), seed));
  }
};

constexpr std::size_t kSumsPerBlock = 512;

template <typename Word>
Word word_at(const std::uint8_t* bytes) {
  Word word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

std::uint32_t big_endian_at(const std::uint8_t* bytes) {
  return be32toh(word_at<std::uint32_t>(bytes));
}

/// The checksum that runs through the WAL's header and all its frames.
struct WalChecksum {
  void add(const std::uint8_t* bytes, std::size_t size) {
    for (const std::uint8_t* const end = bytes + size; bytes < end; bytes += 8) {
      const auto x = word_at<std::uint32_t>(bytes);
      const auto y = word_at<std::uint32_t>(bytes + 4);
      first += (is_big_endian ? be32toh(x) : le32toh(x)) + second;
      second += (is_big_endian ? be32toh(y) : le32toh(y)) + first;
    }
  }
  [[nodiscard]] bool is_at(const std::uint8_t* bytes) const {
    return first == big_endian_at(bytes) && second == big_endian_at(bytes + 4);
  }

  bool is_big_endian = false;
  std::uint32_t first = 0;
  std::uint32_t second = 0;
};

/// Files are read through SQLite's own descriptors, since closing another would drop its locks.
sqlite3_file* open_file_of(Database& database, int which) {
  sqlite3_file* file = nullptr;
  database.check(sqlite3_file_control(database.handle(), "main", which, static_cast<void*>(&file)));
  if (file == nullptr || file->pMethods == nullptr) throw DatabaseError("it is not in WAL mode");
  return file;
}

/// False if the file ends first. The rest of `bytes` is then zeros.
bool read_fully(sqlite3_file* file, Blob& bytes, std::uint64_t offset) {
  const int code = file->pMethods->xRead(file, bytes.data(), static_cast<int>(bytes.size()),
                                         static_cast<sqlite3_int64>(offset));
  if (code == SQLITE_OK || code == SQLITE_IOERR_SHORT_READ) return code == SQLITE_OK;
  throw DatabaseError("a page cannot be read");
}

bool write_fully(int descriptor, const void* bytes, std::size_t size, std::size_t offset) {
  return std::cmp_equal(::pwrite(descriptor, bytes, size, static_cast<off_t>(offset)), size);
}

}  // namespace

/// Stands in for the table of methods of a file that SQLite has open. The methods that are not
/// replaced need no forwarding, since they still get the file object that they expect.
struct PageSums::Shim {
  /// Must come first: of() finds the shim from it.
  sqlite3_io_methods methods;
  const sqlite3_io_methods* real;
  PageSums* sums;

  static std::unique_ptr<Shim> install(sqlite3_file* file, PageSums* sums) {
    auto shim = std::make_unique<Shim>(Shim{*file->pMethods, file->pMethods, sums});
    // Version 3 adds memory mapping, which would bypass xRead.
    shim->methods.iVersion = std::min(shim->methods.iVersion, 2);
    file->pMethods = &shim->methods;
    return shim;
  }

  static const Shim& of(sqlite3_file* file) {
    return *reinterpret_cast<const Shim*>(file->pMethods);
  }

  template <bool (PageSums::*IsIntact)(BlobView, std::uint64_t) const>
  static int read(sqlite3_file* file, void* bytes, int size, sqlite3_int64 offset) {
    const int code = of(file).real->xRead(file, bytes, size, offset);
    if (code != SQLITE_OK && code != SQLITE_IOERR_SHORT_READ) return code;
    const BlobView view(static_cast<const std::uint8_t*>(bytes), size);
    if ((of(file).sums->*IsIntact)(view, offset)) return code;
    // SQLite reports errno as the cause, and an old ENOSPC would make this look like a full disk.
    errno = EIO;
    return SQLITE_IOERR_DATA;
  }

  static int write_wal(sqlite3_file* file, const void* bytes, int size, sqlite3_int64 offset) try {
    const int code = of(file).real->xWrite(file, bytes, size, offset);
    const BlobView view(static_cast<const std::uint8_t*>(bytes), size);
    if (code == SQLITE_OK) of(file).sums->note_wal_write(view, offset);
    return code;
  } catch (const std::bad_alloc&) {
    return SQLITE_IOERR_NOMEM;
  }

  /// SQLite syncs the main file at the end of a checkpoint, before it resets or deletes the WAL.
  static int sync_main_file(sqlite3_file* file, int flags) {
    const int code = of(file).real->xSync(file, flags);
    if (code == SQLITE_OK) of(file).sums->store();
    return code;
  }

  /// Replaces SQLite's own WAL hook, and so has to checkpoint as that does.
  static int after_commit(void* sums, sqlite3* handle, const char* name, int frames) try {
    constexpr int kFramesPerCheckpoint = 1000;
    static_cast<PageSums*>(sums)->note_commit(frames);
    if (frames >= kFramesPerCheckpoint) sqlite3_wal_checkpoint(handle, name);
    return SQLITE_OK;
  } catch (const std::bad_alloc&) {
    return SQLITE_NOMEM;
  }
};

std::filesystem::path PageSums::path_for(const std::filesystem::path& database) {
  return database.native() + ".sums";
}

bool PageSums::exist_for(const std::filesystem::path& database) {
  std::error_code absent;
  return std::filesystem::file_size(path_for(database), absent) > 0 && !absent;
}

PageSums::PageSums(Database& database)
    : path_(path_for(sqlite3_db_filename(database.handle(), "main"))),
      page_bytes_(*database.value<std::uint32_t>("PRAGMA page_size")),
      hash_of_zeros_(XXH3_64bits(Blob(page_bytes_).data(), page_bytes_)) {
  read_main_file(database);
  read_wal(database);
  const std::optional<std::uint32_t> mark_page = database.value<std::uint32_t>(
      "SELECT rootpage FROM sqlite_schema WHERE name = 'working_copy'");
  match_ = compare_with_file(mark_page.value_or(0));
}

PageSums::~PageSums() {
  if (is_storing()) ::close(descriptor_);
}

// A page that was never written reads as zeros. Its sum is zero, as is a new entry of the table.
std::uint64_t PageSums::sum_of(const void* page) const {
  return htole64(XXH3_64bits(page, page_bytes_) ^ hash_of_zeros_);
}

std::uint64_t PageSums::frame_bytes() const { return kFrameHeaderBytes + page_bytes_; }

std::uint64_t PageSums::file_bytes() const {
  return sizeof(SumsHeader) + std::span(table_).size_bytes();
}

void PageSums::read_main_file(Database& database) {
  constexpr std::size_t kLargestPageBytes = 65536;
  sqlite3_file* const file = open_file_of(database, SQLITE_FCNTL_FILE_POINTER);
  sqlite3_int64 size = 0;
  database.check(file->pMethods->xFileSize(file, &size));
  table_.resize((size + page_bytes_ - 1) / page_bytes_);
  Blob piece(kLargestPageBytes);
  for (std::size_t page = 0; page < table_.size(); ++page) {
    const std::uint64_t offset = std::uint64_t{page} * page_bytes_;
    if (offset % piece.size() == 0) read_fully(file, piece, offset);
    table_[page] = sum_of(&piece[offset % piece.size()]);
  }
}

// Takes the frames that SQLite's recovery takes: up to the last commit before an invalid frame.
void PageSums::read_wal(Database& database) {
  sqlite3_file* const file = open_file_of(database, SQLITE_FCNTL_JOURNAL_POINTER);
  Blob header(kWalHeaderBytes);
  if (!read_fully(file, header, 0)) return;
  const std::uint32_t magic = big_endian_at(header.data());
  WalChecksum checksum{.is_big_endian = (magic & 1) != 0};
  checksum.add(header.data(), 24);
  if ((magic & ~1U) != kWalMagic || big_endian_at(&header[8]) != page_bytes_ ||
      !checksum.is_at(&header[24])) {
    return;
  }
  wal_salt_ = word_at<std::uint64_t>(&header[16]);

  Blob frame(frame_bytes());
  while (read_fully(file, frame, kWalHeaderBytes + frames_.size() * frame_bytes())) {
    const std::uint32_t page = big_endian_at(frame.data());
    if (page == 0 || word_at<std::uint64_t>(&frame[8]) != wal_salt_) break;
    checksum.add(frame.data(), 8);
    checksum.add(&frame[kFrameHeaderBytes], page_bytes_);
    if (!checksum.is_at(&frame[16])) break;
    frames_.push_back({page, big_endian_at(&frame[4]), sum_of(&frame[kFrameHeaderBytes])});
    if (frames_.back().pages_after != 0) committed_frames_ = frames_.size();
  }
  frames_.resize(committed_frames_);
  // Bounds the table, whatever size the WAL claims.
  if (!frames_.empty() && frames_.back().pages_after > 2 * (table_.size() + frames_.size())) {
    throw DatabaseError("its WAL claims more pages than there are");
  }
  apply_frames(table_, 0, committed_frames_);
}

void PageSums::apply_frames(Table& table, std::size_t first, std::size_t end) const {
  if (first >= end) return;
  table.resize(frames_[end - 1].pages_after);
  for (const Frame& frame : std::span(frames_).subspan(first, end - first)) {
    if (frame.page != 0 && frame.page <= table.size()) table[frame.page - 1] = frame.sum;
  }
}

// Pages are compared as SQLite will see them, with the WAL laid over the main file. So it does not
// matter how far a checkpoint had got.
PageSums::Match PageSums::compare_with_file(std::uint32_t mark_page) const {
  SumsHeader header;
  std::error_code absent;
  const std::uint64_t size = std::filesystem::file_size(path_, absent);
  if (absent || size < sizeof header) return Match::kUnknown;
  if (size > 2 * file_bytes()) return Match::kDifferent;
  Table stored((size - sizeof header) / sizeof(std::uint64_t));
  std::ifstream file(path_, std::ios::binary);
  file.read(reinterpret_cast<char*>(&header), sizeof header);
  file.read(reinterpret_cast<char*>(stored.data()), std::ssize(std::as_bytes(std::span(stored))));
  if (!file || size != sizeof header + std::span(stored).size_bytes() ||
      header.magic != SumsHeader().magic || header.checksum != header.checksum_with(stored)) {
    return Match::kUnknown;
  }
  if (stored == table_) return Match::kSame;

  // Later commits count only if they continue from the stored state. Another WAL, or one that has
  // lost frames, would mix pages of different times.
  const std::uint64_t first = le64toh(header.wal_frames);
  if (header.wal_salt != wal_salt_ || first > committed_frames_) return Match::kDifferent;
  // A WorkingCopy writes its mark's row with every change. A transaction that does not is an edit.
  bool writes_mark = false;
  for (const Frame& frame : std::span(frames_).subspan(first)) {
    writes_mark |= frame.page == mark_page;
    if (frame.pages_after != 0 && !std::exchange(writes_mark, false)) return Match::kDifferent;
  }
  apply_frames(stored, first, committed_frames_);
  return stored == table_ ? Match::kSame : Match::kDifferent;
}

void PageSums::attach(Database& database) {
  main_shim_ = Shim::install(open_file_of(database, SQLITE_FCNTL_FILE_POINTER), this);
  main_shim_->methods.xRead = Shim::read<&PageSums::is_intact_in_main_file>;
  main_shim_->methods.xSync = Shim::sync_main_file;
  // The first read opens the WAL.
  database.run("PRAGMA schema_version");
  wal_shim_ = Shim::install(open_file_of(database, SQLITE_FCNTL_JOURNAL_POINTER), this);
  wal_shim_->methods.xRead = Shim::read<&PageSums::is_intact_in_wal>;
  wal_shim_->methods.xWrite = Shim::write_wal;
  sqlite3_wal_hook(database.handle(), Shim::after_commit, this);
}

// SQLite reads a page from the main file only if that has its latest content. Reads of other sizes
// are of the file's header.
bool PageSums::is_intact_in_main_file(BlobView bytes, std::uint64_t offset) const {
  if (bytes.size() != page_bytes_) return true;
  const std::uint64_t page = offset / page_bytes_;
  return sum_of(bytes.data()) == (page < table_.size() ? table_[page] : 0);
}

// SQLite checks the WAL's own checksums only in recovery, and not when it reads or copies a page.
bool PageSums::is_intact_in_wal(BlobView bytes, std::uint64_t offset) const {
  if (bytes.size() != page_bytes_) return true;
  const std::uint64_t frame = (offset - kWalHeaderBytes) / frame_bytes();
  return frame < frames_.size() && sum_of(bytes.data()) == frames_[frame].sum;
}

// SQLite writes the WAL's header, a frame's header and a frame's page each with one call.
void PageSums::note_wal_write(BlobView bytes, std::uint64_t offset) {
  if (offset == 0) {
    wal_salt_ = word_at<std::uint64_t>(&bytes[16]);
    frames_.clear();
    committed_frames_ = 0;
    store();
    return;
  }
  const std::size_t index = (offset - kWalHeaderBytes) / frame_bytes();
  if (index >= frames_.size()) frames_.resize(index + 1);
  if (bytes.size() == page_bytes_) {
    frames_[index].sum = sum_of(bytes.data());
  } else if (bytes.size() == kFrameHeaderBytes) {
    frames_[index].page = big_endian_at(bytes.data());
    frames_[index].pages_after = big_endian_at(&bytes[4]);
  }
}

void PageSums::note_commit(std::size_t frames) {
  if (frames > frames_.size()) frames_.resize(frames);
  const std::size_t pages_before = table_.size();
  apply_frames(table_, committed_frames_, frames);
  for (std::size_t page = pages_before; page < table_.size(); ++page) {
    dirty_blocks_.insert(page / kSumsPerBlock);
  }
  for (; committed_frames_ < frames; ++committed_frames_) {
    const std::uint32_t page = frames_[committed_frames_].page;
    if (page == 0) {
      drop_file();
    } else {
      dirty_blocks_.insert((page - 1) / kSumsPerBlock);
    }
  }
}

void PageSums::start_storing() {
  if (is_storing()) return;
  // Root may be working in a user's directory, so no link is followed.
  constexpr int kFlags = O_WRONLY | O_CLOEXEC | O_NOFOLLOW;
  if (match_ == Match::kSame) descriptor_ = ::open(path_.c_str(), kFlags);
  if (!is_storing()) {
    ::unlink(path_.c_str());
    descriptor_ = ::open(path_.c_str(), kFlags | O_CREAT | O_EXCL, 0600);
  }
  for (std::size_t page = 0; page < table_.size(); page += kSumsPerBlock) {
    dirty_blocks_.insert(page / kSumsPerBlock);
  }
  store();
}

// The file is updated in place. A torn update fails the checksum, and costs one check of the rows.
void PageSums::store() {
  if (!is_storing()) return;
  bool is_written = true;
  for (const std::size_t block : std::exchange(dirty_blocks_, {})) {
    const std::size_t first = std::min(block * kSumsPerBlock, table_.size());
    const auto sums =
        std::span(table_).subspan(first, std::min(kSumsPerBlock, table_.size() - first));
    is_written = is_written && write_fully(descriptor_, sums.data(), sums.size_bytes(),
                                           sizeof(SumsHeader) + first * sizeof(std::uint64_t));
  }
  SumsHeader header{.wal_salt = wal_salt_, .wal_frames = htole64(committed_frames_)};
  header.checksum = header.checksum_with(table_);
  if (!is_written || !write_fully(descriptor_, &header, sizeof header, 0) ||
      ::fdatasync(descriptor_) != 0) {
    drop_file();
  }
}

// Works through the descriptor, since the directory may have been moved.
void PageSums::drop_file() {
  if (!is_storing()) return;
  if (::ftruncate(descriptor_, 0) == 0) ::fdatasync(descriptor_);
  ::close(std::exchange(descriptor_, -1));
}

}  // namespace mendfs::meta
