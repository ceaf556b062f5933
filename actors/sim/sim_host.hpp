// The simulated host: a whole cluster's roles on one thread and on virtual time. The seed decides
// every delay and every random id, so the same seed gives the same run.
#pragma once

#include <deque>
#include <random>
#include <unordered_map>

#include "actors/faults/active_faults.hpp"
#include "actors/faults/skewed_clock.hpp"
#include "actors/ports.hpp"
#include "actors/sim/event_queue.hpp"
#include "actors/sim/memory_device.hpp"
#include "actors/sim/omega_network.hpp"
#include "config/config.hpp"

namespace nadcast {

struct SentMessage {
  Time time;
  const std::string& from;
  const std::string& to;
  wire::Envelope::Which type;
  const Packet& packet;
};

struct HttpResponse {
  HttpResponseHead head;
  std::string body;

  // False if the server cut the connection first. The status is 0 if it had not begun to answer.
  bool complete = false;
};

struct TimedBytes {
  Time time;
  Bytes bytes;
};

class SimHost {
 public:
  // Until a role that has failed starts again.
  static constexpr Duration kRestartDelay = 1s;

  // Starts every node but the `joiners`, which wait for let_join(). `make_role` learns which role
  // is wanted from the ports' name.
  SimHost(Config config, uint64_t seed, RoleFactory make_role,
          const std::vector<std::string>& joiners = {});
  ~SimHost();

  Time now() const { return now_; }
  void after(Duration delay, Task task);
  void run_for(Duration duration);

  // False if `limit` passes first.
  bool run_until(const std::function<bool()>& done, Duration limit);

  // As in a power cut: all but what the actor's device has synced is lost.
  void kill(const std::string& actor) { stop(seat(actor)); }
  void start(const std::string& actor) { start(seat(actor)); }
  // Starts the node, which only those whose map has it can reach.
  void let_join(const std::string& node);
  // A direct client. It reaches only the actors whose URLs it has been told.
  void add_client(const std::string& name, RoleFactory make_role);
  void remove_client(const std::string& name);
  bool is_running(const std::string& actor) { return find(actor) != nullptr; }

  // Not from within a role or a tap. Refuses, with the reason, a fault that does not fit.
  Result<> inject(const Fault& fault);
  const ActiveFaults& faults() const { return faults_; }
  // Sees each fault that had an `after`, just before it strikes.
  void tap_triggers(std::function<void(const Fault&)> see) { trigger_tap_ = std::move(see); }

  Tracer& tracer() { return tracer_; }

  // On the model of the switch, which there is with "link_mb_per_s".
  uint64_t link_conflicts() const;

  // What each read and write of a healthy device takes. At first, nothing.
  void set_access_time(Duration time) { access_time_ = time; }

  // Until the disk is wiped.
  MemoryDevice& device(const std::string& disk) { return *seat(disk).medium; }

  // Sees each message as it is sent, and loses it by returning false.
  void tap(std::function<bool(const SentMessage&)> see) { tap_ = std::move(see); }

  // Sees what would be made into MPEG-TS for a group.
  void tap_multicast(std::function<void(const Endpoint&, const Bytes&)> see) {
    multicast_tap_ = std::move(see);
  }

  // These see each line that a role logs, and what a role that has failed threw.
  using SeeFailure = std::function<void(const std::string& actor, const std::runtime_error& error)>;
  using SeeLine = std::function<void(const std::string& actor, const std::string& line)>;
  void tap_log(SeeLine see) { log_tap_ = std::move(see); }
  void tap_failures(SeeFailure see) { failure_tap_ = std::move(see); }

  // There is no media here to parse, so the body of a put is what ingest would have made of it.
  void request(const std::string& node, HttpRequest request, Bytes body,
               std::function<void(HttpResponse)> on_response, Reception reception = {});
  // The same, with a body of unknown size whose parts come at their times.
  void stream(const std::string& node, HttpRequest request, std::deque<TimedBytes> body,
              std::function<void(HttpResponse)> on_response, Reception reception = {});

 private:
  class SimActor;
  class SimExchange;

  // Messages and requests that wait for a frozen actor, as in its sockets' buffers.
  static constexpr size_t kMostHeld = 4096;

  struct Incarnation {
    uint32_t seat = 0;
    uint32_t number = 0;
  };

  // A task, or else a packet to deliver. One for an actor is dropped if that incarnation has ended.
  struct Event {
    std::optional<Incarnation> on;
    Task task;
    Packet packet;
  };

  // An actor's place, which its incarnations take one after another.
  struct Seat {
    std::string name;
    uint32_t number = 0;
    RoleFactory make_client;  // Only of a direct client.
    std::unique_ptr<SimActor> actor;
    uint32_t incarnations = 0;
    bool stays_dead = false;
    bool is_joiner = false;
    bool awaits_joining = false;
    bool frozen = false;
    bool heard_by_twin = false;
    SkewedClock clock;
    LinkFilter filter;
    OmegaNetwork* network = nullptr;  // Of a disk.
    std::vector<Time> last_arrival;   // Of its messages, at each seat.
    size_t delayed = 0;               // Of its messages, by the filter.
    std::vector<Event> held;          // While it is frozen.

    std::shared_ptr<MemoryDevice> medium;
    std::shared_ptr<FaultyDevice> device;
    Duration device_waited{};  // In the job at hand.
  };

  Seat& seat(const std::string& actor) { return seats_[seat_of_.at(actor)]; }
  Seat& twin() { return seats_[twin_seat_]; }
  SimActor* find(const std::string& actor);
  void stop(Seat& one);
  void start(Seat& one);
  void insert_new_device(Seat& disk);
  void schedule(Time time, Event event);
  void run(Event event);
  bool transmit(uint32_t from, const std::string& to, wire::Envelope::Which type, Packet packet);
  void carry(Seat& sender, Incarnation receiver, Packet packet, bool is_duplicate = false);
  std::optional<Duration> time_to_cross(const Seat& sender, const Seat& receiver,
                                        const Packet& packet);
  Duration link_delay();

  Result<> strike(const Fault& fault, Seat& target);
  void follow_faults();
  void follow_faults(Seat& one);
  void carry_through_filter(Seat& sender, Seat& receiver, const Packet& packet);
  void trigger_faults(const Seat& sender, wire::Envelope::Which type);

  Tracer tracer_{[this] { return now_; }};
  Config config_;
  RoleFactory make_role_;
  std::mt19937_64 random_;
  Dice dice_;  // For faults.
  Time now_{};
  Duration access_time_{};
  EventQueue<Event> events_;
  std::function<bool(const SentMessage&)> tap_;
  std::function<void(const Endpoint&, const Bytes&)> multicast_tap_;
  std::function<void(const Fault&)> trigger_tap_;
  SeeLine log_tap_;
  SeeFailure failure_tap_;
  ActiveFaults faults_;
  std::deque<OmegaNetwork> networks_;
  std::deque<Seat> seats_;  // The nodes', that of the file manager's twin, and then clients'.
  uint32_t twin_seat_ = 0;
  std::unordered_map<std::string, uint32_t> seat_of_;
  bool ending_ = false;
};

}  // namespace nadcast
