// nadcast up and down: a whole cluster on this machine.
#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/syscall.h>

#include <csignal>

#include "actors/live/event_loop.hpp"
#include "actors/live/tls.hpp"
#include "cli/client/api.hpp"
#include "cli/launch/cluster_setup.hpp"
#include "cli/launch/fault_socket.hpp"
#include "cli/launch/listener.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "cluster/supervisor.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

// A slow machine may take long over all the nodes, but one that lags so far behind the last to
// join is not coming.
constexpr Duration kWaitForNext = 5s;
constexpr Duration kWaitForAny = 60s;

// A forgotten --config would make new disks beside the old, and look as if every title were lost.
void require_same_disks(const Config& config) {
  std::error_code absent;
  const fs::directory_iterator found(fs::path(config.data) / "disks", absent);
  if (found == fs::directory_iterator()) return;
  for (const NodeConfig& node : config.nodes) {
    if (std::ranges::any_of(node.disks,
                            [](const DiskConfig& disk) { return fs::exists(disk.path); }))
      return;
  }
  throw std::runtime_error(
      fmt::format("{} holds the disks of another configuration, such as {}; give its --config, or "
                  "another --data",
                  config.data, found->path().filename().string()));
}

// A disk, or a node without disks, that is not up.
struct Absentee {
  std::string name;
  std::string node;
  std::string failure;  // Empty unless it has failed.
};

std::vector<Absentee> absentees(const ClusterStatus& status, const Supervisor& supervisor) {
  std::vector<Absentee> absent;
  const auto add = [&](const std::string& name, const std::string& node) {
    const std::string failure = supervisor.runs(node)
                                    ? supervisor.last_failure(node, name)
                                    : name + ", which is started with nadcast node --join";
    absent.push_back({name, node, failure});
  };
  for (const auto& disk : status.disks) {
    if (disk.state != "up") add(disk.name, disk.node);
  }
  for (const auto& node : status.nodes) {
    const bool has_disks =
        std::ranges::count(status.disks, node.name, &ClusterStatus::Disk::node) > 0;
    if (node.state != "up" && !has_disks) add(node.name, node.name);
  }
  return absent;
}

std::vector<std::string> complaints(const ClusterStatus& status, const Supervisor& supervisor) {
  std::vector<std::string> lines;
  for (const auto& [name, node, failure] : absentees(status, supervisor)) {
    lines.push_back("running without " +
                    (!failure.empty() ? failure
                                      : fmt::format("{}, which has not joined; see {}", name,
                                                    supervisor.log_of(node).string())));
  }
  return lines;
}

std::string why_not_ready(const ClusterStatus& status, const Supervisor& supervisor) {
  // A node that dies again and again may happen to be up just now.
  std::string cause = supervisor.last_death();
  std::vector<std::string> names;
  for (const auto& [name, node, failure] : absentees(status, supervisor)) {
    if (cause.empty()) cause = failure;
    names.push_back(name);
  }
  if (cause.empty()) cause = status.problem;
  // Without a file manager, nothing is known of the others.
  const auto is_manager_up = [](const ClusterStatus::Node& node) {
    return node.role == name_of(NodeRole::kFileManager) && node.state == "up";
  };
  if (names.empty() || std::ranges::none_of(status.nodes, is_manager_up)) return cause;
  return fmt::format("{}; these have not joined: {}", cause, fmt::join(names, ", "));
}

// Returns what is wrong with a cluster that serves nevertheless, and throws if it does not.
std::vector<std::string> await_ready(Supervisor& supervisor, const std::string& url) {
  const Time began = EventLoop::now();
  Time last_joined = began;
  size_t most_up = 0;
  while (supervisor.watch_for(10ms)) {
    const Result<HttpReply> reply = perform({.url = url + "/api/status", .timeout = 2s});
    const ClusterStatus status =
        reply ? parse_status(reply->body) : ClusterStatus{"unavailable", reply.error().reason};
    const auto is_up = [](const auto& one) { return one.state == "up"; };
    const size_t now_up =
        std::ranges::count_if(status.nodes, is_up) + std::ranges::count_if(status.disks, is_up);
    if (status.health == "ok") return {};

    const Time now = EventLoop::now();
    if (status.health == "degraded" && now_up == status.nodes.size() + status.disks.size()) {
      // One of several clusters may still be reading its catalog.
      const bool all_serve =
          std::ranges::count(status.clusters, "unavailable", &ClusterStatus::Cluster::health) == 0;
      if (!all_serve && now - began < kWaitForAny) continue;
      if (!status.problem.empty()) return {status.problem};
      if (status.bad_shards > 0) return {};  // Degraded for as long as the rebuild takes.
    }
    if (now_up > most_up) last_joined = now;
    most_up = std::max(most_up, now_up);
    if (now - last_joined < kWaitForNext) continue;
    if (status.health == "degraded") return complaints(status, supervisor);
    if (supervisor.last_death().empty() && now - last_joined < kWaitForAny) continue;
    throw std::runtime_error("the cluster did not start: " + why_not_ready(status, supervisor));
  }
  throw std::runtime_error("stopped before the cluster was ready");
}

void run_cluster(Config& config, std::vector<Listeners> listeners, const std::string& token,
                 const Task& on_ready) {
  const ClusterLock lock(config.data);
  Supervisor supervisor(config, std::move(listeners), token, secret_given(token));
  FaultSocket faults(config, token, supervisor);
  const std::string url = gateway_url(config);
  // The status is also given in the clear, as the certificate may be for another name.
  for (const std::string& line : await_ready(supervisor, "http" + url.substr(url.find(':'))))
    tell(line);
  fmt::print("nadcast is up at {}\n", url);
  std::fflush(stdout);
  on_ready();

  supervisor.announce_restarts(tell);
  while (supervisor.watch_for(faults.serve(), faults.descriptor())) continue;
}

// The child goes on as the supervisor, and speaks for itself until the cluster is ready or has
// failed. This process only waits to give the exit status.
void run_detached(Config& config, std::vector<Listeners> listeners, const std::string& token) {
  Pipe ready = or_throw(Pipe::open());
  const pid_t child = ::fork();
  if (child < 0) throw std::runtime_error(system_error("cannot start the cluster").reason);
  if (child > 0) {
    ready.write_end = FileDescriptor();
    char sign = 0;
    std::_Exit(::read(ready.read_end.get(), &sign, 1) == 1 ? 0 : 1);
  }
  // Not closed by unwinding, but at exit: after the cause of a failure has been told.
  const int signal_ready = ready.write_end.release();
  run_cluster(config, std::move(listeners), token, [&] {
    // Whoever reads our output must not be left waiting for its end.
    ::setsid();
    const fs::path log = fs::path(config.data) / "logs" / "up.txt";
    const FileDescriptor nothing(::open("/dev/null", O_RDWR));
    const FileDescriptor messages(::open(log.c_str(), O_WRONLY | O_CREAT | O_APPEND, 0644));
    ::dup2(nothing.get(), STDIN_FILENO);
    ::dup2(nothing.get(), STDOUT_FILENO);
    ::dup2(messages ? messages.get() : nothing.get(), STDERR_FILENO);
    [[maybe_unused]] const ssize_t ignored = ::write(signal_ready, "+", 1);
  });
}

}  // namespace

void up(const ClusterOptions& options, bool detach) {
  Config config = configure(options);
  // What the caller left open would otherwise stay open for as long as the cluster runs.
  ::closefrom(STDERR_FILENO + 1);

  ClusterLock::require_free(config.data);
  require_same_disks(config);
  if (!config.tls_cert.empty()) or_throw(Certificate::load(config.tls_cert, config.tls_key));
  // Before anything is made, so that a port in use leaves nothing behind.
  std::vector<Listeners> listeners = open_listeners(config, options.port);
  require_encoder_ports(config, first_gateway(config).http.host);
  const std::string token = find_or_make_token();
  or_throw(make_folder(fs::path(config.data) / "logs"));
  mark_if_new(config.data);
  detach ? run_detached(config, std::move(listeners), token)
         : run_cluster(config, std::move(listeners), token, [] {});
}

void down(const ClusterOptions& options) {
  const std::string data = configure(options).data;
  const std::optional<pid_t> supervisor = ClusterLock::holder(data);
  if (supervisor <= 0) throw std::runtime_error(fmt::format("no cluster is running in {}", data));

  const FileDescriptor process(static_cast<int>(::syscall(SYS_pidfd_open, *supervisor, 0)));
  if (!process || ::kill(*supervisor, SIGTERM) != 0) {
    throw std::runtime_error(system_error("cannot stop the cluster").reason);
  }
  ::kill(*supervisor, SIGCONT);
  pollfd ended{process.get(), POLLIN};
  if (::poll(&ended, 1, 60'000) != 1)
    throw std::runtime_error("the cluster has not stopped after a minute");
}

}  // namespace nadcast
