#include "actors/sim/sim_actor.hpp"

namespace nadcast {
namespace {

constexpr Duration kBlockingJobTime = 50us;

class TappedSink : public ByteSink {
 public:
  TappedSink(Clock& clock, std::function<void(const Bytes&)> see)
      : see_(std::move(see)), timer_(clock) {}

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    std::ranges::for_each(parts, see_);
    timer_.after(kBlockingJobTime, [on_written = std::move(on_written)] { on_written(true); });
  }
  void close() override {}

 private:
  std::function<void(const Bytes&)> see_;
  Timer timer_;
};

}  // namespace

// Each clock starts at a reading of its own, as on machines that booted at different times.
SimHost::SimActor::SimActor(SimHost& host, Incarnation incarnation)
    : Ports(host.tracer_),
      host_(host),
      incarnation_(incarnation),
      seat_(host.seats_[incarnation.seat]),
      clock_offset_(host.random_() % 1'000'000'000'000) {
  run_after(0us,
            [this] { role_ = (seat_.make_client ? seat_.make_client : host_.make_role_)(*this); });
}

void SimHost::SimActor::log(const std::string& line, LogLevel /*level*/) {
  if (host_.log_tap_) host_.log_tap_(name(), line);
}

void SimHost::SimActor::run_blocking(Task job, Task done) {
  jobs_.emplace_back(std::move(job), std::move(done));
  run_after(kBlockingJobTime, [this] {
    if (++jobs_due_ == 1) work();
  });
}

// A job runs at once, and whatever its device has waited is then spent before it counts as done.
void SimHost::SimActor::work() {
  seat_.device_waited = 0us;
  jobs_.front().first();
  if (seat_.device_waited == 0us) return end_job();
  run_after(seat_.device_waited, [this] { end_job(); });
}

void SimHost::SimActor::end_job() {
  const Task done = std::move(jobs_.front().second);
  jobs_.pop_front();
  done();
  if (--jobs_due_ > 0) work();
}

Result<std::unique_ptr<ByteSink>> SimHost::SimActor::multicast(const Endpoint& group,
                                                               Duration /*delay*/) {
  return std::make_unique<TappedSink>(clock(), [&host = host_, group](const Bytes& bytes) {
    if (host.multicast_tap_) host.multicast_tap_(group, bytes);
  });
}

void SimHost::SimActor::wake_at(Time time) {
  wake_ = time;
  const Time due = seat_.clock.host_time_of(time - clock_offset_);
  run_after(std::max(due - host_.now_, 0us), [this] { run_due_timers(); });
}

}  // namespace nadcast
