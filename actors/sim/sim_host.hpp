// The simulated host: a whole cluster's roles on one thread and on virtual time. The seed decides
// every delay and every random id, so the same seed gives the same run.
#pragma once

#include <random>
#include <unordered_map>

#include "actors/config.hpp"
#include "actors/ports.hpp"
#include "actors/sim/event_queue.hpp"
#include "actors/sim/memory_device.hpp"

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

  // False if the server cut the connection first.
  bool complete = false;
};

class SimHost {
 public:
  // Starts every node. `make_role` learns which role is wanted from the ports' name.
  SimHost(Config config, uint64_t seed, RoleFactory make_role);
  ~SimHost();

  Time now() const { return now_; }
  void after(Duration delay, Task task);
  void run_for(Duration duration);

  // False if `limit` passes first.
  bool run_until(const std::function<bool()>& done, Duration limit);

  // As in a power cut: all but what the actor's device has synced is lost.
  void kill(const std::string& actor);
  void start(const std::string& actor);

  MemoryDevice& device(const std::string& disk) { return *devices_.at(disk); }

  // Sees each message as it is sent, and loses it by returning false.
  void tap(std::function<bool(const SentMessage&)> see) { tap_ = std::move(see); }

  // Sees what would be made into MPEG-TS for a group.
  void tap_multicast(std::function<void(const Endpoint&, const Bytes&)> see) {
    multicast_tap_ = std::move(see);
  }

  // There is no media here to parse, so the body of a put is what ingest would have made of it.
  void request(const std::string& node, HttpRequest request, Bytes body,
               std::function<void(HttpResponse)> on_response);

 private:
  class SimActor;
  class SimExchange;

  // An actor's place, which its lives take one after another.
  struct Seat {
    std::string name;
    std::unique_ptr<SimActor> actor;
    uint32_t lives = 0;
    std::vector<Time> last_arrival;  // Of its messages, at each seat.
  };
  struct Life {
    uint32_t seat = 0;
    uint32_t number = 0;
  };

  // A task, or else a packet to deliver. One for an actor is dropped if that life has ended.
  struct Event {
    std::optional<Life> on;
    Task task;
    Packet packet;
  };

  SimActor* find(const std::string& actor);
  void schedule(Time time, Event event);
  void run(const Event& event);
  bool transmit(uint32_t from, const std::string& to, wire::Envelope::Which type, Packet packet);
  Duration link_delay();

  Config config_;
  RoleFactory make_role_;
  std::mt19937_64 random_;
  Time now_{};
  EventQueue<Event> events_;
  std::function<bool(const SentMessage&)> tap_;
  std::function<void(const Endpoint&, const Bytes&)> multicast_tap_;
  std::map<std::string, std::shared_ptr<MemoryDevice>> devices_;
  std::vector<Seat> seats_;
  std::unordered_map<std::string, uint32_t> seat_of_;
  bool ending_ = false;
};

}  // namespace nadcast
