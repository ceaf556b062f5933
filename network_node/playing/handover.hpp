// Moves a viewer from a copy that has been restriped to its successor, so that the old copy can go
// and the viewer has the new one's redundancy.
//
// The viewer keeps its stream until it has another. It asks for that like a newcomer, so on a full
// cluster it stays where it is.
#pragma once

#include "network_node/reading/manifests.hpp"

namespace nadcast {

class Handover final : private Ticket::Holder {
 public:
  // Gives the ticket of a stream that is no further back than the old one. It may destroy this.
  using OnReady = std::function<void(std::unique_ptr<Ticket>, wire::StreamAdmitted::Reader)>;

  Handover(ReadContext& context, PlayableRef successor, const Window& window, uint64_t viewer,
           OnReady on_ready)
      : context_(context),
        successor_(std::move(successor)),
        window_(window),
        viewer_(viewer),
        on_ready_(std::move(on_ready)) {
    try_later();
  }

  const PlayableRef& successor() const { return successor_; }
  // Frees the slot of an attempt that is under way.
  void try_later();

 private:
  void attempt();
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_refused(const Error& /*error*/) override { try_later(); }
  void on_stream_lost() override { try_later(); }

  ReadContext& context_;
  PlayableRef successor_;
  const Window& window_;
  uint64_t viewer_;
  OnReady on_ready_;
  std::unique_ptr<Ticket> ticket_;
  Duration longest_pause_ = 2s;
  Timer timer_{context_.ports.clock()};
};

}  // namespace nadcast
