// Events in order of time, and those of one time in order of arrival.
#pragma once

#include <queue>
#include <utility>
#include <vector>

#include "actors/clock.hpp"

namespace nadcast {

template <class Event>
class EventQueue {
 public:
  bool empty() const { return heap_.empty(); }
  Time next_time() const { return heap_.top().time; }

  void push(Time time, Event event) {
    if (free_.empty()) {
      free_.push_back(events_.size());
      events_.emplace_back();
    }
    events_[free_.back()] = std::move(event);
    heap_.push({time, ++pushed_, free_.back()});
    free_.pop_back();
  }

  Event pop() {
    free_.push_back(heap_.top().place);
    heap_.pop();
    return std::exchange(events_[free_.back()], {});
  }

  void clear() { *this = {}; }

 private:
  // The heap moves only these, and the events stay where they are.
  struct Key {
    Time time;
    uint64_t order = 0;
    size_t place = 0;

    bool operator<(const Key& other) const {
      return time != other.time ? time > other.time : order > other.order;
    }
  };

  std::priority_queue<Key> heap_;
  std::vector<Event> events_;
  std::vector<size_t> free_;
  uint64_t pushed_ = 0;
};

}  // namespace nadcast
