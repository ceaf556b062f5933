// Asks for a stream of another rendition, for a viewer that keeps its own stream meanwhile.
#pragma once

#include "network_node/reading/read_context.hpp"

namespace nadcast {

class SwitchAttempt final : private Ticket::Holder {
 public:
  // A stream is asked for this far past the old one. One that began later would cost the viewer
  // some of its lead, and is not taken.
  static constexpr Duration kLongestWaitForSlot = 1s;

  struct Choice {
    Ticket::Request request;
    Unit lap = 0;
    // A slot that comes too late for one unit is in time for a unit further on. Up to this one, the
    // old stream can bridge the gap.
    Unit furthest_first_unit = 0;
  };

  // There must be some `choices`. They are tried in turn. `on_changed` runs when one is granted,
  // and when the attempt is over. It may destroy this, and the file manager then keeps a granted
  // stream for the viewer's next request.
  SwitchAttempt(ReadContext& context, std::vector<Choice> choices, Task on_changed);

  std::optional<TitleId> granted() const { return granted_; }
  bool is_over() const { return !ticket_; }
  void give_up();

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_refused(const Error& error) override;
  void on_stream_lost() override { give_up(); }
  void on_never_admitted() override { give_up(); }
  void ask_for_next();
  void ask(const Ticket::Request& request);
  void on_late_slot(int64_t rounds, uint32_t room);

  ReadContext& context_;
  std::vector<Choice> choices_;
  size_t tried_ = 0;
  Time began_ = context_.ports.now();
  Task on_changed_;
  std::optional<TitleId> granted_;
  std::unique_ptr<Ticket> ticket_;
  Timer timer_{context_.ports.clock()};
};

}  // namespace nadcast
