#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "cli/encoders/ports.hpp"
#include "media/capture/remux.hpp"

namespace nadcast {
namespace {

constexpr Duration kLongestHandshake = 5s;
constexpr Duration kTimeToReadRefusal = 1s;

class RtmpConnection {
 public:
  explicit RtmpConnection(FileDescriptor socket) : socket_(std::move(socket)) {}

  void serve(Feeds& feeds, const std::string& client) {
    RtmpSession session({std::bind_front(&RtmpConnection::read, this),
                         std::bind_front(&RtmpConnection::write, this)});
    const auto [application, key] = session.await_publication();
    const auto input = feeds.open(key.empty() ? application : key, client);
    if (!input) {
      session.refuse(input.error().reason);
      linger();
      throw MediaError("refused: " + input.error().reason);
    }
    deadline_.reset();
    session.accept();
    Remuxer(std::bind_front(&Feeds::Input::write, input->get()), [&](const std::string& loss) {
      note("an encoder at " + client + ": " + loss, /*is_problem=*/true);
    }).carry(session);
  }

 private:
  bool await(short event) const {
    const Duration patience = deadline_ ? *deadline_ - EventLoop::now() : kLongestSilence;
    pollfd wanted{socket_.get(), event, 0};
    return patience > 0us && ::poll(&wanted, 1, static_cast<int>(patience / 1ms)) > 0;
  }

  // A chunk's header is read in several pieces, which must not each be a system call.
  size_t read(std::span<uint8_t> room) {
    if (unread_.empty() && await(POLLIN)) {
      const ssize_t count = ::recv(socket_.get(), buffer_.data(), buffer_.size(), MSG_DONTWAIT);
      unread_ = std::span(buffer_).first(std::max<ssize_t>(count, 0));
    }
    const size_t count = std::min(room.size(), unread_.size());
    std::ranges::copy(std::exchange(unread_, unread_.subspan(count)).first(count), room.begin());
    return count;
  }

  void write(std::span<const uint8_t> bytes) const {
    while (!bytes.empty()) {
      const ssize_t count = await(POLLOUT) ? ::send(socket_.get(), bytes.data(), bytes.size(),
                                                    MSG_DONTWAIT | MSG_NOSIGNAL)
                                           : -1;
      if (count <= 0) throw MediaError("the connection has ended");
      bytes = bytes.subspan(count);
    }
  }

  // Closing with unread bytes would reset the connection, and lose what was last written.
  void linger() {
    ::shutdown(socket_.get(), SHUT_WR);
    deadline_ = EventLoop::now() + kTimeToReadRefusal;
    while (await(POLLIN) &&
           ::recv(socket_.get(), buffer_.data(), buffer_.size(), MSG_DONTWAIT) > 0) {
    }
  }

  FileDescriptor socket_;
  std::optional<Time> deadline_ = EventLoop::now() + kLongestHandshake;
  ByteBuffer buffer_ = ByteBuffer(64 * kKiB);
  std::span<const uint8_t> unread_;
};

}  // namespace

Error serve_rtmp(const Endpoint& endpoint, Feeds& feeds) {
  const Result<FileDescriptor> listener = listen_on(endpoint);
  if (!listener) return listener.error();
  note("takes RTMP at " + endpoint.text());
  for (pollfd wanted{listener->get(), POLLIN, 0}; ::poll(&wanted, 1, -1) >= 0 || errno == EINTR;) {
    sockaddr_storage address{};
    socklen_t size = sizeof address;
    FileDescriptor socket(::accept(listener->get(), reinterpret_cast<sockaddr*>(&address), &size));
    if (!socket) continue;
    const std::string client = host_in(&address);
    start_connection(
        client, [&feeds, client, connection = std::make_shared<RtmpConnection>(std::move(socket))] {
          connection->serve(feeds, client);
        });
  }
  return system_error("cannot wait for encoders");
}

}  // namespace nadcast
