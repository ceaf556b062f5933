// Which viewers have been admitted, and the ticket that each has now. A network node that does not
// know a viewer cannot tell one who resumes from one who was refused, but the file manager can.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>

#include "actors/clock.hpp"
#include "messages/message.hpp"

namespace nadcast {

// The number in a viewer's URLs, bound to their title. None, for a ticket that names no viewer.
enum class ViewerId : uint64_t {};

// Applied to its own result, it gives the number back.
inline ViewerId viewer_of(uint64_t number, TitleId origin) {
  return ViewerId{number == 0 ? 0 : number ^ raw(origin)};
}

class KnownViewers {
 public:
  explicit KnownViewers(const Clock& clock) : clock_(clock) {}

  void on_waiting(ViewerId viewer) { note(viewer, false); }
  void on_admitted(ViewerId viewer) { note(viewer, true); }
  void on_seated(ViewerId viewer, TicketId ticket);
  void on_ended(ViewerId viewer, TicketId ticket);
  // Viewers may have been admitted without our knowing, as by an earlier file manager. For a while,
  // one who is unknown is then believed.
  void expect_strangers();

  bool may_be_returning(ViewerId viewer) const;
  // None unless it is on a stream.
  TicketId ticket_of(ViewerId viewer) const;

 private:
  using Admitted = boost::unordered_flat_map<ViewerId, bool>;

  void note(ViewerId viewer, bool is_admitted);
  std::optional<bool> was_admitted(ViewerId viewer) const;

  const Clock& clock_;
  boost::unordered_flat_map<ViewerId, TicketId> seated_;
  // When `recent_` is full it replaces `older_`, which bounds the memory.
  Admitted recent_;
  Admitted older_;
  Time believe_until_{};
};

}  // namespace nadcast
