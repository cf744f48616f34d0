#include "fs/state/layouts.h"

#include <algorithm>

namespace mendfs::fs {

meta::LayoutRow to_row(std::uint32_t id, const codec::Layout& layout) {
  return {id,
          layout.spec(),
          layout.k(),
          {layout.generator().begin(), layout.generator().end()},
          layout.groups(),
          layout.distance()};
}

Layouts::Layouts(meta::Database& database, codec::Kernel kernel)
    : settings_(database), kernel_(kernel), volume_id_(settings_.volume().layout) {
  for (const meta::LayoutRow& row : settings_.layouts()) {
    try {
      codes_[row.id] = std::make_shared<codec::Planner>(
          codec::Layout(row.spec, row.k, row.generator, row.groups, row.distance), kernel);
    } catch (const codec::LayoutError& error) {
      throw meta::DatabaseError(std::string("one of its layouts is damaged: ") + error.what());
    }
  }
  if (!has(volume_id_)) throw meta::DatabaseError("its layout is missing");
}

const Code& Layouts::at(std::uint32_t id) const {
  const auto found = codes_.find(id == 0 ? volume_id_ : id);
  if (found == codes_.end()) throw Error(EIO, "a layout is missing; run `mendfs fsck`");
  return found->second;
}

std::uint32_t Layouts::id_of(const codec::Layout& layout) {
  for (const auto& [id, code] : codes_) {
    const codec::Layout& known = code->layout();
    if (&known == &layout || (known.spec() == layout.spec() &&
                              std::ranges::equal(known.generator(), layout.generator()))) {
      return id;
    }
  }
  const std::uint32_t id = codes_.rbegin()->first + 1;
  settings_.put(to_row(id, layout));
  codes_[id] = std::make_shared<codec::Planner>(layout, kernel_);
  return id;
}

void Layouts::set_volume_id(std::uint32_t id) {
  meta::VolumeRow volume = settings_.volume();
  volume.layout = volume_id_ = id;
  settings_.put(volume);
}

std::uint32_t Layouts::stronger(std::uint32_t a, std::uint32_t b) const {
  const auto strength = [this](std::uint32_t id) {
    const codec::Layout& layout = at(id)->layout();
    return std::tuple(layout.distance(), layout.n() - layout.k(), id == 0 ? volume_id_ : id);
  };
  return strength(b) > strength(a) ? b : a;
}

}  // namespace mendfs::fs
