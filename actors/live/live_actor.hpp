// One incarnation of one role on the live host: its CAF actor and its ports.
#pragma once

#include <atomic>
#include <mutex>

#include "actors/faults/faulty_device.hpp"
#include "actors/faults/link_filter.hpp"
#include "actors/faults/skewed_clock.hpp"
#include "actors/lifetime.hpp"
#include "actors/live/actor_system.hpp"
#include "actors/live/heap.hpp"
#include "actors/live/node_log.hpp"
#include "actors/ports.hpp"
#include "config/config.hpp"

namespace nadcast {

class LiveActor;

// What the actors of one node share.
struct Node {
  const Config& config;
  const NodeConfig& self;
  EventLoop& loop;
  ActorSystem& system;
  std::function<bool(const std::string& to, Packet packet)> send;
  // Is told of each message that an actor sends, on the loop.
  std::function<void(const std::string& actor, wire::Envelope::Which type)> on_sent;
  // Is told of each map that an actor takes up, on the loop.
  std::function<void(std::shared_ptr<const Topology>)> on_topology;
  std::function<Buffer(size_t)> shard_buffer;  // For any thread.
  Topology topology = config;  // The latest, with the configuration's sites. Only for the loop.
  NodeLog log{config};
  Tracer tracer{EventLoop::now};
  Heap heap{loop};
  Dice dice;            // For faults.
  std::mutex starting;  // Disks that share a medium must not measure their speed at the same time.
};

// Bounds the packets that wait between the event loop and an actor, as CAF's mailboxes do not.
class Backlog {
 public:
  bool is_full() const { return bytes_ >= 64 * kMiB; }
  void add(const Packet& packet) { bytes_ += weight_of(packet); }
  void remove(const Packet& packet) { bytes_ -= weight_of(packet); }

 private:
  // With the overhead, at most 16,384 fit.
  static size_t weight_of(const Packet& packet) {
    return packet.envelope.size() + packet.payload.size() + 4 * kKiB;
  }

  std::atomic<size_t> bytes_ = 0;
};

// An actor's place, which its incarnations take one after another. Faults are set here, and outlast
// them.
struct LiveSeat {
  std::string name;
  std::unique_ptr<LiveActor> actor;
  std::once_flag worker_spawned;
  std::optional<Actor> worker;  // Detached, for what blocks.
  std::string last_failure;

  // The actor holds this for each turn. The event loop takes it to change what the actor reads: the
  // clock, the devices and their faults, and which incarnation there is. The rest is the loop's
  // own.
  std::mutex turn;

  bool stays_dead = false;
  bool frozen = false;
  std::vector<Task> held;
  SkewedClock clock;
  LinkFilter filter;
  size_t delayed = 0;
  Backlog outgoing;
  DeviceFaults device_faults;
  std::weak_ptr<Device> medium;
  std::weak_ptr<FaultyDevice> device;

  // Runs `job` on the worker, after all that are there, and then `done` on the loop.
  void in_worker(Node& node, Task job, Task done);

  // Through the faults of its links. Only on the loop.
  bool send(Node& node, const std::string& to, wire::Envelope::Which type, Packet packet);
  void receive(Node& node, Packet packet);

  // Runs the task on the loop after the delay. False if too many are being held back already.
  bool hold_back(Node& node, Duration delay, Task task);
};

class LiveActor : public Ports, private Clock {
 public:
  LiveActor(Node& node, LiveSeat& seat, const RoleFactory& make_role,
            std::function<void(const std::string&)> on_failure);
  ~LiveActor() override;

  const Actor& actor() const { return actor_; }
  Role& role() { return *role_; }

  void receive(Packet packet);
  // The caller must hold `seat.turn`.
  void on_clock_changed() { wake_at(wake_); }

  const std::string& name() const override { return seat_.name; }
  uint32_t process_id() const override;
  Duration process_cpu_time() const override;
  uint64_t memory_for_video() const override;
  Clock& clock() override { return *this; }
  void log(const std::string& line, LogLevel level) override {
    node_.log.write(seat_.name, line, level);
  }
  uint64_t random_id() override;
  Buffer shard_buffer(size_t size) override { return node_.shard_buffer(size); }
  void use_topology(const std::shared_ptr<const Topology>& topology) override;
  void run_blocking(Task job, Task done) override;
  std::shared_ptr<Device> open_device() override;
  Result<std::shared_ptr<ByteSource>> ingest(std::shared_ptr<ByteSource> upload,
                                             const IngestOptions& options) override;
  Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& group, Duration delay) override;

 private:
  bool transmit(const std::string& to, wire::Envelope::Which type, Packet packet) override;
  Time now() const override { return seat_.clock.reading_at(EventLoop::now()); }
  void wake_at(Time time) override;

  // Returns a task for the loop, which runs `task` on the actor once that is not frozen, unless
  // this incarnation has ended.
  Task on_actor(Task task);

  Node& node_;
  LiveSeat& seat_;
  // The disks of a storage node run on CAF's scheduler. Any other role has the event loop to
  // itself.
  bool is_on_loop_ = node_.self.disks.size() < 2;
  Lifetime lifetime_;  // Its mailbox can outlast it.
  Backlog incoming_;
  Actor actor_;
  Time wake_{};
  std::unique_ptr<Role> role_;
};

}  // namespace nadcast
