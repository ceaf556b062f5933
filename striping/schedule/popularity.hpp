// How often each title is asked for, learned from the requests. Older ones count for less.
#pragma once

#include <unordered_map>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

class Popularity {
 public:
  explicit Popularity(Duration half_life) : half_life_(half_life) {}

  void note_request(TitleId title, Time now, double count = 1);
  void forget(TitleId title);

  // Too low until requests have been noted for about a half-life.
  double requests_per_second(TitleId title, Time now) const;

  // 1 for the most popular.
  size_t rank_of(TitleId title) const;
  size_t size() const { return ranking_.size(); }
  TitleId at_rank(size_t rank) const { return ranking_[rank - 1]->title; }

  // Each counts for less as it ages.
  double requests(TitleId title, Time now) const;

 private:
  struct Entry {
    double count = 0;
    Time counted{};
    size_t place = 0;
    TitleId title{};
  };

  double count_at(const Entry& entry, Time now) const;

  Duration half_life_;
  std::unordered_map<TitleId, Entry> entries_;

  // All counts decay alike, so only a request changes this order.
  std::vector<Entry*> ranking_;
};

}  // namespace nadcast
