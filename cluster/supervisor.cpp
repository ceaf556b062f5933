#include "cluster/supervisor.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include <csignal>
#include <fstream>

#include "actors/live/event_loop.hpp"
#include "actors/live/live_host.hpp"
#include "actors/live/node_log.hpp"
#include "cluster/node_environment.hpp"
#include "config/config_file.hpp"

namespace nadcast {
namespace {

constexpr Duration kFirstRestartDelay = 100ms;
constexpr Duration kLongestRestartDelay = 5s;

// A node that ran this long was not failing to start.
constexpr Duration kStableAfter = 3s;

sigset_t watched_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  for (const int signal : {SIGCHLD, SIGTERM, SIGINT}) ::sigaddset(&signals, signal);
  // Under nohup it is ignored, but would still be waited for if it were blocked.
  struct sigaction on_hang_up{};
  ::sigaction(SIGHUP, nullptr, &on_hang_up);
  if (on_hang_up.sa_handler != SIG_IGN) ::sigaddset(&signals, SIGHUP);
  return signals;
}

std::string describe_end(int status) {
  return WIFEXITED(status) ? fmt::format("exited with status {}", WEXITSTATUS(status))
                           : fmt::format("was ended by SIG{}", ::sigabbrev_np(WTERMSIG(status)));
}

}  // namespace

Supervisor::Supervisor(const Config& config, std::vector<Listeners> listeners, std::string token,
                       std::string secret)
    : data_(config.data),
      config_file_(data_ / "running.json"),
      token_(std::move(token)),
      secret_(std::move(secret)) {
  write_output(config_file_, to_json(config));
  ::setenv(kInheritedSocketsVariable, "1", 1);
  const sigset_t signals = watched_signals();
  ::sigprocmask(SIG_BLOCK, &signals, nullptr);
  signals_ = FileDescriptor(::signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC));
  std::signal(SIGCHLD, SIG_DFL);

  for (size_t i = 0; i < listeners.size(); ++i) {
    const std::string& name = config.nodes[i].name;
    const std::streamoff logged = std::ifstream(log_of(name), std::ios::ate).tellg();
    start(children_.emplace_back(name, std::move(listeners[i]), std::max<std::streamoff>(logged, 0),
                                 config.nodes[i].serves_http()));
  }
}

// Nodes have no orderly shutdown, and only SIGKILL also ends one that has been stopped.
Supervisor::~Supervisor() {
  std::erase_if(children_, [](const Child& child) { return child.id == 0; });
  for (const Child& child : children_) ::kill(child.id, SIGKILL);
  for (const Child& child : children_) ::waitpid(child.id, nullptr, 0);
}

bool Supervisor::watch_for(Duration duration, int wake_for) {
  for (const Child& child : children_) {
    if (child.awaits_restart())
      duration = std::clamp(child.restart_at - EventLoop::now(), 0us, duration);
  }
  const timespec timeout{duration / 1s, duration % 1s / 1ns};
  std::array<pollfd, 2> watched{{{signals_.get(), POLLIN}, {wake_for, POLLIN}}};
  ::ppoll(watched.data(), watched.size(), &timeout, nullptr);
  for (signalfd_siginfo signal{}; ::read(signals_.get(), &signal, sizeof signal) > 0;) {
    if (signal.ssi_signo != SIGCHLD) return false;
  }
  reap();
  for (Child& child : children_) {
    if (child.awaits_restart() && child.restart_at <= EventLoop::now()) start(child);
  }
  return true;
}

void Supervisor::kill(const std::string& node) {
  Child& child = *std::ranges::find(children_, node, &Child::name);
  child.stays_dead = true;
  if (child.id == 0) return;
  ::kill(child.id, SIGKILL);
  ::waitpid(std::exchange(child.id, 0), nullptr, 0);
}

void Supervisor::revive(const std::string& node) {
  Child& child = *std::ranges::find(children_, node, &Child::name);
  child.stays_dead = false;
  if (child.id == 0) start(child);
}

void Supervisor::set_frozen(const std::string& node, bool frozen) {
  const Child& child = *std::ranges::find(children_, node, &Child::name);
  if (child.id != 0) ::kill(child.id, frozen ? SIGSTOP : SIGCONT);
}

std::string Supervisor::last_failure(const std::string& node, const std::string& actor) const {
  std::ifstream log(log_of(node));
  log.seekg(std::ranges::find(children_, node, &Child::name)->log_start);
  std::string failure;
  for (std::string line; std::getline(log, line);) {
    if (const auto reason = NodeLog::failure_in(line, actor)) failure = actor + ": " + *reason;
  }
  return failure;
}

std::string Supervisor::last_death() const {
  if (last_to_die_.empty()) return "";
  const std::string failure = last_failure(last_to_die_, last_to_die_);
  return !failure.empty()
             ? failure
             : fmt::format("{} {}; see {}", last_to_die_, describe_end(last_exit_status_),
                           log_of(last_to_die_).string());
}

void Supervisor::start(Child& child) {
  const pid_t parent = ::getpid();
  const pid_t id = ::fork();
  if (id == 0) become(child, parent);
  child.id = std::max(id, 0);
  child.started = EventLoop::now();
  child.restart_at = child.started + kLongestRestartDelay;  // Counts only if the fork failed.
}

void Supervisor::become(const Child& child, pid_t parent) const {
  // No node outlives its supervisor, and Ctrl-C reaches the supervisor alone.
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (::getppid() != parent) ::_exit(1);
  ::setpgid(0, 0);
  const sigset_t signals = watched_signals();
  ::sigprocmask(SIG_UNBLOCK, &signals, nullptr);

  const int log =
      ::open(log_of(child.name).c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
  ::dup2(::open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  ::dup2(log, STDOUT_FILENO);
  ::dup2(log, STDERR_FILENO);
  // By way of higher numbers, in case either socket has the number that the other is to get.
  const int control =
      ::fcntl(child.listeners.control.get(), F_DUPFD_CLOEXEC, kInheritedHttpSocket + 1);
  const int http = ::fcntl(child.listeners.http.get(), F_DUPFD_CLOEXEC, kInheritedHttpSocket + 1);
  ::dup2(control, kInheritedControlSocket);
  if (child.listeners.http) ::dup2(http, kInheritedHttpSocket);
  ::closefrom(kInheritedHttpSocket + 1);  // The lab's connections, which Asio leaves inheritable.

  ::setenv(kSecretVariable, secret_.c_str(), 1);
  child.needs_token ? ::setenv(kTokenVariable, token_.c_str(), 1) : ::unsetenv(kTokenVariable);
  ::execl(program_.c_str(), "nadcast", "node", child.name.c_str(), "--config", config_file_.c_str(),
          nullptr);
  fmt::print(stderr, "nadcast: {}\n",
             system_error(fmt::format("{}: cannot run {}", child.name, program_.string())).reason);
  ::_exit(1);
}

void Supervisor::reap() {
  int status = 0;
  for (pid_t id = 0; (id = ::waitpid(-1, &status, WNOHANG)) > 0;) {
    const auto child = std::ranges::find(children_, id, &Child::id);
    if (child == children_.end()) continue;
    const Time now = EventLoop::now();
    if (now - child->started > kStableAfter) child->restart_delay = 0us;
    if (child->restart_delay == 0us && tell_) {
      tell_(fmt::format("{} {}; restarting it (see {})", child->name, describe_end(status),
                        log_of(child->name).string()));
    }
    child->restart_delay =
        std::clamp(2 * child->restart_delay, kFirstRestartDelay, kLongestRestartDelay);
    child->restart_at = now + child->restart_delay;
    child->id = 0;
    last_to_die_ = child->name;
    last_exit_status_ = status;
  }
}

}  // namespace nadcast
