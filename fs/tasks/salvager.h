#pragma once

#include <map>

#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Gets rid of segments that cannot be fully repaired. Once no file needs a segment's bad rows, it
/// moves the remaining data out.
class Salvager final : public Task {
 public:
  Salvager(Metadata& metadata, const backend::Pool& pool, Relocator& relocator, Repairer& repairer)
      : metadata_(metadata), pool_(pool), relocator_(relocator), repairer_(repairer) {}

  Outcome step(const Step& step) override;
  /// Tries one segment now, and returns whether it is gone. Any thread may call it, with no lock
  /// held.
  bool salvage(std::uint64_t number, const Progress& progress);

 private:
  [[nodiscard]] bool is_intact_where_live(std::uint64_t number, const Progress& progress);

  Metadata& metadata_;
  const backend::Pool& pool_;
  Relocator& relocator_;
  Repairer& repairer_;
  /// Each segment's live bytes, and the pool's generation, when step() last tried it. A segment is
  /// worth reading again only once either has changed.
  std::map<std::uint64_t, std::pair<std::uint64_t, std::uint64_t>> tried_;
  std::uint64_t last_tried_ = 0;
};

}  // namespace mendfs::fs
