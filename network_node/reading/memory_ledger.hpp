// What a network node has promised of its memory. Each viewer books the most that its window can
// hold. The viewers of a title share their units, so together they never need more than its size.
#pragma once

#include <map>

#include "messages/message.hpp"

namespace nadcast {

class MemoryLedger {
 public:
  struct Need {
    TitleId title{};
    uint64_t window_bytes = 0;
    uint64_t title_bytes = 0;
  };

  // Holds its share, whether or not that fits, until it is destroyed, which must be before the
  // ledger is.
  class Booking {
   public:
    Booking(MemoryLedger& ledger, const Need& need) : ledger_(ledger), need_(need) {
      ledger_.add(need_);
    }
    ~Booking() { ledger_.remove(need_); }
    Booking(const Booking&) = delete;
    Booking& operator=(const Booking&) = delete;

   private:
    MemoryLedger& ledger_;
    Need need_;
  };

  // 0 is no limit.
  explicit MemoryLedger(uint64_t limit_bytes) : limit_bytes_(limit_bytes) {}

  uint64_t limit_bytes() const { return limit_bytes_; }
  uint64_t booked_bytes() const { return booked_bytes_; }
  bool is_within_limit(uint64_t bytes) const { return limit_bytes_ == 0 || bytes <= limit_bytes_; }
  bool has_room_for(uint64_t bytes) const { return is_within_limit(booked_bytes_ + bytes); }

  // What booking it would add.
  uint64_t cost_of(const Need& need) const {
    const auto found = titles_.find(need.title);
    const Share before = found == titles_.end() ? Share() : found->second;
    const uint64_t after = before.with(need).bytes();
    return after - std::min(after, before.bytes());
  }

 private:
  struct Share {
    uint64_t window_bytes = 0;
    uint64_t title_bytes = 0;

    uint64_t bytes() const { return std::min(window_bytes, title_bytes); }
    Share with(const Need& need) const {
      return {window_bytes + need.window_bytes, need.title_bytes};
    }
  };

  void add(const Need& need) { set(need.title, titles_[need.title].with(need)); }

  void remove(const Need& need) {
    const Share before = titles_[need.title];
    set(need.title, {before.window_bytes - need.window_bytes, before.title_bytes});
  }

  void set(TitleId title, const Share& share) {
    booked_bytes_ -= std::exchange(titles_[title], share).bytes();
    booked_bytes_ += share.bytes();
    if (share.window_bytes == 0) titles_.erase(title);
  }

  uint64_t limit_bytes_;
  uint64_t booked_bytes_ = 0;
  std::map<TitleId, Share> titles_;
};

inline Error out_of_memory(const std::string& node) {
  return {Cause::UNAVAILABLE,
          "the cluster is full: " + node + " has no memory for another viewer (network_memory_mb)"};
}

}  // namespace nadcast
