// What a viewer keeps of the rendition that it has just left.
//
// The new stream begins where the old one has got to, so the segments before that are left to the
// slack. Where there is too little of it, the old window's segments stand in for them. The old
// stream runs on until it has brought the last of those.
#pragma once

#include <list>

#include "network_node/reading/playable.hpp"
#include "network_node/reading/range_read.hpp"
#include "network_node/reading/read_context.hpp"

namespace nadcast {

class Changeover final : private Window::Listener, private Ticket::Holder {
 public:
  using OnDecided = std::function<void(bool has_own)>;

  struct Side {
    PlayableRef rendition;
    std::shared_ptr<Window> window;
  };

  // `ticket` is that of the stream which `former` follows, if any.
  Changeover(const Side& former, std::unique_ptr<Ticket> ticket, const Side& present);
  ~Changeover() { present_->remove(*this); }

  // Before it is dropped: gives up the stream, and answers those who wait.
  void end();
  void on_round();
  bool is_idle() const { return !ticket_ && !former_->in_use() && waits_.empty(); }
  const std::shared_ptr<Window>& former() const { return former_; }
  bool can_stand_in(ByteRange in_former);
  // Asks for a segment of the present rendition, and tells whether it is there in time, or is sure
  // to come.
  void await(ByteRange in_present, OnDecided on_decided);

 private:
  struct Wait {
    ByteRange range;
    Time until;
    OnDecided on_decided;
  };

  void on_window_changed() override { decide_soon(); }
  void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) override;
  void on_refused(const Error& /*error*/) override { end_stream(); }
  void on_stream_lost() override { end_stream(); }
  void on_never_admitted() override { end_stream(); }
  Unit end_unit();
  void end_stream();
  void decide_soon();
  void decide();

  std::shared_ptr<Window> former_;
  std::unique_ptr<Ticket> ticket_;
  std::shared_ptr<Window> present_;
  PlayableRef former_rendition_;
  PlayableRef present_rendition_;
  Unit end_;  // Of what the old stream is to bring. Read it through end_unit().
  bool has_met_new_stream_ = false;
  std::list<Wait> waits_;  // One for each request under way.
  Timer timer_{present_->context().ports.clock()};
};

}  // namespace nadcast
