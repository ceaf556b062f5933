#include "striping/schedule/popularity.hpp"

#include <cmath>
#include <numbers>

namespace nadcast {

void Popularity::note_request(TitleId title, Time now, double count) {
  const auto [found, is_new] = entries_.try_emplace(title, Entry{0, now, ranking_.size(), title});
  Entry& entry = found->second;
  if (is_new) ranking_.push_back(&entry);
  entry.count = count_at(entry, now) + count;
  entry.counted = now;
  while (entry.place > 0 && count_at(*ranking_[entry.place - 1], now) < entry.count) {
    Entry& overtaken = *ranking_[entry.place - 1];
    std::swap(ranking_[entry.place], ranking_[overtaken.place]);
    std::swap(entry.place, overtaken.place);
  }
}

void Popularity::forget(TitleId title) {
  const auto entry = entries_.find(title);
  if (entry == entries_.end()) return;
  std::erase(ranking_, &entry->second);
  entries_.erase(entry);
  for (size_t place = 0; place < ranking_.size(); ++place) ranking_[place]->place = place;
}

double Popularity::requests_per_second(TitleId title, Time now) const {
  return requests(title, now) * std::numbers::ln2 / seconds(half_life_);
}

double Popularity::requests(TitleId title, Time now) const {
  const auto entry = entries_.find(title);
  return entry == entries_.end() ? 0 : count_at(entry->second, now);
}

size_t Popularity::rank_of(TitleId title) const {
  const auto entry = entries_.find(title);
  return 1 + (entry == entries_.end() ? ranking_.size() : entry->second.place);
}

double Popularity::count_at(const Entry& entry, Time now) const {
  return entry.count * std::exp2(-seconds(now - entry.counted) / seconds(half_life_));
}

}  // namespace nadcast
