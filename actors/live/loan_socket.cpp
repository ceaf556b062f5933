#include "actors/live/loan_socket.hpp"

#include <sys/socket.h>
#include <sys/un.h>

#include <array>

namespace nadcast {
namespace {

FileDescriptor new_socket() {
  return FileDescriptor(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

// `call` is bind or connect.
bool call_with_name(decltype(::connect)* call, const FileDescriptor& socket,
                    const std::string& name) {
  sockaddr_un address{.sun_family = AF_UNIX};
  const size_t length = name.copy(address.sun_path + 1, sizeof address.sun_path - 1);
  return call(socket.get(), reinterpret_cast<const sockaddr*>(&address),
              static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + length)) == 0;
}

bool peer_is_our_user(const FileDescriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         peer.uid == ::geteuid();
}

// One byte, with room for one descriptor.
struct DescriptorMessage {
  char byte = 0;
  iovec part{&byte, 1};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr header{.msg_iov = &part,
                .msg_iovlen = 1,
                .msg_control = control.data(),
                .msg_controllen = control.size()};

  cmsghdr& rights() { return *reinterpret_cast<cmsghdr*>(control.data()); }
};

}  // namespace

FileDescriptor listen_for_lenders(const std::string& name) {
  FileDescriptor socket = new_socket();
  if (!call_with_name(::bind, socket, name) || ::listen(socket.get(), SOMAXCONN) != 0) return {};
  return socket;
}

FileDescriptor accept_lender(const FileDescriptor& listener) {
  FileDescriptor socket(::accept4(listener.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!socket || !peer_is_our_user(socket)) return {};
  return socket;
}

FileDescriptor call_borrower(const std::string& name, const FileDescriptor& arena) {
  FileDescriptor socket = new_socket();
  if (!call_with_name(::connect, socket, name) || !peer_is_our_user(socket)) return {};
  DescriptorMessage message;
  message.rights().cmsg_len = CMSG_LEN(sizeof(int));
  message.rights().cmsg_level = SOL_SOCKET;
  message.rights().cmsg_type = SCM_RIGHTS;
  const int descriptor = arena.get();
  std::memcpy(CMSG_DATA(&message.rights()), &descriptor, sizeof descriptor);
  if (::sendmsg(socket.get(), &message.header, MSG_NOSIGNAL) < 0) return {};
  return socket;
}

FileDescriptor receive_arena(const FileDescriptor& socket) {
  DescriptorMessage message;
  errno = 0;
  if (::recvmsg(socket.get(), &message.header, MSG_CMSG_CLOEXEC) <= 0 ||
      message.rights().cmsg_type != SCM_RIGHTS)
    return {};
  int descriptor = -1;
  std::memcpy(&descriptor, CMSG_DATA(&message.rights()), sizeof descriptor);
  return FileDescriptor(descriptor);
}

}  // namespace nadcast
