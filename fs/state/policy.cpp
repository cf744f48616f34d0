#include "fs/state/policy.h"

#include <sys/stat.h>

#include <map>

namespace mendfs::fs {
namespace {

bool can_have_layout(const meta::Inode& inode) {
  return S_ISREG(inode.mode) || S_ISDIR(inode.mode);
}

bool inherits_layout(const State& state, const meta::Inode& inode) {
  return state.policies.may_be_any() && can_have_layout(inode) &&
         !state.policies.of(inode.id).is_own;
}

void change_policy(State& state, meta::InodeId inode, std::uint32_t layout, bool is_own) {
  const meta::Policy before = state.policies.of(inode);
  const meta::Policy after{layout, is_own, before.pending + (layout != before.layout ? 1 : 0)};
  if (after != before) state.policies.put(inode, after);
}

void take_layout_from_above(State& state, meta::InodeId inode) {
  const std::vector<std::uint32_t> layouts = state.policies.layouts_above(inode);
  if (layouts.empty()) return;
  std::uint32_t strongest = layouts.front();
  for (const std::uint32_t layout : layouts) strongest = state.layouts.stronger(strongest, layout);
  change_policy(state, inode, strongest, false);
}

/// Raises `layouts` to what files that share the bytes want. `indices` select extents of one run.
void raise_for_sharers(const State& state, std::span<const meta::Extent> extents,
                       const std::vector<std::size_t>& indices,
                       std::vector<std::uint32_t>& layouts) {
  meta::Extent span = extents[indices.front()];
  std::uint64_t end = 0;
  for (const std::size_t i : indices) {
    span.skip = std::min(span.skip, extents[i].skip);
    end = std::max(end, extents[i].skip + extents[i].length);
  }
  span.length = end - span.skip;

  for (const meta::Extent& sharer : state.extents.referring_to(span, true)) {
    const std::uint32_t layout = wanted_layout(state, sharer.inode);
    for (const std::size_t i : indices) {
      if (layouts[i] != layout && sharer.skip < extents[i].skip + extents[i].length &&
          extents[i].skip < sharer.skip + sharer.length) {
        layouts[i] = state.layouts.stronger(layouts[i], layout);
      }
    }
  }
}

}  // namespace

std::uint32_t wanted_layout(const State& state, meta::InodeId inode) {
  const std::uint32_t layout = state.policies.of(inode).layout;
  return layout != 0 ? layout : state.layouts.volume_id();
}

const Code& wanted_code(const State& state, meta::InodeId inode) {
  return state.layouts.at(wanted_layout(state, inode));
}

std::vector<std::uint32_t> wanted_layouts(const State& state,
                                          std::span<const meta::Extent> extents) {
  std::vector<std::uint32_t> layouts(extents.size(), state.layouts.volume_id());
  if (!state.policies.may_be_any()) return layouts;

  std::map<std::pair<std::uint64_t, std::uint64_t>, std::vector<std::size_t>> by_run;
  for (std::size_t i = 0; i < extents.size(); ++i) {
    layouts[i] = wanted_layout(state, extents[i].inode);
    by_run[{extents[i].segment, extents[i].run_row}].push_back(i);
  }
  for (const auto& [run, indices] : by_run) {
    if (state.usage.may_be_shared(run.first)) raise_for_sharers(state, extents, indices, layouts);
  }
  return layouts;
}

void inherit_layout(State& state, meta::InodeId directory, const meta::Inode& inode) {
  const std::uint32_t layout = state.policies.of(directory).layout;
  if (layout != 0 && can_have_layout(inode)) state.policies.put(inode.id, {layout});
}

void follow_names(State& state, const meta::Inode& inode) {
  if (inherits_layout(state, inode)) take_layout_from_above(state, inode.id);
}

void follow_new_name(State& state, const meta::Inode& inode, meta::InodeId directory) {
  if (!inherits_layout(state, inode)) return;
  change_policy(state, inode.id,
                state.layouts.stronger(state.policies.of(inode.id).layout,
                                       state.policies.of(directory).layout),
                false);
}

void follow_lost_name(State& state, const meta::Inode& inode, meta::InodeId directory) {
  if (!inherits_layout(state, inode)) return;
  const std::uint32_t layout = state.policies.of(inode.id).layout;
  const meta::Policy left = state.policies.of(directory);
  const bool may_have_come_from_it = left.layout == layout || left.pending != 0;
  if (may_have_come_from_it && !state.policies.has_above(inode.id, layout)) {
    take_layout_from_above(state, inode.id);
  }
}

void set_volume_layout(State& state, std::uint32_t layout) {
  if (layout == state.layouts.volume_id()) return;
  state.recodings.add_all_in(state.layouts.volume_id());
  state.layouts.set_volume_id(layout);
  // Which of a file's directories is the strongest may have changed.
  if (!state.policies.may_be_any()) return;
  for (const meta::InodeId id : state.tree.linked_files()) {
    follow_names(state, state.tree.find(id).value());
  }
}

void set_own_layout(State& state, const meta::Inode& inode, std::uint32_t layout) {
  layout != 0 ? change_policy(state, inode.id, layout, true)
              : take_layout_from_above(state, inode.id);
}

}  // namespace mendfs::fs
