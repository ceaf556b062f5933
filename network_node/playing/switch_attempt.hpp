// Asks for a stream of another rendition, for a viewer that keeps its own stream meanwhile.
#pragma once

#include "network_node/reading/read_context.hpp"

namespace nadcast {

class SwitchAttempt final : private Ticket::Holder {
 public:
  // A stream that begins later costs the viewer its lead, and is taken only if there is slack.
  static constexpr Duration kLongestWaitForSlot = 1s;

  // There must be some `requests`. They are tried in turn. `on_changed` runs when one is granted,
  // and when the attempt is over. It may destroy this, and the file manager then keeps a granted
  // stream for the viewer's next request.
  SwitchAttempt(ReadContext& context, std::vector<Ticket::Request> requests, Task on_changed);

  std::optional<TitleId> granted() const { return granted_; }
  bool is_over() const { return !ticket_; }
  void give_up();

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_refused(const Error& error) override;
  void on_stream_lost() override { give_up(); }
  void on_never_admitted() override { give_up(); }
  void ask();

  ReadContext& context_;
  std::vector<Ticket::Request> requests_;
  size_t tried_ = 0;
  Task on_changed_;
  std::optional<TitleId> granted_;
  std::unique_ptr<Ticket> ticket_;
  Timer timer_{context_.ports.clock()};
};

}  // namespace nadcast
