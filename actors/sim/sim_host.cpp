#include "actors/sim/sim_host.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kDefaultCapacity = uint64_t{1} << 40;
constexpr Duration kBlockingJobTime = 50us;
constexpr Duration kRestartDelay = 1s;

}  // namespace

// One life of one role, and its ports.
class SimHost::SimActor : public Ports,
                          private Clock,
                          public std::enable_shared_from_this<SimActor> {
 public:
  // Each clock starts at a reading of its own, as on machines that booted at different times.
  SimActor(SimHost& host, std::string name)
      : host_(host), name_(std::move(name)), clock_offset_(host.random_() % 1'000'000'000'000) {}

  void start() {
    run_after(0us, [this] { role_ = host_.make_role_(*this); });
  }

  // Drops the task if this life has ended by then.
  void run_after(Duration delay, Task task) {
    host_.after(delay, [weak = weak_from_this(), task = std::move(task)] {
      if (const auto self = weak.lock()) self->run_supervised(task);
    });
  }

  Role& role() { return *role_; }

  const std::string& name() const override { return name_; }
  uint32_t process_id() const override { return 0; }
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

 private:
  void run_supervised(const Task& task) {
    try {
      task();
    } catch (const std::runtime_error&) {
      host_.kill(name_);
      host_.after(kRestartDelay, [&host = host_, name = name_] { host.start(name); });
    }
  }

  bool transmit(const std::string& to, wire::Envelope::Which type, Packet packet) override {
    return host_.transmit({host_.now_, name_, to, type, packet});
  }

  Time now() const override { return host_.now_ + clock_offset_; }

  void wake_at(Time time) override {
    run_after(std::max(time - now(), 0us), [this] { run_due_timers(); });
  }

  SimHost& host_;
  std::string name_;
  Duration clock_offset_;
  std::unique_ptr<Role> role_;
};

class SimHost::SimExchange : public HttpExchange {
 public:
  SimExchange(SimHost& host, std::weak_ptr<SimActor> server, HttpRequest request, Bytes body,
              std::function<void(HttpResponse)> on_response)
      : host_(host),
        server_(std::move(server)),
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
    if (const auto server = server_.lock()) server->run_after(host_.link_delay(), std::move(task));
  }

  void end() {
    if (!on_response_) return;
    host_.after(host_.link_delay(), [on_response = std::exchange(on_response_, nullptr),
                                     response = std::move(response_)] { on_response(response); });
  }

  SimHost& host_;
  std::weak_ptr<SimActor> server_;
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
    for (const std::string& actor : node.actors()) start(actor);
  }
}

SimHost::~SimHost() {
  ending_ = true;
  events_.clear();
  actors_.clear();
}

void SimHost::after(Duration delay, Task task) {
  if (!ending_) events_.emplace(now_ + delay, std::move(task));
}

void SimHost::run_for(Duration duration) {
  run_until([] { return false; }, duration);
}

bool SimHost::run_until(const std::function<bool()>& done, Duration limit) {
  const Time end = now_ + limit;
  while (!done()) {
    if (events_.empty() || events_.begin()->first > end) {
      now_ = end;
      return false;
    }
    const auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
  }
  return true;
}

void SimHost::kill(const std::string& actor) {
  actors_.erase(actor);
  if (devices_.contains(actor)) device(actor).lose_unsynced_writes();
}

void SimHost::start(const std::string& actor) {
  if (actors_.contains(actor)) return;
  (actors_[actor] = std::make_shared<SimActor>(*this, actor))->start();
}

void SimHost::request(const std::string& node, HttpRequest request, Bytes body,
                      std::function<void(HttpResponse)> on_response) {
  request.body_size = body.size();
  const auto found = actors_.find(node);
  const auto server = found == actors_.end() ? nullptr : found->second;
  const Exchange exchange = std::make_shared<SimExchange>(*this, server, std::move(request),
                                                          std::move(body), std::move(on_response));
  if (!server) return;
  server->run_after(link_delay(), [&actor = *server, exchange] { actor.role().on_http(exchange); });
}

bool SimHost::transmit(const SentMessage& message) {
  const auto found = actors_.find(message.to);
  if (found == actors_.end()) return false;
  if (tap_ && !tap_(message)) return true;

  // Like TCP, a link keeps its messages in order.
  Time& arrival = last_arrival_[{message.from, message.to}];
  arrival = std::max(arrival, now_ + link_delay());
  found->second->run_after(arrival - now_, [&actor = *found->second, packet = message.packet] {
    deliver(actor.role(), actor, packet);
  });
  return true;
}

Duration SimHost::link_delay() {
  return 100us + Duration(random_() % 200);
}

}  // namespace nadcast
