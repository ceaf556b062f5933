#include "actors/live/posix.hpp"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <netdb.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <fstream>

namespace nadcast {

Result<Pipe> Pipe::open() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return fail(system_error("cannot open a pipe"));
  return Pipe{FileDescriptor(ends[0]), FileDescriptor(ends[1])};
}

Error system_error(std::string_view what, int number) {
  return {number == ENOSPC || number == EDQUOT ? Cause::NO_SPACE : Cause::UNAVAILABLE,
          fmt::format("{}: {}", what, std::strerror(number))};
}

bool is_numeric(const std::string& host) {
  in_addr address{};
  return host.find(':') != std::string::npos || ::inet_pton(AF_INET, host.c_str(), &address) == 1;
}

std::string resolve(const std::string& host) {
  for (const int family : {AF_INET, AF_INET6}) {
    const addrinfo hints{.ai_family = family, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    const int error = ::getaddrinfo(host.c_str(), nullptr, &hints, &found);
    if (error == EAI_AGAIN) break;
    if (error != 0) continue;
    std::array<char, NI_MAXHOST> text{};
    ::getnameinfo(found->ai_addr, found->ai_addrlen, text.data(), text.size(), nullptr, 0,
                  NI_NUMERICHOST);
    ::freeaddrinfo(found);
    return text.data();
  }
  return {};
}

Result<std::string> own_address_towards(const std::string& host) {
  const addrinfo hints{.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (::getaddrinfo(resolve(host).c_str(), "1", &hints, &found) != 0)
    return fail(Cause::NOT_FOUND, fmt::format("the host {} has no address", host));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> peer(found, ::freeaddrinfo);
  const FileDescriptor socket(::socket(peer->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sockaddr_storage storage{};
  auto* own = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  if (::connect(socket.get(), peer->ai_addr, peer->ai_addrlen) != 0 ||
      ::getsockname(socket.get(), own, &size) != 0)
    return fail(system_error("cannot reach " + host));
  std::array<char, NI_MAXHOST> text{};
  ::getnameinfo(own, size, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
  return text.data();
}

Result<FileDescriptor> listen_on(const Endpoint& endpoint) {
  const std::string what = fmt::format("cannot listen on {}", endpoint.text());
  const addrinfo hints{.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const std::string port = std::to_string(endpoint.port);
  if (const int error = ::getaddrinfo(endpoint.host.c_str(), port.c_str(), &hints, &found)) {
    return fail(Cause::INVALID, fmt::format("{}: {}", what, ::gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(found, ::freeaddrinfo);
  // Links call a name at its IPv4 address.
  const addrinfo* address = found;
  while (address && address->ai_family != AF_INET) address = address->ai_next;
  if (!address) address = found;

  FileDescriptor socket(
      ::socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  const int on = 1;
  if (!socket || ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      ::bind(socket.get(), address->ai_addr, address->ai_addrlen) != 0 ||
      ::listen(socket.get(), SOMAXCONN) != 0) {
    if (errno != EADDRINUSE) return fail(system_error(what));
    return fail(Cause::CONFLICT, fmt::format("{}: the port is already in use", what));
  }
  return socket;
}

uint16_t port_of(const FileDescriptor& socket) {
  sockaddr_in6 address{};  // IPv4 keeps its port in the same place.
  socklen_t size = sizeof address;
  ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return ntohs(address.sin6_port);
}

Result<> write_leaving_room(const FileDescriptor& file, uint64_t offset,
                            std::span<const uint8_t> bytes, const std::string& path) {
  constexpr uint64_t kRoom = 64 * kMiB;
  struct statvfs space{};
  if (::fstatvfs(file.get(), &space) == 0 && space.f_blocks > 0 &&
      space.f_bavail * space.f_frsize < kRoom + bytes.size()) {
    return fail(Cause::NO_SPACE, fmt::format("the file system that holds {} is full", path));
  }
  return write_at(file, offset, bytes, path);
}

Result<> write_at(const FileDescriptor& file, uint64_t offset, std::span<const uint8_t> bytes,
                  const std::string& path) {
  while (!bytes.empty()) {
    const ssize_t count =
        ::pwrite(file.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return fail(system_error("cannot write " + path));
    bytes = bytes.subspan(count);
    offset += count;
  }
  return {};
}

Result<> make_folder(const std::filesystem::path& path) {
  if (std::error_code ignored; is_directory(path, ignored)) return {};
  const std::filesystem::path parent = absolute(path).parent_path();
  if (Result<> made = make_folder(parent); !made) return made;
  const int error = ::mkdir(path.c_str(), 0777) == 0 ? 0 : errno;
  // Another node may have made it meanwhile.
  if (std::error_code ignored; !is_directory(path, ignored)) {
    return fail(system_error("cannot make the folder " + path.string(), error));
  }
  return sync_folder(parent);
}

Result<> sync_folder(const std::filesystem::path& path) {
  const FileDescriptor folder(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (folder && ::fsync(folder.get()) == 0) return {};
  return fail(system_error("cannot sync " + path.string()));
}

std::filesystem::path own_program() {
  return std::filesystem::read_symlink("/proc/self/exe");
}

Result<pid_t> spawn_companion(const std::string& name, std::vector<std::string> words,
                              const std::vector<int>& descriptors) {
  words.insert(words.begin(), own_program().parent_path() / name);
  std::vector<char*> arguments(words.size() + 1);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });

  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  int number = 0;
  for (const int descriptor : descriptors)
    ::posix_spawn_file_actions_adddup2(&actions, descriptor, number++);
  ::posix_spawn_file_actions_addclosefrom_np(&actions, number);
  pid_t child = 0;
  const int error =
      ::posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) return fail(system_error("cannot run " + words[0], error));
  return child;
}

void write_output(const std::string& path, std::string_view text) {
  if (!(std::ofstream(path) << text << std::flush))
    throw std::runtime_error(system_error("cannot write " + path).reason);
}

}  // namespace nadcast
