#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <string_view>

namespace mendfs {

/// A failure, with the errno that a system call would give for it.
class Error : public std::runtime_error {
 public:
  Error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}

  /// For a failure that the code alone describes.
  explicit Error(int code);

  /// "`action`: No such file or directory", and the like.
  [[nodiscard]] static Error from_errno(std::string_view action, int code = errno);

  [[nodiscard]] int code() const { return code_; }

 private:
  int code_;
};

/// The outcome of work that ran on another thread, or earlier. Converts to true if the work failed.
struct Failure {
  int code = 0;
  std::string message;

  /// Describes the exception being handled. Call it only inside a catch block.
  [[nodiscard]] static Failure current();

  /// Runs `work`, and describes what it throws.
  template <typename Work>
  [[nodiscard]] static Failure of(Work&& work) {
    try {
      work();
      return {};
    } catch (const std::exception&) {
      return current();
    }
  }

  explicit operator bool() const { return code != 0; }

  void throw_if_failed() const {
    if (code != 0) throw Error(code, message);
  }
};

[[nodiscard]] inline bool is_out_of_space(int code) { return code == ENOSPC || code == EDQUOT; }

/// Whether this process or machine ran short of something, which is no disk's fault.
[[nodiscard]] inline bool is_local_shortage(int code) {
  return code == ENOMEM || code == EMFILE || code == ENFILE;
}

/// Whether a disk's errno says only that the I/O went wrong. File systems and drivers have many
/// ways to say that: ENODATA for a bad sector, EBADMSG for a checksum, EUCLEAN, ETIMEDOUT and more.
[[nodiscard]] inline bool is_io_failure(int code) {
  for (const int other : {0, ENOENT, ENOTDIR, ENODEV, EROFS, EACCES, EPERM, EBUSY, ENOTSUP}) {
    if (code == other) return false;
  }
  return !is_out_of_space(code) && !is_local_shortage(code);
}

}  // namespace mendfs
