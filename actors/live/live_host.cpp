#include "actors/live/live_host.hpp"

#include <malloc.h>
#include <sched.h>
#include <sodium.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>

#include "actors/live/file_device.hpp"
#include "actors/live/http_server.hpp"
#include "actors/live/ingest_process.hpp"
#include "actors/live/links.hpp"
#include "actors/live/multicast_process.hpp"

namespace nadcast {
namespace {

constexpr Duration kRestartDelay = 1s;

spdlog::logger make_logger(const std::string& name) {
  spdlog::logger logger(name, std::make_shared<spdlog::sinks::stderr_sink_st>());
  logger.set_pattern("%Y-%m-%d %T.%e %n: %v");
  return logger;
}

// Gives back, once shards have stopped moving, the memory that prepare_process() lets a busy node
// keep.
class HeapTrimmer {
 public:
  explicit HeapTrimmer(EventLoop& loop) : loop_(loop) {}

  void note(const Packet& packet) {
    if (packet.payload.empty()) return;
    if (std::exchange(quiet_periods_, 0) == kPeriodsToWatch) wait();
  }

 private:
  static constexpr Duration kPeriod = 2s;
  static constexpr int kPeriodsToWatch = 60;  // Windows and caches are let go of some time later.

  void wait() {
    loop_.after(kPeriod, [this] {
      if (quiet_periods_++ > 0) ::malloc_trim(0);
      if (quiet_periods_ < kPeriodsToWatch) wait();
    });
  }

  EventLoop& loop_;
  int quiet_periods_ = kPeriodsToWatch;
};

// What the actors of one node share.
struct Node {
  const Config& config;
  const NodeConfig& self;
  EventLoop& loop;
  ActorSystem& system;
  Links& links;
  HeapTrimmer heap{loop};
};

// One life of one role: its actor, the detached actor that blocks for it, and its ports.
class LiveActor : public Ports, private Clock {
 public:
  LiveActor(Node& node, std::string name, const RoleFactory& make_role,
            std::function<void(const std::string&)> on_failure)
      : node_(node),
        name_(std::move(name)),
        logger_(make_logger(name_)),
        actor_(node.system.spawn([this](const Packet& packet) { deliver(*role_, *this, packet); },
                                 std::move(on_failure))) {
    actor_.run([this, &make_role] { role_ = make_role(*this); });
  }

  ~LiveActor() override {
    role_.reset();
    if (worker_) worker_->quit();
  }

  const Actor& actor() const { return actor_; }
  Role& role() { return *role_; }

  const std::string& name() const override { return name_; }
  uint32_t process_id() const override { return ::getpid(); }
  Duration process_cpu_time() const override {
    timespec used{};
    ::clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return used.tv_sec * 1s + used.tv_nsec / 1000 * 1us;
  }

  Clock& clock() override { return *this; }
  void log(const std::string& line) override { logger_.info(line); }

  uint64_t random_id() override {
    uint64_t id = 0;
    while (id == 0) randombytes_buf(&id, sizeof id);
    return id;
  }

  void run_blocking(Task job, Task done) override {
    if (!worker_) worker_ = node_.system.spawn_detached();
    worker_->run(
        [&loop = node_.loop, actor = actor_, job = std::move(job), done = std::move(done)] {
          Task outcome = done;
          try {
            job();
          } catch (...) {
            outcome = [thrown = std::current_exception()] { std::rethrow_exception(thrown); };
          }
          loop.post([actor, outcome = std::move(outcome)] { actor.run(outcome); });
        });
  }

  std::shared_ptr<Device> open_device() override {
    const DiskConfig& disk = *std::ranges::find(node_.self.disks, name_, &DiskConfig::name);
    return or_throw(open_file_device(disk, node_.config.disk_size_mb * kMiB));
  }

  Result<std::shared_ptr<ByteSource>> ingest(Exchange upload, IngestMode mode) override {
    if (mode == IngestMode::kSynthetic) return upload;
    const Config& config = node_.config;
    return start_ingest(
        node_.loop, actor_, *this, std::move(upload),
        {std::filesystem::path(config.data) / "spool", config.max_upload_mb * kMiB, mode});
  }

  Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& group, Duration delay) override {
    return start_multicast(*this, group, node_.config.multicast_ttl, delay);
  }

 private:
  bool transmit(const std::string& to, wire::Envelope::Which /*type*/, Packet packet) override {
    node_.heap.note(packet);
    return node_.links.send(to, std::move(packet));
  }

  Time now() const override { return EventLoop::now(); }

  void wake_at(Time time) override {
    // If this life has ended by then, so has its actor, and the task is dropped.
    node_.loop.after(time - now(),
                     [this, actor = actor_] { actor.run([this] { run_due_timers(); }); });
  }

  Node& node_;
  std::string name_;
  spdlog::logger logger_;
  Actor actor_;
  std::optional<Actor> worker_;
  std::unique_ptr<Role> role_;
};

// Video flows between disks and network nodes; all else goes through the file manager.
bool exchange_messages(const NodeConfig& one, const NodeConfig& other) {
  const auto calls = [](const NodeConfig& from, const NodeConfig& to) {
    return to.role == NodeRole::kFileManager ||
           (from.role == NodeRole::kNetwork && !to.disks.empty());
  };
  return one.name != other.name && (calls(one, other) || calls(other, one));
}

void prepare_process() {
  // Shards are large and short-lived. By default each would be mapped, faulted in and unmapped.
  ::mallopt(M_MMAP_THRESHOLD, 32 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 128 * kMiB);
  ::mallopt(M_ARENA_MAX, 1);

  // A thread that is woken waits its turn, and so finds several messages to handle instead of one.
  const sched_param no_priority{};
  ::sched_setscheduler(0, SCHED_BATCH, &no_priority);

  if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  std::signal(SIGPIPE, SIG_IGN);
  // A container's first process ignores signals that it has no handler for.
  for (const int signal : {SIGTERM, SIGINT}) std::signal(signal, [](int) { std::_Exit(0); });
  if (sodium_init() < 0) throw std::runtime_error("cannot initialise libsodium");
}

// Clients must not take the descriptors that links, puts and multicasts need.
size_t connections_that_fit(const Config& config) {
  constexpr size_t kForPutsAndOurselves = 128;
  const size_t kept = kForPutsAndOurselves + kMaxRefusedConnections +
                      kDescriptorsPerLink * config.nodes.size() +
                      (config.multicast.empty() ? 0 : kGroupsPerNetworkNode);
  const auto limit = static_cast<size_t>(::sysconf(_SC_OPEN_MAX));
  if (limit <= kept) {
    throw std::runtime_error(fmt::format(
        "this node needs more than {} descriptors, and ulimit -n allows {}", kept, limit));
  }
  return std::min(config.max_connections, limit - kept);
}

class LiveHost {
 public:
  LiveHost(const Config& config, const NodeConfig& self, const std::string& secret,
           Listeners listeners, const RoleFactory& make_role)
      : make_role_(make_role),
        logger_(make_logger(self.name)),
        links_(
            loop_, config, self, secret, std::move(listeners.control),
            [this](const std::string& line) { logger_.info(line); },
            [this](std::string_view to, Packet packet) { route(to, std::move(packet)); }),
        node_{config, self, loop_, system_, links_} {
    for (const NodeConfig& peer : config.nodes) {
      if (exchange_messages(self, peer)) links_.connect(peer);
    }
    for (const std::string& name : self.actors()) start(name);
    if (self.serves_http()) {
      LiveActor& only = *actors_.at(self.name);
      const HttpLimits limits{.connections = connections_that_fit(config)};
      if (limits.connections < config.max_connections) {
        logger_.info("takes {} connections, as ulimit -n leaves no room for max_connections",
                     limits.connections);
      }
      serve_http(loop_, std::move(listeners.http), limits, only.actor(),
                 [&only](const Exchange& exchange) { only.role().on_http(exchange); });
    }
  }

  void run() { loop_.run(); }

 private:
  void start(const std::string& name) {
    actors_[name] = std::make_unique<LiveActor>(
        node_, name, make_role_,
        [this, name](const std::string& reason) { supervise(name, reason); });
  }

  void supervise(const std::string& name, const std::string& reason) {
    const bool is_news = std::exchange(last_failure_[name], reason) != reason;
    if (is_news) actors_.at(name)->log(reason);
    if (node_.self.role != NodeRole::kStorage) std::_Exit(1);
    actors_.erase(name);
    loop_.after(kRestartDelay, [this, name] { start(name); });
  }

  void route(std::string_view to, Packet packet) {
    node_.heap.note(packet);
    if (const auto found = actors_.find(to); found != actors_.end()) {
      found->second->actor().send(std::move(packet));
    }
  }

  const RoleFactory& make_role_;
  spdlog::logger logger_;
  EventLoop loop_;
  ActorSystem system_{loop_};
  Links links_;
  Node node_;
  std::map<std::string, std::unique_ptr<LiveActor>, std::less<>> actors_;
  std::map<std::string, std::string> last_failure_;
};

}  // namespace

void run_live_node(const Config& config, const NodeConfig& node, const std::string& secret,
                   Listeners listeners, const RoleFactory& make_role) {
  prepare_process();
  LiveHost host(config, node, secret, std::move(listeners), make_role);
  host.run();
  std::abort();
}

}  // namespace nadcast
