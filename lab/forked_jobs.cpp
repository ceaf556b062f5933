#include "lab/forked_jobs.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <map>

#include "actors/live/posix.hpp"
#include "config/text_file.hpp"

namespace nadcast {
namespace {

struct Child {
  uint64_t index = 0;
  FileDescriptor output;  // In memory. Unlike a pipe, it never fills.
};

[[noreturn]] void run_child(pid_t parent, const Child& self,
                            const std::function<std::string(uint64_t)>& work) noexcept {
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);  // On which a live run takes its cluster down.
  if (::getppid() != parent) ::_exit(1);
  // NOLINTNEXTLINE(bugprone-exception-escape): an exception must not unwind into the parent's code.
  const Bytes text = Bytes::copy_of(work(self.index));
  ::_exit(write_at(self.output, 0, text.span(), "its result") ? 0 : 1);
}

Result<std::string> outcome_of(const Child& child, int status) {
  if (status == 0) return read_text_file(fmt::format("/proc/self/fd/{}", child.output.get()));
  return fail(Cause::UNAVAILABLE,
              WIFEXITED(status)
                  ? fmt::format("the process exited with {}", WEXITSTATUS(status))
                  : fmt::format("the process died: {}", ::strsignal(WTERMSIG(status))));
}

}  // namespace

void run_forked(uint64_t count, uint64_t at_once, const std::function<std::string(uint64_t)>& work,
                const std::function<void(uint64_t, const Result<std::string>&)>& collect) {
  std::signal(SIGCHLD, SIG_DFL);  // Ignored, it would leave no status to wait for.
  const pid_t parent = ::getpid();
  std::map<pid_t, Child> running;
  for (uint64_t next = 0; next < count || !running.empty();) {
    if (next < count && running.size() < at_once) {
      Child child{next++, FileDescriptor(::memfd_create("result", MFD_CLOEXEC))};
      const pid_t id = child.output ? ::fork() : -1;
      if (id < 0) throw std::runtime_error(system_error("cannot start a process").reason);
      if (id == 0) run_child(parent, child, work);
      running.emplace(id, std::move(child));
      continue;
    }
    int status = 0;
    const pid_t id = ::wait(&status);
    if (id < 0 && errno != EINTR)
      throw std::runtime_error(system_error("cannot wait for a process").reason);
    if (const auto ended = running.extract(id))
      collect(ended.mapped().index, outcome_of(ended.mapped(), status));
  }
}

}  // namespace nadcast
