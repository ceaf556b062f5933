// A running stream, as the file manager knows it.
#pragma once

#include <map>
#include <set>

#include "striping/schedule/stream_order.hpp"
#include "striping/title.hpp"

namespace nadcast {

struct Stream {
  struct Viewer {
    std::string node;
    std::optional<Schedule> wanted_jump;
    int unanswered_jumps = 0;
  };

  TitleRef title;
  StreamPlan plan;
  std::map<TicketId, Viewer> viewers;
  std::set<StreamId> followers;

  // How many open transactions count on it to stay as it is.
  int pins = 0;

  // Notes one viewer's wish. Once all have asked in the same round, gives the shortest jump.
  std::optional<Schedule> agree_on_jump(TicketId asker, const Schedule& wanted);

  wire::Status::Stream::Source source() const;
  void write_status(wire::Status::Stream::Builder status, Round now) const;
};

}  // namespace nadcast
