#include "tools/cli/process.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "backend/base/bytes.h"
#include "backend/runtime/logging.h"
#include "meta/database.h"

namespace mendfs::tools {

namespace {

/// Grows the heap once by as much as the daemon will need, which costs nothing until it is used.
void use_huge_pages() {
  constexpr std::size_t kPageBytes = 4096;
  ::mallopt(M_TOP_PAD, 192 * kMiB);
  char* const start = static_cast<char*>(::sbrk(0));
  void* volatile first = std::malloc(8 * kMiB);
  std::free(first);
  char* const aligned = start + (kPageBytes - reinterpret_cast<std::uintptr_t>(start) % kPageBytes);
  if (char* const end = static_cast<char*>(::sbrk(0)); end > aligned) {
    ::madvise(aligned, end - aligned, MADV_HUGEPAGE);
  }
}

}  // namespace

void prepare_process() {
  // A database that was opened as descriptor 2 would be written over by the first message.
  for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
    if (::fcntl(fd, F_GETFD) < 0) ::open("/dev/null", O_RDWR);
  }
  // Each open segment holds a descriptor on every disk.
  if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  // Buffers come and go by the megabyte. Were their pages returned to the kernel each time,
  // faulting them in again would cost more than the coding; and a single arena keeps what is held
  // back small.
  ::mallopt(M_MMAP_THRESHOLD, 16 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 128 * kMiB);
  ::mallopt(M_ARENA_MAX, 1);
  ::mallopt(M_MXFAST, 0);
  meta::tune_sqlite();
  use_huge_pages();
  logging::send_to(logging::Destination::kNowhere);
}

}  // namespace mendfs::tools
