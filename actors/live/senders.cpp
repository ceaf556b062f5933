#include "actors/live/senders.hpp"

#include <sys/socket.h>

#include <climits>
#include <ranges>

namespace nadcast {
namespace {

// Takes off `parts` what the socket accepts. False if it has failed.
bool write_some(int socket, std::vector<Bytes>& parts) {
  std::vector<iovec> vectors;
  for (const Bytes& part : parts | std::views::take(IOV_MAX))
    vectors.push_back({const_cast<uint8_t*>(part.data()), part.size()});
  const msghdr message{.msg_iov = vectors.data(), .msg_iovlen = vectors.size()};
  const ssize_t count = ::sendmsg(socket, &message, MSG_NOSIGNAL);
  if (count < 0) return errno == EAGAIN || errno == EINTR;

  auto left = static_cast<size_t>(count);
  for (Bytes& part : parts) {
    const size_t taken = std::min(left, part.size());
    part = part.slice(taken, part.size() - taken);
    left -= taken;
  }
  std::erase_if(parts, [](const Bytes& part) { return part.empty(); });
  return true;
}

}  // namespace

Senders::Senders(EventLoop& loop, ActorSystem& system, size_t count) : loop_(loop) {
  while (senders_.size() < count) senders_.push_back({system.spawn_detached()});
}

void Senders::send(int socket, std::vector<Bytes> parts, OnSent on_sent) {
  Sender& sender = *std::ranges::min_element(senders_, {}, &Sender::jobs);
  ++sender.jobs;
  // The job is emptied on the loop, where all that it owns belongs.
  const auto job =
      std::make_shared<std::pair<std::vector<Bytes>, OnSent>>(std::move(parts), std::move(on_sent));
  sender.actor.run([&loop = loop_, &sender, socket, job] {
    loop.post([&sender, job, is_open = write_some(socket, job->first)] {
      --sender.jobs;
      auto [rest, then] = std::exchange(*job, {});
      then(is_open ? std::optional(std::move(rest)) : std::nullopt);
    });
  });
}

}  // namespace nadcast
