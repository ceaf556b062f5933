// Admission, as the network nodes see it: a ticket for each viewer, which waits, is put on a
// stream, and lasts while heartbeats vouch for it.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>

#include "filemanager/admission/controller.hpp"
#include "filemanager/admission/inheritance.hpp"
#include "filemanager/admission/known_viewers.hpp"
#include "filemanager/admission/transactions.hpp"
#include "filemanager/circle.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Admission {
 public:
  // There is a circle only in mode `ring`.
  Admission(Ports& ports, const ManagerSettings& settings, const ClusterClock& clock,
            const Roster& roster, const Catalog& catalog, const uint64_t& epoch, Circle* circle);

  // Streams that an earlier file manager admitted are noted, and taken over by open().
  void on_inventory(size_t disk, wire::Inventory::Reader inventory);
  void open(bool has_predecessor);

  void on_request(const std::string& from, wire::RequestStream::Reader request);
  void on_jump(wire::JumpStream::Reader request);
  void on_verdict(size_t disk, wire::Envelope::Reader message);
  void on_disk_report(size_t disk, wire::DiskReport::Reader report);
  void on_title_removed(TitleId title);
  void on_title_revised(const Title& title);
  void on_map_changed();
  // Whether the disk has time for the title's streams, in the place of the member at `position`.
  bool can_take_over_streams(const std::string& disk, const Title& title, uint32_t position);
  void end(TicketId id);
  void refuse(const std::string& to, TicketId id, const Error& error,
              wire::StreamRefused::Kind kind = wire::StreamRefused::Kind::ENDED);

  // Renews the node's tickets, and tells it whatever its report shows that it has missed.
  void on_network_report(const std::string& from, wire::NetworkReport::Reader report);
  // If the report leaves any out.
  void ask_for_tickets(const std::string& from, wire::NetworkReport::Reader report);

  void renew_all();

  // Ends the tickets whose leases have run out.
  void expire();

  // For a gateway that is choosing among clusters and their network nodes.
  void write_prospects(const Title& title, wire::FindTitle::Reader query,
                       wire::Found::Builder found);
  int32_t spare_for(const Title& title);
  uint32_t tickets_of(const std::string& node) const;
  // Whether there is such a ticket, and another node than this one holds it.
  bool is_anothers(TicketId id, const std::string& node) const;
  // Null if there is no such stream.
  const Title* title_of(StreamId id);
  bool is_watched(TitleId title) const;
  // How many streams record, and how many play or scan.
  std::pair<uint32_t, uint32_t> writers_and_readers() const;

  void write_status(wire::Status::Builder status) const;
  void write_overhead(wire::Overhead::Builder overhead) const;

 private:
  struct Ticket {
    std::string node;
    TitleId title{};
    Time renewed;
    StreamId stream{};  // None while it waits. The stream may have reached its end.

    // Keeps an inherited stream going until the node says who is watching.
    bool is_stand_in = false;
    ViewerId viewer{};
    bool is_missing = false;  // From its node's last full list, so that brief ones do not renew it.
    TicketId switches_from{};  // The viewer plays from that until it has taken this one over.
  };

  // Of a network node's tickets.
  struct Holder {
    uint32_t tickets = 0;
    uint64_t digest = 0;
    Time renewed{};
  };

  size_t seated() const { return tickets_.size() - waiting_.viewers(); }
  // A stream to several nodes would take its disks' links several times, or be ordered by each.
  bool binds_streams_to_nodes() const {
    return settings_.link_mb_per_s > 0 || settings_.chooses_sources();
  }
  // The first round of a stream that the disks can hear of in time.
  Round next_round() const;
  // How many more like this title the disks, and the link of that node, could take.
  uint32_t room_for_streams(const Title& title, const std::string& node);
  Result<> check_request(const Title& title, wire::RequestStream::Reader request);
  // For traces: the viewers and tickets of a batch, and why one of them is still waiting.
  TraceLinks links_of(const Batch& batch) const;
  TraceEvent describe_wait(TicketId id, const Batch& batch);
  std::string why_waiting(const Batch& batch);
  void enter(TicketId id, Ticket ticket);
  void renew(const std::string& from, wire::NetworkReport::Ticket::Reader report);
  void note_missing(const std::string& node, wire::NetworkReport::Reader report);
  bool agrees_with(const std::string& node, wire::NetworkReport::Reader report);
  void send_list_tickets(const std::string& node, bool is_wanted);
  bool take_over(TicketId id, TicketId old, wire::RequestStream::Reader request);
  void start(Batch& batch, Proposal proposal);
  void attach_to_stream(TicketId id, Stream& stream);
  void adopt(TicketId id, const std::string& node, uint64_t viewer, Stream& stream);
  void jump(Stream& stream, const Schedule& wanted, bool lacks_lead);
  void announce(StreamId id, bool jump_refused);
  void send_schedule(TicketId id, bool jump_refused);
  void tell_direct_client_of_removal(const std::string& node, TitleId title);
  void dismiss(TicketId id, const Error& error);
  bool knows_refusal_kinds(const std::string& node) const { return level_of(node) >= 1; }
  uint16_t level_of(const std::string& node) const;

  void refuse_unreadable_titles();
  void move_to_new_ring(TitleId title);
  void keep_rounds();
  void on_mid_round();
  void pair_afresh();

  // After whatever else has arrived by now, so that it all shares messages. work_soon() also sends
  // the orders that have gathered, even if nobody is admitted.
  void schedule_soon();
  void work_soon();
  void work();
  void flush();

  Ports& ports_;
  const ManagerSettings& settings_;
  const ClusterClock& clock_;
  const Roster& roster_;
  const Catalog& catalog_;
  Ledgers ledgers_;
  std::unique_ptr<DiskOrders> orders_;
  Streams streams_;
  Transactions transactions_;
  IntervalPlanner planner_;
  Popularity popularity_;
  WaitingRoom waiting_;
  Controller controller_;
  std::deque<TicketId> replaced_;  // The last few, whose requests may yet come, or come again.
  KnownViewers viewers_{ports_.clock()};

  std::optional<Round> opened_;
  Inheritance inheritance_;
  boost::unordered_flat_map<TicketId, Ticket> tickets_;
  std::unordered_map<std::string, Holder> holders_;
  std::vector<std::pair<TicketId, bool>> to_announce_;
  std::map<StreamId, Round> pair_in_;  // Of those that have jumped: a lap later, if they stay put.
  uint64_t viewers_admitted_ = 0;
  bool must_flush_ = false;
  bool was_at_cap_ = false;  // When it last scheduled. A seat may have come free since.
  Timer work_timer_;
  Timer round_timer_;
};

}  // namespace nadcast
