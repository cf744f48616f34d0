#pragma once

#include <map>

#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Rids the volume of segments that repair cannot make whole. Once no file needs the bad rows of
/// one, it moves all the rest out.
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
  /// The live bytes of each segment when step() last tried it, and the generation of the pool. It
  /// is worth reading again only once one of them has changed.
  std::map<std::uint64_t, std::pair<std::uint64_t, std::uint64_t>> tried_;
};

}  // namespace mendfs::fs
