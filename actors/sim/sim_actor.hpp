// One incarnation of one role on the simulated host, and its ports.
#pragma once

#include <deque>

#include "actors/sim/sim_host.hpp"

namespace nadcast {

class SimHost::SimActor : public Ports, private Clock {
 public:
  SimActor(SimHost& host, Incarnation incarnation);

  // Drops the task if this incarnation has ended by then.
  void run_after(Duration delay, Task task) {
    host_.schedule(host_.now_ + delay, {incarnation_, std::move(task)});
  }

  Incarnation incarnation() const { return incarnation_; }
  Role& role() { return *role_; }
  bool knows(const std::string& actor) const {
    return seat_.make_client ? addresses_.contains(actor) : topology_ && topology_->node_of(actor);
  }

  // Its seat's clock has been skewed, so the timers are due at another time of the host.
  void on_clock_changed() {
    if (wake_) wake_at(*wake_);
  }

  const std::string& name() const override { return seat_.name; }
  uint32_t process_id() const override { return 0; }
  Duration process_cpu_time() const override { return 0us; }
  Clock& clock() override { return *this; }
  void log(const std::string& line, LogLevel level) override;
  UnixTime unix_time() const override {
    return UnixTime(std::chrono::floor<std::chrono::seconds>(host_.now_.time_since_epoch()));
  }
  uint64_t random_id() override { return host_.random_() | 1; }
  void use_topology(const std::shared_ptr<const Topology>& topology) override {
    topology_ = topology;
  }
  void reach_at(const std::string& actor, const std::string& url) override {
    if (!url.empty()) addresses_.insert(actor);
  }
  void run_blocking(Task job, Task done) override;
  std::shared_ptr<Device> open_device() override { return seat_.device; }

  Result<std::shared_ptr<ByteSource>> ingest(std::shared_ptr<ByteSource> upload,
                                             const IngestOptions& /*options*/) override {
    return upload;
  }
  Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& group, Duration delay) override;

 private:
  bool transmit(const std::string& to, wire::Envelope::Which type, Packet packet) override {
    return host_.transmit(incarnation_.seat, to, type, std::move(packet));
  }

  Time now() const override { return seat_.clock.reading_at(host_.now_) + clock_offset_; }
  void wake_at(Time time) override;
  void work();
  void end_job();

  SimHost& host_;
  Incarnation incarnation_;
  Seat& seat_;
  Duration clock_offset_;
  std::optional<Time> wake_;
  std::shared_ptr<const Topology> topology_;
  std::set<std::string> addresses_;

  // Here and not in events, so that what they own, such as an open index, dies with this
  // incarnation.
  std::deque<std::pair<Task, Task>> jobs_;
  size_t jobs_due_ = 0;
  std::unique_ptr<Role> role_;
};

}  // namespace nadcast
