// A viewer's claim on a stream, from the request to the file manager until it is given up.
#pragma once

#include <vector>

#include "actors/ports.hpp"
#include "network_node/settings.hpp"
#include "striping/schedule/cycle_time.hpp"
#include "striping/schedule/stream_order.hpp"

namespace nadcast {

class Ticket;

// All of a network node's tickets. Its heartbeats list those that wait and have a digest of the
// rest, which renews their leases and brings to light any message that was lost.
class Tickets {
 public:
  // `file_manager` names whichever is active. `beat` sends it a heartbeat out of turn.
  Tickets(Ports& ports, const std::string& file_manager, Task beat)
      : ports_(ports), file_manager_(file_manager), beat_(std::move(beat)) {}

  // One that no viewer holds any more is ignored, and lapses.
  void on_admitted(wire::StreamAdmitted::Reader admitted);
  void on_refused(wire::StreamRefused::Reader refused);
  void on_lost(TicketId id);

  // Heartbeats list every ticket until the file manager has said that it knows them.
  void list_all(bool is_wanted);
  void report(wire::NetworkReport::Builder report);

 private:
  friend class Ticket;

  struct Entry {
    TicketId id{};
    StreamId stream{};  // None while it waits.
    Ticket* ticket = nullptr;
    uint64_t viewer = 0;
    Time unused_from = Time::max();
  };

  std::vector<Entry>::iterator place_of(TicketId id);
  Entry* find(TicketId id);
  void look_for_unused_at(Time time);
  void look_for_unused();

  Ports& ports_;
  const std::string& file_manager_;
  std::vector<Entry> entries_;  // By id. Every heartbeat reads them all.
  Task beat_;
  bool lists_all_ = true;
  uint64_t reports_ = 0;
  Time last_look_{};
  Timer look_timer_{ports_.clock()};
};

class Ticket {
 public:
  // Any of these may destroy the ticket.
  class Holder {
   public:
    // When the stream is granted, and whenever a jump has been made or refused.
    virtual void on_admitted(wire::StreamAdmitted::Reader admitted, bool is_new) = 0;
    virtual void on_refused(const Error& error) = 0;

    // The file manager no longer knows the stream.
    virtual void on_stream_lost() = 0;
    // The viewer was taken to be returning, and is not. The ticket now waits as a newcomer's.
    virtual void on_never_admitted() {}

   protected:
    ~Holder() = default;
  };

  struct Request {
    TitleId title{};
    Unit first_unit = 0;
    bool returning = false;
    TicketId replaces{};
    std::optional<Demand> demand;
    uint64_t viewer = 0;
    // How far from `first_unit` a stream that the viewer has on another node may be, and be kept.
    Unit reach = 0;
    Unit head_start = 0;  // For the stream to have, if the slack is ample.
    bool switches = false;
  };

  Ticket(Tickets& tickets, Holder& holder, const Request& request);

  // Sends nothing, as when the node dies. See give_up().
  ~Ticket() { tickets_.entries_.erase(tickets_.place_of(id_)); }
  Ticket(const Ticket&) = delete;
  Ticket& operator=(const Ticket&) = delete;

  void hand_to(Holder& holder) { holder_ = &holder; }

  TicketId id() const { return id_; }
  Unit first_unit() const { return request_.first_unit; }
  Duration waited() const { return tickets_.ports_.now() - asked_; }
  bool is_waiting() const { return tickets_.find(id_)->stream == StreamId{}; }

  // Why a viewer whose time has run out was not admitted.
  Error why_unserved(const NetworkSettings& settings) const;

  // Its player has been told that it is admitted. If it does not begin soon, the ticket gives way
  // to viewers who wait.
  void expect_use();
  // Puts that off, but only a few times.
  void expect_use_later();
  bool is_unused() const { return tickets_.find(id_)->unused_from != Time::max(); }
  void on_used() { tickets_.find(id_)->unused_from = Time::max(); }

  void ask_to_jump(const Schedule& schedule, bool lacks_lead = false) const;

  // So that its slot need not wait for the lease to run out.
  void give_up() const;

 private:
  friend class Tickets;

  void send_request();

  Tickets& tickets_;
  Holder* holder_;
  Request request_;
  TicketId id_;
  Time asked_;
  Time admitted_{};
  int times_put_off_ = 0;
  int times_lost_ = 0;
  bool was_sent_ = false;
  std::optional<std::pair<Time, Error>> last_delay_;  // The last that the file manager told of.
};

// On a usual network, admission takes far less.
inline constexpr Duration kAdmissionTime = 250ms;

Error node_is_full();

}  // namespace nadcast
