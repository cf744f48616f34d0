#include "fs/state/metadata.h"

namespace mendfs::fs {

std::optional<backend::Segment> Metadata::find_segment(std::uint64_t number) {
  try {
    return lock()->catalogue.find(number);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::vector<Code> Metadata::wanted_codes() {
  const Lock state = lock();
  std::vector<Code> codes = {state->layouts.of_volume()};
  for (const std::uint32_t id : state->policies.own_layouts()) {
    if (id != state->layouts.volume_id()) codes.push_back(state->layouts.at(id));
  }
  return codes;
}

}  // namespace mendfs::fs
