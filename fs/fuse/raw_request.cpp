#include "fs/fuse/raw_request.h"

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstring>
#include <span>

#include "backend/base/bytes.h"
#include "backend/base/error.h"

namespace mendfs::fs {
namespace {

/// The request that this thread is serving. libfuse gives a handler no way to it.
thread_local const fuse_buf* current = nullptr;

fuse_in_header header_of(const fuse_buf& request) {
  fuse_in_header header{};
  std::memcpy(&header, request.mem, sizeof header);
  return header;
}

/// The fields after the header. Any that an older kernel lacks are zero.
template <typename Arguments>
Arguments arguments_of(const fuse_buf& request) {
  Arguments arguments{};
  std::memcpy(&arguments, static_cast<const char*>(request.mem) + sizeof(fuse_in_header),
              std::min(sizeof arguments, request.size - sizeof(fuse_in_header)));
  return arguments;
}

ssize_t send_reply(int device, iovec* parts, int count, void* /*context*/) {
  if (current != nullptr && opcode_of(*current) == FUSE_INIT && count == 2 &&
      parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
    static_cast<fuse_init_out*>(parts[1].iov_base)->flags |=
        arguments_of<fuse_init_in>(*current).flags & FUSE_HANDLE_KILLPRIV_V2;
  }
  return ::writev(device, parts, count);
}

ssize_t receive_request(int device, void* buffer, std::size_t size, void* /*context*/) {
  return ::read(device, buffer, size);
}

}  // namespace

std::uint32_t opcode_of(const fuse_buf& request) { return header_of(request).opcode; }

std::uint32_t caller_of(const fuse_buf& request) { return header_of(request).pid; }

Wait wait_of(const fuse_buf& request) {
  switch (opcode_of(request)) {
    case FUSE_READ:
      return Wait::kRead;
    case FUSE_WRITE:
      return arguments_of<fuse_write_in>(request).size > 64 * kKiB ? Wait::kLargeWrite
                                                                   : Wait::kSmallWrite;
    case FUSE_COPY_FILE_RANGE:
    case FUSE_CREATE:
    case FUSE_FALLOCATE:
    case FUSE_LINK:
    case FUSE_MKDIR:
    case FUSE_MKNOD:
    case FUSE_REMOVEXATTR:
    case FUSE_RENAME:
    case FUSE_RENAME2:
    case FUSE_RMDIR:
    case FUSE_SETATTR:
    case FUSE_SETXATTR:
    case FUSE_SYMLINK:
    case FUSE_UNLINK:
      return Wait::kChange;
    default:
      return Wait::kNothing;
  }
}

bool moves_data(const fuse_buf& request) {
  const std::uint32_t opcode = opcode_of(request);
  return opcode == FUSE_READ || opcode == FUSE_FSYNC || opcode == FUSE_FSYNCDIR ||
         wait_of(request) == Wait::kLargeWrite;
}

void take_over_set_id_bits(fuse_session* session) {
  const fuse_custom_io io{.writev = send_reply, .read = receive_request};
  if (const int code = fuse_session_custom_io(session, &io, fuse_session_fd(session))) {
    throw Error::from_errno("cannot listen to the kernel", -code);
  }
}

void process(fuse_session* session, const fuse_buf& request) {
  current = &request;
  fuse_session_process_buf(session, &request);
  current = nullptr;
}

bool request_clears_set_id_bits(std::uint32_t owner) {
  const fuse_in_header header = header_of(*current);
  if (header.opcode == FUSE_WRITE) {
    return (arguments_of<fuse_write_in>(*current).write_flags & FUSE_WRITE_KILL_SUIDGID) != 0;
  }
  if (header.opcode != FUSE_SETATTR) return header.uid != 0;
  const std::uint32_t sets = arguments_of<fuse_setattr_in>(*current).valid;
  if ((sets & (FATTR_KILL_SUIDGID | FATTR_UID | FATTR_GID)) != 0) return true;
  // A request that sets nothing comes from chown(-1, -1), which the kernel lets anybody call.
  return (sets & ~(FATTR_FH | FATTR_LOCKOWNER | FATTR_CTIME)) == 0 &&
         (header.uid == 0 || header.uid == owner);
}

}  // namespace mendfs::fs
