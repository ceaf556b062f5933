// One life of one role on the live host: its CAF actor and its ports.
#pragma once

#include "actors/faults/faulty_device.hpp"
#include "actors/faults/link_filter.hpp"
#include "actors/faults/skewed_clock.hpp"
#include "actors/live/actor_system.hpp"
#include "actors/live/heap.hpp"

namespace nadcast {

class LiveActor;

// What the actors of one node share.
struct Node {
  const Config& config;
  const NodeConfig& self;
  EventLoop& loop;
  ActorSystem& system;
  std::function<bool(const std::string& to, Packet packet)> send;
  std::function<void(const std::string& actor, const std::string& line)> log;
  Heap heap{loop};
  Dice dice;  // For faults.
};

// An actor's place, which its lives take one after another. Faults are set here, and outlast them.
struct LiveSeat {
  // Messages that wait for a frozen actor, as in its sockets' buffers.
  static constexpr size_t kMostHeld = 4096;

  std::string name;
  std::unique_ptr<LiveActor> actor;
  std::optional<Actor> worker;  // Detached, for what blocks.
  std::string last_failure;

  bool stays_dead = false;
  bool frozen = false;
  std::vector<Task> held;
  SkewedClock clock;
  LinkFilter filter;
  size_t delayed = 0;
  DeviceFaults device_faults;
  std::weak_ptr<Device> medium;
  std::weak_ptr<FaultyDevice> device;

  // Runs `job` on the worker, after all that are there, and then `done` on the loop.
  void in_worker(Node& node, Task job, Task done);
};

class LiveActor : public Ports, private Clock {
 public:
  LiveActor(Node& node, LiveSeat& seat, const RoleFactory& make_role,
            std::function<void(const std::string&)> on_failure);
  ~LiveActor() override;

  const Actor& actor() const { return actor_; }
  Role& role() { return *role_; }

  void receive(Packet packet);
  void on_clock_changed() { wake_at(wake_); }

  const std::string& name() const override { return seat_.name; }
  uint32_t process_id() const override;
  Duration process_cpu_time() const override;
  Clock& clock() override { return *this; }
  void log(const std::string& line) override { node_.log(seat_.name, line); }
  uint64_t random_id() override;
  void run_blocking(Task job, Task done) override;
  std::shared_ptr<Device> open_device() override;
  Result<std::shared_ptr<ByteSource>> ingest(Exchange upload,
                                             const IngestOptions& options) override;
  Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& group, Duration delay) override;

 private:
  bool transmit(const std::string& to, wire::Envelope::Which type, Packet packet) override;
  Time now() const override { return seat_.clock.reading_at(EventLoop::now()); }
  void wake_at(Time time) override;

  // For the loop: runs `task` on the actor once it is not frozen, unless this life has ended.
  Task on_actor(Task task) const;

  Node& node_;
  LiveSeat& seat_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();  // Its mailbox can outlast it.
  Actor actor_;
  Time wake_{};
  std::unique_ptr<Role> role_;
};

}  // namespace nadcast
