#include "backend/runtime/events.h"

#include <bit>
#include <utility>

namespace mendfs {

void Events::post(Event event) {
  ++counts_.at(std::countr_zero(static_cast<unsigned>(event)));
  const MutexLock lock(mutex_);
  for (const auto& listener : listeners_) listener(event);
}

std::uint64_t Events::count(EventSet events) const {
  std::uint64_t sum = 0;
  for (std::size_t bit = 0; bit < counts_.size(); ++bit) {
    if ((events >> bit & 1) != 0) sum += counts_[bit];
  }
  return sum;
}

EventSet Events::take_new(Counts& seen) const {
  EventSet fresh = 0;
  for (std::size_t bit = 0; bit < counts_.size(); ++bit) {
    const std::uint64_t now = counts_[bit];
    if (std::exchange(seen[bit], now) != now) fresh |= 1U << bit;
  }
  return fresh;
}

std::shared_ptr<void> Events::listen(std::function<void(Event)> listener) {
  MutexLock lock(mutex_);
  const auto place = listeners_.insert(listeners_.end(), std::move(listener));
  lock.unlock();
  return {nullptr, [this, place](void*) {
            const MutexLock leaving(mutex_);
            listeners_.erase(place);
          }};
}

}  // namespace mendfs
