#pragma once

#include <cstddef>
#include <cstdint>

struct fuse_buf;
struct fuse_session;

// The parts of the kernel's protocol that libfuse 3.14 does not pass on.

namespace mendfs::fs {

[[nodiscard]] std::uint32_t opcode_of(const fuse_buf& request);

/// The thread that made the request, or 0 if the kernel did.
[[nodiscard]] std::uint32_t caller_of(const fuse_buf& request);

/// What a request may have to wait for. Requests of one kind never wait for each other's replies.
enum class Wait { kNothing, kRead, kLargeWrite, kSmallWrite, kChange };
inline constexpr std::size_t kKindsOfWait = 5;
[[nodiscard]] Wait wait_of(const fuse_buf& request);

/// True for reads, large writes and syncs, which spend most of their time outside the metadata
/// lock.
[[nodiscard]] bool moves_data(const fuse_buf& request);

/// Has the mounted session tell the kernel that the daemon clears setuid and setgid bits itself.
/// The kernel then stops asking for `security.capability` before every write.
void take_over_set_id_bits(fuse_session* session);

/// Calls the request's handler, on this thread.
void process(fuse_session* session, const fuse_buf& request);

/// For the handler of a request that changes a file: whether it is to clear the setuid and setgid
/// bits.
[[nodiscard]] bool request_clears_set_id_bits(std::uint32_t owner);

}  // namespace mendfs::fs
