// Asks for a stream of a larger rendition, for a viewer that keeps its own stream meanwhile.
#pragma once

#include "network_node/reading/read_context.hpp"

namespace nadcast {

class StepUp final : private Ticket::Holder {
 public:
  // Gives the title of the first request that was granted, if any was in time. The file manager
  // keeps that stream for the viewer's next request. It may destroy this.
  using OnEnded = std::function<void(std::optional<TitleId>)>;

  // There must be some `requests`. They are tried in turn.
  StepUp(ReadContext& context, std::vector<Ticket::Request> requests, OnEnded on_ended);

 private:
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_refused(const Error& error) override;
  void on_stream_lost() override { give_up(); }
  void on_never_admitted() override { give_up(); }
  void ask();
  void give_up();

  ReadContext& context_;
  std::vector<Ticket::Request> requests_;
  size_t tried_ = 0;
  OnEnded on_ended_;
  std::unique_ptr<Ticket> ticket_;
  Timer timer_{context_.ports.clock()};
};

}  // namespace nadcast
