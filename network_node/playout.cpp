#include "network_node/playout.hpp"

namespace nadcast {

Playout::Playout(Ports& ports, const NetworkSettings& settings, Playback::Make make_playback,
                 std::function<void(wire::NetworkReport::Builder)> report)
    : ports_(ports),
      owners_report_(std::move(report)),
      membership_(ports, settings, settings.map, settings.map.all().cluster,
                  {.report = [this](auto heartbeat) { this->report(heartbeat.initNetwork()); },
                   .on_failover = [this] { on_failover(); }}),
      calls_(ports),
      tickets_(ports, membership_.file_manager(), [this] { membership_.beat(); }),
      context_{ports,
               membership_.clock(),
               DiskWatch(ports, settings),
               UnitPool(ports.clock(), settings.network_cache_mb * kMiB),
               tickets_,
               settings,
               membership_},
      playback_(make_playback(context_, calls_)) {}

void Playout::on_message(wire::Envelope::Reader message, const Bytes& payload) {
  using Type = wire::Envelope;
  switch (message.which()) {
    case Type::SHARD:
      return on_shard(message.getFrom(), message.getShard(), payload);
    case Type::BID:
      context_.disks.on_heard(message.getFrom());
      return context_.dispatcher.on_bid(message.getBid());
    case Type::PONG:
      return context_.disks.on_pong(message.getFrom(), message.getPong(), message.getCall());
    case Type::PULSE:
      membership_.on_message(message);
      calls_.note_round_trip(membership_.file_manager(), membership_.round_trip());
      return;
    case Type::LEASE:
    case Type::MAP:
      return membership_.on_message(message);
    case Type::STREAM_ADMITTED:
      // Its rounds mean nothing without the cluster's time. The next heartbeat brings it again.
      if (membership_.clock().aligned()) tickets_.on_admitted(message.getStreamAdmitted());
      return;
    case Type::STREAM_REFUSED:
      return tickets_.on_refused(message.getStreamRefused());
    case Type::STREAM_LOST:
      return tickets_.on_lost(TicketId{message.getStreamLost()});
    case Type::LIST_TICKETS:
      return tickets_.list_all(message.getListTickets());
    case Type::TITLE_REMOVED:
      return playback_->on_title_removed(TitleId{message.getTitleRemoved()});
    case Type::TITLE_REVISED:
      return playback_->manifests().on_title_revised(TitleId{message.getTitleRevised()});
    case Type::RELEASE_COPY:
      return answer_release(message,
                            playback_->manifests().release(TitleId{message.getReleaseCopy()}));
    case Type::RELEASE_REVISIONS:
      return answer_release(message, playback_->manifests().release_before(
                                         TitleId{message.getReleaseRevisions().getTitle()},
                                         message.getReleaseRevisions().getRevision()));
    default:
      return calls_.on_message(message);
  }
}

void Playout::on_shard(const std::string& disk, wire::Shard::Reader header, const Bytes& bytes) {
  const ClusterTime now = membership_.clock().now();
  context_.disks.on_heard(disk, header.getSlow());
  if (const ClusterTime sent = cluster_time(header.getSentUs()); sent > ClusterTime())
    context_.disks.on_transit(disk, now - std::min(sent, now));
  Window::deliver(context_, header, bytes);
}

void Playout::report(wire::NetworkReport::Builder report) {
  tickets_.report(report);
  playback_->report(report.initMemory());
  report.setScannedBytes(context_.scanned_bytes);
  report.setScanReadBytes(context_.scan_read_bytes);
  report.setLoad(static_cast<uint32_t>(playback_->load()));
  if (owners_report_) owners_report_(report);
}

void Playout::on_failover() {
  tickets_.list_all(true);
  calls_.repeat_to(membership_);
}

void Playout::answer_release(wire::Envelope::Reader call, bool is_free) {
  Caller::of(call).answer(ports_, is_free ? Result<>() : fail(Cause::CONFLICT, "it is being read"));
}

}  // namespace nadcast
