#include "cli/cluster_setup.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "actors/config_file.hpp"
#include "cli/user_files.hpp"
#include "lab/roles.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

fs::path lock_file(const fs::path& data) {
  return data / "up.lock";
}

}  // namespace

Config configure(const ClusterOptions& options) {
  Config config =
      options.config_file.empty() ? Config() : or_throw(load_config(options.config_file));
  if (const Result<> applied = apply_assignments(config, options.settings); !applied)
    throw WrongCall(applied.error().reason);
  if (const Result<> sound = check_cluster(config); !sound) {
    if (options.config_file.empty()) throw WrongCall(sound.error().reason);
    throw std::runtime_error(fmt::format("{}: {}", options.config_file, sound.error().reason));
  }

  if (!options.data.empty()) config.data = options.data;
  const fs::path data =
      absolute(config.data.empty() ? default_data_folder() : fs::path(config.data));
  config.data = data.lexically_normal();
  for (NodeConfig& node : config.nodes) {
    for (DiskConfig& disk : node.disks) {
      if (disk.path.empty()) disk.path = fs::path(config.data) / "disks" / disk.name;
    }
  }
  return config;
}

FileDescriptor listen_at(Endpoint& endpoint) {
  FileDescriptor socket = or_throw(listen_on(endpoint));
  endpoint.port = port_of(socket);
  return socket;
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
