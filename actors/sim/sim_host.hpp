// The simulated host: a whole cluster's roles on one thread and on virtual time. The seed decides
// every delay and every random id, so the same seed gives the same run.
#pragma once

#include <random>

#include "actors/config.hpp"
#include "actors/ports.hpp"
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

  // There is no media here to parse, so the body of a put is what ingest would have made of it.
  void request(const std::string& node, HttpRequest request, Bytes body,
               std::function<void(HttpResponse)> on_response);

 private:
  class SimActor;
  class SimExchange;

  bool transmit(const SentMessage& message);
  Duration link_delay();

  Config config_;
  RoleFactory make_role_;
  std::mt19937_64 random_;
  Time now_{};
  std::multimap<Time, Task> events_;
  std::map<std::pair<std::string, std::string>, Time> last_arrival_;
  std::function<bool(const SentMessage&)> tap_;
  std::map<std::string, std::shared_ptr<MemoryDevice>> devices_;
  std::map<std::string, std::shared_ptr<SimActor>> actors_;
  bool ending_ = false;
};

}  // namespace nadcast
