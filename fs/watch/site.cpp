#include "fs/watch/site.h"

#include <nlohmann/json.hpp>

#include "backend/runtime/runtime.h"
#include "fs/watch/metrics.h"
#include "page_files.h"

namespace mendfs::fs {
namespace {

/// Caches the status, so that computing it takes at most a twentieth of the time.
class StatusCache {
 public:
  explicit StatusCache(std::function<Json()> status) : status_(std::move(status)) {}

  const Json& get() {
    constexpr int kRestPerLook = 20;
    if (const Clock::time_point began = Clock::now(); began >= stale_at_) {
      latest_ = status_();
      stale_at_ = began + kRestPerLook * (Clock::now() - began);
    }
    return latest_;
  }

 private:
  std::function<Json()> status_;
  Json latest_;
  Clock::time_point stale_at_;
};

}  // namespace

HttpServer::Site status_site(std::function<Json()> status) {
  return [cache = std::make_shared<StatusCache>(std::move(status))](
             std::string_view path) -> std::optional<Resource> {
    if (path == "/") return Resource{"text/html; charset=utf-8", kPageHtml};
    if (path == "/page.css") return Resource{"text/css; charset=utf-8", kPageCss};
    if (path == "/page.js") return Resource{"text/javascript; charset=utf-8", kPageJs};
    if (path == "/metrics") {
      return Resource{"text/plain; version=0.0.4; charset=utf-8", metrics_text(cache->get())};
    }
    if (path == "/status" || path == "/status.json") {
      return Resource{"application/json", cache->get().dump(2, ' ', true) + "\n"};
    }
    return std::nullopt;
  };
}

}  // namespace mendfs::fs
