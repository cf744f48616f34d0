#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <shared_mutex>
#include <unordered_map>

namespace mendfs::codec {

/// Remembers the latest `capacity` results of a pure function. Any thread may call it.
template <class Key, class Value, class Hash = std::hash<Key>>
class Memo {
 public:
  explicit Memo(std::size_t capacity) : capacity_(capacity) {}

  /// `compute` runs outside the lock, so that a slow miss never delays a hit. Threads that miss on
  /// the same key each compute it, and all get the first one's value.
  template <class Compute>
  Value get(const Key& key, const Compute& compute) {
    {
      const std::shared_lock lock(mutex_);
      if (const auto hit = values_.find(key); hit != values_.end()) return hit->second;
    }
    Value value = compute();
    const std::unique_lock lock(mutex_);
    if (const auto [entry, is_new] = values_.try_emplace(key, value); !is_new) return entry->second;
    oldest_first_.push_back(key);
    if (oldest_first_.size() > capacity_) {
      values_.erase(oldest_first_.front());
      oldest_first_.pop_front();
    }
    return value;
  }

 private:
  const std::size_t capacity_;
  std::shared_mutex mutex_;
  std::unordered_map<Key, Value, Hash> values_;
  std::deque<Key> oldest_first_;
};

}  // namespace mendfs::codec
