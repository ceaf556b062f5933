#include "actors/live/live_host.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <sodium.h>
#include <sys/resource.h>

#include <csignal>
#include <thread>

#include "actors/calls.hpp"
#include "actors/faults/fault_message.hpp"
#include "actors/live/client_door.hpp"
#include "actors/live/host_faults.hpp"
#include "actors/live/host_trace.hpp"
#include "actors/live/http_server.hpp"
#include "actors/live/link_keys.hpp"
#include "actors/live/links.hpp"
#include "actors/live/shard_borrower.hpp"
#include "actors/live/shard_lender.hpp"

namespace nadcast {
namespace {

constexpr Duration kRestartDelay = 1s;

// Video flows between disks and network nodes; all else but faults goes through the file manager.
bool exchange_messages(const Topology& topology, bool has_faults, const NodeConfig& one,
                       const NodeConfig& other) {
  const auto calls = [&](const NodeConfig& from, const NodeConfig& to) {
    if (from.role == NodeRole::kGateway) return to.role == NodeRole::kFileManager || has_faults;
    if (from.role == NodeRole::kFileManager && to.role == NodeRole::kFileManager) return true;
    return topology.cluster_of(from) == topology.cluster_of(to) &&
           (to.role == NodeRole::kFileManager ||
            (from.role == NodeRole::kNetwork && !to.disks.empty()));
  };
  return one.name != other.name && (calls(one, other) || calls(other, one));
}

void prepare_process() {
  Heap::tune_allocator();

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
  constexpr size_t kForLoans = 1;
  const size_t kept = kForPutsAndOurselves + kMaxRefusedConnections +
                      (kDescriptorsPerLink + kForLoans) * config.nodes.size() +
                      (config.multicast.empty() ? 0 : kGroupsPerNetworkNode);
  const auto limit = static_cast<size_t>(::sysconf(_SC_OPEN_MAX));
  if (limit <= kept) {
    throw std::runtime_error(fmt::format(
        "this node needs more than {} descriptors, and ulimit -n allows {}", kept, limit));
  }
  return std::min(config.max_connections, limit - kept);
}

HttpLimits limits_of(const Config& config) {
  HttpLimits limits{.connections = connections_that_fit(config),
                    .client_connections = config.client_connections};
  for (const std::string& proxy : config.trusted_proxies)
    limits.trusted_proxies.push_back(AddressRange::parse(proxy).value());
  return limits;
}

std::optional<Certificate> certificate_of(const Config& config, const NodeConfig& node) {
  if (config.tls_cert.empty()) return std::nullopt;
  const auto log = [&config, &node](const std::string& line, bool is_problem) {
    NodeLog(config).write(node.name, line, is_problem ? LogLevel::kWarning : LogLevel::kInfo);
  };
  return or_throw(Certificate::load(config.tls_cert, config.tls_key, log));
}

size_t sender_count(const Config& config, const NodeConfig& node) {
  if (node.role != NodeRole::kNetwork) return 0;
  return config.sender_threads > 0 ? config.sender_threads
                                   : Senders::count_for(std::thread::hardware_concurrency());
}

class LiveHost {
 public:
  LiveHost(const Config& config, const NodeConfig& self, const std::string& secret,
           Listeners listeners, const RoleFactory& make_role)
      : make_role_(make_role),
        system_(loop_, std::clamp<size_t>(self.disks.size(), 1,
                                          std::max(std::thread::hardware_concurrency(), 1U))),
        links_(
            loop_, config, self, secret, std::move(listeners.control),
            [&config, &self](const std::string& line) {
              NodeLog(config).write(self.name, line, LogLevel::kWarning);
            },
            [this](std::string_view to, Packet packet) { route(to, std::move(packet)); }),
        node_{.config = config,
              .self = self,
              .loop = loop_,
              .system = system_,
              .send = [this](const std::string& to,
                             Packet packet) { return send(to, std::move(packet)); },
              .on_sent = [this](const std::string& actor,
                                auto type) { faults_.on_sent(actor, type); },
              .on_topology = [this](auto topology) { follow(std::move(topology)); },
              .shard_buffer =
                  [this](size_t size) { return lender_ ? lender_->buffer(size) : Buffer(size); },
              .dice = Dice(randombytes_random())},
        faults_(node_, seats_, stop, [this](LiveSeat& seat) { start(seat); }) {
    connect_to_peers();
    if (config.shared_memory) share_memory(secret);
    for (const std::string& name : self.actors()) {
      seats_[name].name = name;
      faults_.set_links_of(seats_[name]);
      start(seats_[name]);
    }
    if (self.serves_http()) {
      LiveActor& only = *seats_.at(self.name).actor;
      const HttpLimits limits = limits_of(config);
      if (limits.connections < config.max_connections) {
        node_.log.write(
            self.name,
            fmt::format("takes {} connections, as ulimit -n leaves no room for max_connections",
                        limits.connections),
            LogLevel::kWarning);
      }
      serve_http(
          loop_, std::move(listeners.http), limits, only.actor(),
          [this, &only](const Exchange& exchange) {
            only.role().on_http(watched_if_wanted(exchange));
          },
          &senders_, certificate_of(config, self));
    } else if (listeners.http) {
      door_.emplace(loop_, std::move(listeners.http), connections_that_fit(config), secret,
                    std::bind_front(&LiveHost::route_to_role, this));
    }
  }

  void run() { loop_.run(); }

 private:
  void connect_to_peers() {
    const Topology& topology = node_.topology;
    for (const NodeConfig& peer : topology.nodes) {
      if (exchange_messages(topology, node_.config.faults, node_.self, peer)) links_.connect(peer);
    }
  }

  void share_memory(const std::string& secret) {
    if (node_.self.role == NodeRole::kNetwork) {
      borrower_.emplace(loop_, loan_socket_of(secret, node_.self),
                        [this](Packet packet) { route(node_.self.name, std::move(packet)); });
    }
    if (node_.self.disks.empty()) return;
    lender_.emplace(loop_, [this, secret](const std::string& name) {
      const NodeConfig* node = node_.topology.find_node(name);
      return node && node->role == NodeRole::kNetwork ? loan_socket_of(secret, *node) : "";
    });
  }

  void follow(std::shared_ptr<const Topology> topology) {
    node_.topology.nodes = topology->nodes;
    links_.follow(std::move(topology));
    connect_to_peers();
  }

  void start(LiveSeat& seat) {
    if (seat.actor || seat.stays_dead) return;
    seat.actor = std::make_unique<LiveActor>(
        node_, seat, make_role_,
        [this, &seat](const std::string& reason) { supervise(seat, reason); });
  }

  Exchange watched_if_wanted(const Exchange& exchange) {
    const bool is_for_trace = exchange->request().target == "/api/trace";
    if (!node_.config.access_log && (!node_.tracer.is_on() || is_for_trace)) return exchange;
    return watched(exchange, [this, began = EventLoop::now()](const RequestOutcome& outcome) {
      const Duration took = EventLoop::now() - began;
      if (node_.config.access_log) node_.log.write_request(node_.self.name, outcome, took);
      node_.tracer.note(TraceKind::kRequest, node_.self.name, [&] { return outcome.event(took); });
    });
  }

  // What is in its mailbox is dropped.
  static void stop(LiveSeat& seat) {
    seat.actor.reset();
    seat.held.clear();
  }

  void supervise(LiveSeat& seat, const std::string& reason) {
    if (std::exchange(seat.last_failure, reason) != reason)
      node_.log.write_failure(seat.name, reason);
    if (node_.self.role != NodeRole::kStorage) std::_Exit(1);
    stop(seat);
    loop_.after(kRestartDelay, [this, &seat] { start(seat); });
  }

  // A gateway also calls its own host, which answers it.
  bool send(const std::string& to, Packet packet) {
    if (is_direct_client(to)) return door_ && door_->send(to, std::move(packet));
    if (lender_ && lender_->lend(to, packet)) return true;
    if (node_.self.role != NodeRole::kGateway ||
        (to != node_.self.name && to != host_of(node_.self)))
      return links_.send(to, std::move(packet));
    loop_.post([this, to, packet = std::move(packet)] { route(to, packet); });
    return true;
  }

  void route(std::string_view to, Packet packet) {
    node_.heap.note(packet);
    to.ends_with(kHostSuffix) ? on_call(packet) : route_to_role(to, std::move(packet));
  }

  void route_to_role(std::string_view to, Packet packet) {
    if (const auto seat = seats_.find(to); seat != seats_.end())
      seat->second.receive(node_, std::move(packet));
  }

  void on_call(const Packet& packet) try {
    capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
    const auto message = reader.getRoot<wire::Envelope>();
    const Caller caller = Caller::of(message);
    if (message.isReadTrace()) {
      Message page;
      trace_.on_call(message.getReadTrace(), page);
      answer(caller, page);
    }
    if (!message.isInjectFault()) return;
    faults_.on_call(message.getInjectFault(), [this, caller](const Result<>& result) {
      Message outcome;
      result ? outcome->setDone() : result.error().write_to(outcome->initRefused());
      if (caller.call != 0) answer(caller, outcome);
    });
  } catch (const kj::Exception&) {
    node_.log.write(node_.self.name, "dropped a malformed call to its host", LogLevel::kWarning);
  }

  void answer(const Caller& caller, Message& message) {
    message->setVersion(wire::PROTOCOL_VERSION);
    message->setFrom(host_of(node_.self));
    message->setTo(caller.name);
    message->setCall(caller.call);
    send(caller.name, {encode(message.builder())});
  }

  const RoleFactory& make_role_;

  EventLoop loop_;
  ActorSystem system_;
  Links links_;
  std::optional<ShardLender> lender_;
  std::optional<ShardBorrower> borrower_;
  Node node_;
  Senders senders_{loop_, system_, sender_count(node_.config, node_.self)};
  HostFaults::LiveSeats seats_;
  HostFaults faults_;
  HostTrace trace_{node_};
  std::optional<ClientDoor> door_;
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
