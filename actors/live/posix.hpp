// File descriptors, listening sockets and system errors.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <utility>

#include "config/config.hpp"
#include "messages/message.hpp"

namespace nadcast {

class FileDescriptor {
 public:
  FileDescriptor() = default;
  explicit FileDescriptor(int fd) : fd_(fd) {}
  FileDescriptor(FileDescriptor&& other) noexcept : fd_(other.release()) {}
  FileDescriptor& operator=(FileDescriptor other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~FileDescriptor() {
    if (fd_ >= 0) ::close(fd_);
  }

  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

struct Pipe {
  FileDescriptor read_end;
  FileDescriptor write_end;

  static Result<Pipe> open();
};

// "`what`: the system's words for the error".
Error system_error(std::string_view what, int number = errno);

// For start-up, where a failure ends the command or the actor.
template <class T>
T or_throw(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().reason);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

bool is_numeric(const std::string& host);

// Blocks. The name's IPv4 address if it has one; empty if it has none at all.
std::string resolve(const std::string& host);

// The address from which this machine would call that host. Nothing is sent.
Result<std::string> own_address_towards(const std::string& host);

// Port 0 picks a free one.
Result<FileDescriptor> listen_on(const Endpoint& endpoint);
uint16_t port_of(const FileDescriptor& socket);

// Refuses to take a file system's last 64 MiB, without which an index could not even record a
// removal. `path` is for the error.
Result<> write_leaving_room(const FileDescriptor& file, uint64_t offset,
                            std::span<const uint8_t> bytes, const std::string& path);

Result<> write_at(const FileDescriptor& file, uint64_t offset, std::span<const uint8_t> bytes,
                  const std::string& path);

// Like mkdir -p, and what it makes survives a power cut.
Result<> make_folder(const std::filesystem::path& path);
Result<> sync_folder(const std::filesystem::path& path);

// The path of the running program.
std::filesystem::path own_program();

// Runs a program from the folder of this one. It gets these descriptors as 0, 1, …, and no others.
Result<pid_t> spawn_companion(const std::string& name, std::vector<std::string> words,
                              const std::vector<int>& descriptors);

// Replaces the file. Throws with the cause.
void write_output(const std::string& path, std::string_view text);

}  // namespace nadcast
