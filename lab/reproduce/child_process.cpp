#include "lab/reproduce/child_process.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <system_error>

#include "actors/live/posix.hpp"
#include "lab/reproduce/files.hpp"

namespace nadcast::reproduce {
namespace {

constexpr int kCannotRun = 127;

[[noreturn]] void throw_errno(const char* what) {
  throw std::system_error(errno, std::generic_category(), what);
}

// Unlike a pipe it never fills, so it can be read after the child has ended.
FileDescriptor memory_file() {
  FileDescriptor file(::memfd_create("output", MFD_CLOEXEC));
  if (!file) throw_errno("cannot make a file for its output");
  return file;
}

std::string content_of(const FileDescriptor& file) {
  return read_whole(fmt::format("/proc/self/fd/{}", file.get()));
}

std::string describe_failure(int status, std::string errors) {
  const std::string end = WIFEXITED(status) ? fmt::format("exit status {}", WEXITSTATUS(status))
                                            : fmt::format("ended by signal {}", WTERMSIG(status));
  errors.erase(errors.find_last_not_of('\n') + 1);
  return errors.empty() ? end : fmt::format("{}: {}", end, errors.substr(errors.rfind('\n') + 1));
}

}  // namespace

std::string output_of_child(const std::filesystem::path& program,
                            std::vector<std::string> arguments) {
  std::string name = program.has_parent_path() ? "nadcast" : program.string();
  std::vector<char*> argv{name.data()};
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);
  const FileDescriptor out = memory_file();
  const FileDescriptor errors = memory_file();

  // Were it ignored, as a parent can arrange, there would be no status to wait for.
  std::signal(SIGCHLD, SIG_DFL);
  const pid_t parent = ::getpid();
  const pid_t child = ::fork();
  if (child < 0) throw_errno("cannot start a process");
  if (child == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::dup2(out.get(), STDOUT_FILENO);
    ::dup2(errors.get(), STDERR_FILENO);
    if (::getppid() == parent) ::execvp(program.c_str(), argv.data());
    ::_exit(kCannotRun);
  }

  int status = 0;
  while (::waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) throw_errno("cannot wait for its process");
  }
  if (WIFEXITED(status) && WEXITSTATUS(status) == kCannotRun && content_of(errors).empty())
    throw std::runtime_error("cannot run " + program.string());
  if (status != 0) throw std::runtime_error(describe_failure(status, content_of(errors)));
  return content_of(out);
}

}  // namespace nadcast::reproduce
