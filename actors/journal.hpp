// What has happened lately, for `nadcast events`. Each event also goes to the actor's log.
#pragma once

#include <deque>

#include "actors/ports.hpp"

namespace nadcast {

struct ClusterEvent {
  std::string kind;     // docs/observing.md lists them.
  std::string subject;  // The node, disk or title, if it is about one.
  std::string text;
  bool is_warning = false;
};

class Journal {
 public:
  static constexpr size_t kMostKept = 1000;

  explicit Journal(Ports& ports) : ports_(ports) {}

  void note(ClusterEvent event) {
    ports_.log(event.text, event.is_warning ? LogLevel::kWarning : LogLevel::kInfo);
    if (entries_.size() == kMostKept) entries_.pop_front();
    entries_.emplace_back(ports_.now(), std::move(event));
    ++count_;
  }

  // Those whose number is above `after`. They count from 1.
  void write_to(wire::Events::Builder events, uint64_t after) const {
    const size_t wanted = std::min<size_t>(count_ - std::min(after, count_), entries_.size());
    auto list = events.initList(static_cast<unsigned>(wanted));
    for (unsigned i = 0; i < wanted; ++i) {
      const auto& [time, event] = entries_[entries_.size() - wanted + i];
      list[i].setNumber(count_ - wanted + i + 1);
      list[i].setAgeUs((ports_.now() - time).count());
      list[i].setIsWarning(event.is_warning);
      list[i].setKind(event.kind);
      list[i].setSubject(event.subject);
      list[i].setText(event.text);
    }
  }

 private:
  Ports& ports_;
  std::deque<std::pair<Time, ClusterEvent>> entries_;
  uint64_t count_ = 0;
};

}  // namespace nadcast
