#include "actors/live/client_host.hpp"

#include <fmt/core.h>
#include <sodium.h>

#include "actors/lifetime.hpp"
#include "actors/live/http_server.hpp"
#include "actors/live/packet_socket.hpp"

namespace nadcast {
namespace {

constexpr Duration kCallAgainAfter = 250ms;
constexpr size_t kMaxQueuedBytes = 256 * kKiB;
constexpr size_t kMostPlayerConnections = 256;

class ClientHost : public Ports, private Clock {
 public:
  ClientHost(EventLoop& loop, ClientSetup setup)
      : Ports(no_tracer()), loop_(loop), setup_(std::move(setup)) {
    if (sodium_init() < 0) throw std::runtime_error("cannot initialise libsodium");
    role_ = setup_.make_role(*this);
    const auto if_alive = lifetime_.guard([](const Task& task) { task(); });
    const Actor actor([&loop, if_alive](Task task) {
      loop.post([if_alive, task = std::move(task)] { if_alive(task); });
    });
    stop_listening_ =
        serve_http(loop, std::move(setup_.http), {.connections = kMostPlayerConnections}, actor,
                   [this](const Exchange& exchange) { role_->on_http(exchange); });
  }

  ~ClientHost() override {
    lifetime_.cancel();
    role_.reset();
    stop_listening_();
    for (const auto& [url, link] : links_) {
      if (link.socket) link.socket->close();
    }
  }

  const std::string& name() const override { return setup_.name; }
  uint32_t process_id() const override { return 0; }
  Duration process_cpu_time() const override { return 0us; }
  Clock& clock() override { return *this; }
  void log(const std::string& line, LogLevel level) override {
    if (level != LogLevel::kInfo && setup_.warn) setup_.warn(line);
  }
  uint64_t random_id() override {
    uint64_t id = 0;
    while (id == 0) randombytes_buf(&id, sizeof id);
    return id;
  }

  // A disk pushes a stream unasked, so the connection cannot wait for our first message.
  void reach_at(const std::string& actor, const std::string& url) override {
    url_of_[actor] = url;
    if (links_.try_emplace(url, actor).second) call(url);
  }

  void run_blocking(Task job, Task done) override {
    job();
    loop_.post(lifetime_.guard(std::move(done)));
  }
  std::shared_ptr<Device> open_device() override {
    throw std::logic_error("a direct client has no device");
  }
  Result<std::shared_ptr<ByteSource>> ingest(std::shared_ptr<ByteSource> /*upload*/,
                                             const IngestOptions& /*options*/) override {
    return fail(only_reads());
  }
  Result<std::unique_ptr<ByteSink>> multicast(const Endpoint& /*group*/,
                                              Duration /*delay*/) override {
    return fail(only_reads());
  }

 private:
  struct Link {
    std::string first_actor;
    std::shared_ptr<PacketSocket> socket;
    bool has_failed = false;  // Since it last brought a message.
  };

  static Tracer& no_tracer() {
    static Tracer tracer(EventLoop::now);
    return tracer;
  }
  static Error only_reads() { return {Cause::CONFLICT, "that needs a network node"}; }

  void call(const std::string& url) {
    Link& link = links_.at(url);
    const auto on_packet = [this, &link](const Packet& packet) {
      link.has_failed = false;
      deliver(*role_, *this, packet);
    };
    const auto on_closed = [this, &link, url](const std::string& why) {
      link.socket.reset();
      if (!std::exchange(link.has_failed, true))
        warn(fmt::format("cannot reach {} at {}: {}", link.first_actor, url, why));
      loop_.after(kCallAgainAfter, lifetime_.guard([this, url] { call(url); }));
    };
    link.socket = call_node(loop_, url, setup_.capability, {on_packet, on_closed});
  }

  // Nothing queues for a node that is away, to reach it stale.
  bool transmit(const std::string& to, wire::Envelope::Which /*type*/, Packet packet) override {
    const auto url = url_of_.find(to);
    if (url == url_of_.end()) return false;
    const Link& link = links_.at(url->second);
    if (!link.socket || (link.has_failed && !link.socket->is_open()) ||
        link.socket->queued_bytes() > kMaxQueuedBytes)
      return false;
    link.socket->send(std::move(packet));
    return true;
  }

  Time now() const override { return EventLoop::now(); }
  void wake_at(Time time) override {
    loop_.after(time - now(), lifetime_.guard([this] { run_due_timers(); }));
  }

  EventLoop& loop_;
  ClientSetup setup_;
  Lifetime lifetime_;
  std::map<std::string, std::string> url_of_;  // By actor.
  std::map<std::string, Link> links_;          // By URL.
  std::unique_ptr<Role> role_;
  Task stop_listening_;
};

}  // namespace

std::unique_ptr<Ports> start_client(EventLoop& loop, ClientSetup setup) {
  return std::make_unique<ClientHost>(loop, std::move(setup));
}

}  // namespace nadcast
