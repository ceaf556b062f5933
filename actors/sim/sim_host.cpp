#include "actors/sim/sim_host.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kDefaultCapacity = uint64_t{1} << 40;
constexpr Duration kBlockingJobTime = 50us;
constexpr Duration kRestartDelay = 1s;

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

// One life of one role, and its ports.
class SimHost::SimActor : public Ports, private Clock {
 public:
  // Each clock starts at a reading of its own, as on machines that booted at different times.
  SimActor(SimHost& host, Life life)
      : host_(host),
        life_(life),
        name_(host.seats_[life.seat].name),
        clock_offset_(host.random_() % 1'000'000'000'000) {
    run_after(0us, [this] { role_ = host_.make_role_(*this); });
  }

  // Drops the task if this life has ended by then.
  void run_after(Duration delay, Task task) {
    host_.schedule(host_.now_ + delay, {life_, std::move(task)});
  }

  Life life() const { return life_; }
  Role& role() { return *role_; }

  const std::string& name() const override { return name_; }
  uint32_t process_id() const override { return 0; }
  Duration process_cpu_time() const override { return 0us; }
  Clock& clock() override { return *this; }
  void log(const std::string& /*line*/) override {}
  uint64_t random_id() override { return host_.random_() | 1; }

  void run_blocking(Task job, Task done) override {
    run_after(kBlockingJobTime, [job = std::move(job), done = std::move(done)] {
      job();
      done();
    });
  }

  std::shared_ptr<Device> open_device() override { return host_.devices_.at(name_); }

  Result<std::shared_ptr<ByteSource>> ingest(Exchange upload, IngestMode /*mode*/) override {
    return upload;
  }

  Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& group, Duration /*delay*/) override {
    return std::make_unique<TappedSink>(clock(), [&host = host_, group](const Bytes& bytes) {
      if (host.multicast_tap_) host.multicast_tap_(group, bytes);
    });
  }

 private:
  bool transmit(const std::string& to, wire::Envelope::Which type, Packet packet) override {
    return host_.transmit(life_.seat, to, type, std::move(packet));
  }

  Time now() const override { return host_.now_ + clock_offset_; }

  void wake_at(Time time) override {
    run_after(std::max(time - now(), 0us), [this] { run_due_timers(); });
  }

  SimHost& host_;
  Life life_;
  std::string name_;
  Duration clock_offset_;
  std::unique_ptr<Role> role_;
};

class SimHost::SimExchange : public HttpExchange {
 public:
  SimExchange(SimHost& host, Life server, HttpRequest request, Bytes body,
              std::function<void(HttpResponse)> on_response)
      : host_(host),
        server_(server),
        request_(std::move(request)),
        body_(std::move(body)),
        on_response_(std::move(on_response)) {}

  ~SimExchange() override { end(); }

  const HttpRequest& request() const override { return request_; }

  void read(std::function<void(Result<Bytes>)> on_piece) override {
    const Bytes piece = body_.slice(0, std::min(body_.size(), 256 * kKiB));
    body_ = body_.slice(piece.size(), body_.size() - piece.size());
    call_back([on_piece = std::move(on_piece), piece] { on_piece(piece); });
  }

  void begin(HttpResponseHead head) override { response_.head = std::move(head); }

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    const bool head_only = request_.method == "HEAD";
    if (head_only) parts.clear();
    for (const Bytes& part : parts) response_.body += part.text();
    response_.complete = head_only || response_.body.size() == response_.head.body_size;
    if (response_.complete) end();
    if (on_written) call_back([on_written = std::move(on_written)] { on_written(true); });
  }

  void on_hang_up(Task /*task*/) override {}  // Simulated clients wait for their answers.

 private:
  void call_back(Task task) {
    host_.schedule(host_.now_ + host_.link_delay(), {server_, std::move(task)});
  }

  void end() {
    if (!on_response_) return;
    host_.after(host_.link_delay(), [on_response = std::exchange(on_response_, nullptr),
                                     response = std::move(response_)] { on_response(response); });
  }

  SimHost& host_;
  Life server_;
  HttpRequest request_;
  Bytes body_;
  std::function<void(HttpResponse)> on_response_;
  HttpResponse response_;
};

SimHost::SimHost(Config config, uint64_t seed, RoleFactory make_role)
    : config_(std::move(config)), make_role_(std::move(make_role)), random_(seed) {
  const uint64_t capacity =
      config_.disk_size_mb == 0 ? kDefaultCapacity : config_.disk_size_mb * kMiB;
  for (const NodeConfig& node : config_.nodes) {
    for (const DiskConfig& disk : node.disks) {
      devices_[disk.name] = std::make_shared<MemoryDevice>(capacity);
    }
    for (const std::string& actor : node.actors()) {
      seat_of_[actor] = count_of(seats_);
      seats_.push_back({actor});
    }
  }
  for (Seat& seat : seats_) {
    seat.last_arrival.resize(seats_.size());
    start(seat.name);
  }
}

SimHost::~SimHost() {
  ending_ = true;
  events_.clear();
  seats_.clear();
}

void SimHost::after(Duration delay, Task task) {
  schedule(now_ + delay, {std::nullopt, std::move(task)});
}

void SimHost::run_for(Duration duration) {
  run_until([] { return false; }, duration);
}

bool SimHost::run_until(const std::function<bool()>& done, Duration limit) {
  const Time end = now_ + limit;
  while (!done()) {
    if (events_.empty() || events_.next_time() > end) {
      now_ = end;
      return false;
    }
    now_ = events_.next_time();
    run(events_.pop());
  }
  return true;
}

void SimHost::kill(const std::string& actor) {
  seats_[seat_of_.at(actor)].actor.reset();
  if (devices_.contains(actor)) device(actor).lose_unsynced_writes();
}

void SimHost::start(const std::string& actor) {
  const uint32_t number = seat_of_.at(actor);
  Seat& seat = seats_[number];
  if (!seat.actor) seat.actor = std::make_unique<SimActor>(*this, Life{number, ++seat.lives});
}

void SimHost::request(const std::string& node, HttpRequest request, Bytes body,
                      std::function<void(HttpResponse)> on_response) {
  request.body_size = body.size();
  SimActor* server = find(node);
  const Exchange exchange =
      std::make_shared<SimExchange>(*this, server ? server->life() : Life(), std::move(request),
                                    std::move(body), std::move(on_response));
  if (server)
    server->run_after(link_delay(), [server, exchange] { server->role().on_http(exchange); });
}

SimHost::SimActor* SimHost::find(const std::string& actor) {
  const auto seat = seat_of_.find(actor);
  return seat == seat_of_.end() ? nullptr : seats_[seat->second].actor.get();
}

void SimHost::schedule(Time time, Event event) {
  if (!ending_) events_.push(time, std::move(event));
}

void SimHost::run(const Event& event) {
  if (!event.on) return event.task();
  const Seat& seat = seats_[event.on->seat];
  if (!seat.actor || seat.lives != event.on->number) return;
  try {
    event.task ? event.task() : deliver(seat.actor->role(), *seat.actor, event.packet);
  } catch (const std::runtime_error&) {
    kill(seat.name);
    after(kRestartDelay, [this, &seat] { start(seat.name); });
  }
}

bool SimHost::transmit(uint32_t from, const std::string& to, wire::Envelope::Which type,
                       Packet packet) {
  const SimActor* receiver = find(to);
  if (!receiver) return false;
  const Life life = receiver->life();
  if (tap_ && !tap_({now_, seats_[from].name, to, type, packet})) return true;

  // Like TCP, a link keeps its messages in order.
  Time& arrival = seats_[from].last_arrival[life.seat];
  arrival = std::max(arrival, now_ + link_delay());
  schedule(arrival, {life, nullptr, std::move(packet)});
  return true;
}

Duration SimHost::link_delay() {
  return 100us + Duration(random_() % 200);
}

}  // namespace nadcast
