#include "cli/launch/cluster_setup.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "cli/user_files.hpp"
#include "cluster/roles.hpp"
#include "config/config_file.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

// In the mode `ring`, puts wait for ten heartbeats after a file manager's restart.
constexpr Duration kLongestHeartbeatOfRing = 1s;

// A cluster whose folder lacks this began with the defaults of the first release, and keeps them.
fs::path ring_mark(const fs::path& data) {
  return data / "began-with-ring";
}

bool is_new(const fs::path& data) {
  std::error_code absent;
  return fs::directory_iterator(data / "disks", absent) == fs::directory_iterator();
}

fs::path lock_file(const fs::path& data) {
  return data / "up.lock";
}

// A file keeps the defaults of the first release, so that it means the same to every node during an
// upgrade.
Config default_cluster(const std::vector<std::string>& assignments, bool may_use_ring) {
  Config config;
  config.faults = true;
  config.direct = true;
  config.standby_managers = 1;
  Config assigned = config;
  or_wrong_call(apply_assignments(assigned, assignments));
  if (may_use_ring && !assigned.chooses_sources() &&
      assigned.heartbeat() <= kLongestHeartbeatOfRing)
    config.coordination = Coordination::kRing;
  return config;
}

}  // namespace

Config checked_config(const ClusterOptions& options, bool may_use_ring) {
  Config config;
  if (options.config_file.empty()) {
    config = default_cluster(options.settings, may_use_ring);
  } else if (options.config_file == kConfigVariable) {
    config =
        or_throw(parse_config_text(environment(kConfigVariable).value_or(""), kConfigVariable));
  } else {
    config = or_throw(load_config(options.config_file));
  }
  or_wrong_call(apply_assignments(config, options.settings));
  for (std::string* file : {&config.tls_cert, &config.tls_key}) {
    if (!file->empty()) *file = fs::absolute(*file).lexically_normal();
  }
  config.add_standbys(config.standby_managers);
  if (const Result<> sound = check_cluster(config); !sound) {
    if (options.config_file.empty()) throw WrongCall(sound.error().reason);
    throw std::runtime_error(fmt::format("{}: {}", options.config_file, sound.error().reason));
  }

  return config;
}

Config configure(const ClusterOptions& options) {
  Config config = checked_config(options);
  if (!options.data.empty()) config.data = options.data;
  const fs::path data =
      absolute(config.data.empty() ? default_data_folder() : fs::path(config.data));
  if (options.config_file.empty() && !is_new(data) && !fs::exists(ring_mark(data)))
    config = checked_config(options, /*may_use_ring=*/false);
  config.data = data.lexically_normal();
  place_disks(config);
  return config;
}

void mark_if_new(const fs::path& data) {
  if (is_new(data)) write_output(ring_mark(data), "");
}

void place_disks(Config& config) {
  for (NodeConfig& node : config.nodes) {
    for (DiskConfig& disk : node.disks) {
      if (disk.path.empty()) disk.path = fs::path(config.data) / "disks" / disk.name;
    }
  }
}

FileDescriptor listen_at(Endpoint& endpoint) {
  FileDescriptor socket = or_throw(listen_on(endpoint));
  endpoint.port = port_of(socket);
  return socket;
}

// Fixed ports go first, or one might be handed out as free.
std::vector<Listeners> open_listeners(Config& config, std::optional<uint16_t> gateway_port) {
  Endpoint& front = first_gateway(config).http;
  if (front.host.empty()) front = {config.listen, kDefaultGatewayPort};
  front.port = gateway_port.value_or(front.port);

  std::vector<Listeners> listeners(config.nodes.size());
  for (const bool fixed : {true, false}) {
    for (size_t i = 0; i < config.nodes.size(); ++i) {
      NodeConfig& node = config.nodes[i];
      if (node.control.host.empty()) node.control.host = "127.0.0.1";
      if (config.wants_http(node) && node.http.host.empty()) node.http.host = config.listen;
      if (!listeners[i].control && (node.control.port != 0) == fixed)
        listeners[i].control = listen_at(node.control);
      if (config.wants_http(node) && !listeners[i].http && (node.http.port != 0) == fixed) {
        listeners[i].http = listen_at(node.http);
      }
    }
  }
  return listeners;
}

std::string gateway_url(const Config& config) {
  Endpoint endpoint = first_gateway(config).http;
  if (endpoint.is_wildcard()) endpoint.host = endpoint.host == "::" ? "::1" : "127.0.0.1";
  return (config.tls_cert.empty() ? "http://" : "https://") + endpoint.text();
}

ClusterLock::ClusterLock(const fs::path& data)
    : file_(::open(lock_file(data).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644)) {
  const flock whole{.l_type = F_WRLCK};
  if (file_ && ::fcntl(file_.get(), F_SETLK, &whole) == 0) return;
  const Error error = system_error("cannot lock " + lock_file(data).string());
  require_free(data);
  throw std::runtime_error(error.reason);
}

std::optional<pid_t> ClusterLock::holder(const fs::path& data) {
  const FileDescriptor file(::open(lock_file(data).c_str(), O_RDONLY | O_CLOEXEC));
  flock whole{.l_type = F_WRLCK};
  if (!file || ::fcntl(file.get(), F_GETLK, &whole) != 0 || whole.l_type == F_UNLCK)
    return std::nullopt;
  return whole.l_pid;
}

void ClusterLock::require_free(const fs::path& data) {
  if (!holder(data)) return;
  throw std::runtime_error(
      fmt::format("a cluster is already running in {}; stop it with nadcast down", data.string()));
}

}  // namespace nadcast
