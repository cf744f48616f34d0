#pragma once

#include <cstdint>
#include <map>

#include "backend/segment/segment.h"
#include "meta/settings.h"

namespace mendfs::fs {

using backend::Code;

[[nodiscard]] meta::LayoutRow to_row(std::uint32_t id, const codec::Layout& layout);

/// Every layout that a volume has had. None is ever changed or forgotten.
class Layouts {
 public:
  Layouts(meta::Database& database, codec::Kernel kernel);

  [[nodiscard]] bool has(std::uint32_t id) const { return codes_.contains(id); }
  /// Id 0 means the volume's layout. Throws Error(EIO) if there is no such layout.
  [[nodiscard]] const Code& at(std::uint32_t id) const;
  /// Records the layout if it is new.
  [[nodiscard]] std::uint32_t id_of(const codec::Layout& layout);

  /// The layout that data gets unless its file asks for another.
  [[nodiscard]] const Code& of_volume() const { return at(0); }
  [[nodiscard]] std::uint32_t volume_id() const { return volume_id_; }
  void set_volume_id(std::uint32_t id);

  /// The id of the layout that survives more losses. Either id may be 0.
  [[nodiscard]] std::uint32_t stronger(std::uint32_t a, std::uint32_t b) const;

 private:
  meta::Settings settings_;
  codec::Kernel kernel_;
  std::map<std::uint32_t, Code> codes_;
  std::uint32_t volume_id_;
};

}  // namespace mendfs::fs
