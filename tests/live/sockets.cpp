#include "tests/live/sockets.hpp"

#include <doctest/doctest.h>
#include <netinet/in.h>
#include <poll.h>

#include <boost/asio/io_context.hpp>

namespace nadcast::test {

void run_until(EventLoop& loop, const std::function<bool()>& condition) {
  const Time limit = EventLoop::now() + 60s;
  while (!condition()) {
    if (EventLoop::now() > limit) FAIL("the condition did not come true");
    loop.context().restart();
    loop.context().run_one_for(5ms);
  }
}

uint16_t port_in(const std::string& url) {
  return static_cast<uint16_t>(std::stoi(url.substr(url.find(':', sizeof "http:") + 1)));
}

Client::Client(uint16_t port) : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  REQUIRE(::connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) ==
          0);
}

size_t Client::send(std::string_view bytes) {
  return std::max<ssize_t>(
      ::send(socket_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL), 0);
}

const std::string& Client::read() {
  std::array<char, 64 * kKiB> piece;
  for (ssize_t count = 0;
       (count = ::recv(socket_.get(), piece.data(), piece.size(), MSG_DONTWAIT)) > 0;)
    received_.append(piece.data(), count);
  return received_;
}

bool Client::is_closed() const {
  pollfd state{socket_.get(), POLLRDHUP};
  return ::poll(&state, 1, 0) == 1;
}

}  // namespace nadcast::test
