#include "backend/base/error.h"

#include <new>
#include <system_error>

namespace mendfs {

namespace {

std::string explained(int code) {
  std::string message = std::generic_category().message(code);
  if (code == EMFILE) message += " (raise the limit with `ulimit -n`, or LimitNOFILE)";
  if (code == ENFILE) message += " (raise the limit with `sysctl fs.file-max`)";
  return message;
}

}  // namespace

Error::Error(int code) : Error(code, explained(code)) {}

Error Error::from_errno(std::string_view action, int code) {
  return {code, std::string(action) + ": " + explained(code)};
}

Failure Failure::current() {
  try {
    throw;
  } catch (const Error& error) {
    return {error.code(), error.what()};
  } catch (const std::system_error& error) {
    if (error.code() != std::errc::resource_unavailable_try_again) {
      return {error.code().value(), error.what()};
    }
    return {ENOMEM,
            "cannot start a thread; raise the limit on tasks (`ulimit -u`, TasksMax) or on memory"};
  } catch (const std::bad_alloc&) {
    return {ENOMEM, "out of memory"};
  } catch (const std::exception& error) {
    return {EIO, error.what()};
  }
}

}  // namespace mendfs
