#include "actors/live/packet_socket.hpp"

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>
#include <boost/endian/buffers.hpp>
#include <deque>
#include <nlohmann/json.hpp>

#include "actors/live/http_exchange.hpp"
#include "config/authority.hpp"

namespace nadcast {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
namespace http = beast::http;
namespace websocket = beast::websocket;
using asio::ip::tcp;
using boost::system::error_code;
using Socket = asio::basic_stream_socket<tcp, asio::io_context::executor_type>;
using Length = boost::endian::little_uint32_buf_t;

constexpr std::string_view kScheme = "http://";
constexpr std::string_view kPath = "/direct";
constexpr std::string_view kBearer = "Bearer ";
constexpr Duration kTimeToOpen = 5s;
constexpr size_t kMaxFromClient = 16 * kKiB;
constexpr size_t kMaxFromNode = 2 * kMaxShardBytes;
// A peer that is cut off never says so.
constexpr unsigned kUnacknowledgedMs = 10'000;
constexpr int kProbeAfterSeconds = 30;

class WebSocket : public PacketSocket, public std::enable_shared_from_this<WebSocket> {
 public:
  // `seat` is held for as long as this lasts.
  WebSocket(Socket socket, Hooks hooks, std::shared_ptr<void> seat = nullptr)
      : stream_(std::move(socket)), hooks_(std::move(hooks)), seat_(std::move(seat)) {}

  void call(const std::string& url, const std::string& capability);
  void answer(const LetIn& let_in);

  void send(Packet packet) override {
    if (is_closed_) return;
    queued_bytes_ += packet.size();
    queue_.push_back(std::move(packet));
    if (is_open_ && queue_.size() == 1) write();
  }
  size_t queued_bytes() const override { return queued_bytes_; }
  bool is_open() const override { return is_open_; }

  void close() override {
    is_closed_ = true;
    is_open_ = false;
    error_code ignored;
    socket().close(ignored);
    deadline_.cancel();
    resolver_.cancel();
  }

 private:
  Socket& socket() { return stream_.next_layer(); }

  // A handler that goes on with `step`, unless the socket has failed or been closed.
  template <class Step>
  auto then(Step step) {
    return [self = shared_from_this(), step = std::move(step)](error_code error,
                                                               const auto&... details) mutable {
      if (self->is_closed_) return;
      error ? self->end(self->reason_for(error)) : step(details...);
    };
  }

  void limit_opening();
  void shake_hands(const std::string& authority, const std::string& path);
  void refuse(unsigned status, const std::string& reason);
  void on_open(size_t most_bytes);
  void read();
  void write();
  std::string reason_for(error_code error) const;
  void end(const std::string& why);

  websocket::stream<Socket, /*deflateSupported=*/false> stream_;
  Hooks hooks_;
  std::shared_ptr<void> seat_;
  asio::steady_timer deadline_{stream_.get_executor()};
  tcp::resolver resolver_{stream_.get_executor()};
  http::request_parser<http::empty_body> request_;
  websocket::response_type response_;
  beast::flat_buffer buffer_;
  std::deque<Packet> queue_;  // The first is being written.
  Length length_{};
  size_t queued_bytes_ = 0;
  bool is_open_ = false;
  bool is_closed_ = false;
};

void WebSocket::call(const std::string& url, const std::string& capability) {
  if (!url.starts_with(kScheme)) {
    return asio::post(stream_.get_executor(), [self = shared_from_this()] {
      self->end("its address does not begin with http://");
    });
  }
  limit_opening();
  stream_.set_option(websocket::stream_base::decorator([capability](websocket::request_type& head) {
    head.set(http::field::authorization, std::string(kBearer) + capability);
  }));
  const size_t slash = std::min(url.find('/', kScheme.size()), url.size());
  const std::string authority = url.substr(kScheme.size(), slash - kScheme.size());
  const std::string path = url.substr(slash) + std::string(kPath);
  const auto [host, port] = Authority::parse(authority);
  resolver_.async_resolve(
      host, port, then([=, this](const tcp::resolver::results_type& found) {
        // Nodes listen on IPv4 unless told otherwise, and "localhost" has both kinds of address.
        const auto first = std::ranges::min_element(
            found, {}, [](const auto& entry) { return entry.endpoint().address().is_v6(); });
        socket().async_connect(first->endpoint(),
                               then([=, this] { shake_hands(authority, path); }));
      }));
}

void WebSocket::shake_hands(const std::string& authority, const std::string& path) {
  stream_.async_handshake(response_, authority, path, then([this] { on_open(kMaxFromNode); }));
}

void WebSocket::answer(const LetIn& let_in) {
  limit_opening();
  http::async_read(
      socket(), buffer_, request_, then([this, let_in](size_t /*bytes*/) {
        const auto& head = request_.get();
        if (!websocket::is_upgrade(head) || !std::string_view(head.target()).ends_with(kPath))
          return refuse(404, "this port is for direct clients; ask a gateway");
        std::string_view capability = head[http::field::authorization];
        if (capability.starts_with(kBearer)) capability.remove_prefix(kBearer.size());
        Result<Hooks> hooks = let_in(capability, shared_from_this());
        if (!hooks) return refuse(401, hooks.error().reason);
        hooks_ = std::move(*hooks);
        buffer_.clear();
        stream_.async_accept(head, then([this] { on_open(kMaxFromClient); }));
      }));
}

void WebSocket::limit_opening() {
  deadline_.expires_after(kTimeToOpen);
  deadline_.async_wait([self = shared_from_this()](error_code error) {
    if (!error && !self->is_open_) self->end("it does not answer");
  });
}

void WebSocket::refuse(unsigned status, const std::string& reason) {
  const Bytes text = format_refusal(status, reason);
  asio::async_write(socket(), asio::buffer(text.text()),
                    then([this, text](size_t /*bytes*/) { close(); }));
}

void WebSocket::on_open(size_t most_bytes) {
  deadline_.cancel();
  error_code ignored;
  socket().set_option(tcp::no_delay(true), ignored);
  socket().set_option(Socket::keep_alive(true), ignored);
  const int descriptor = socket().native_handle();
  ::setsockopt(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, &kUnacknowledgedMs, sizeof(unsigned));
  ::setsockopt(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, &kProbeAfterSeconds, sizeof(int));
  stream_.binary(true);
  stream_.auto_fragment(false);
  stream_.read_message_max(most_bytes);
  is_open_ = true;
  if (!queue_.empty()) write();
  read();
}

void WebSocket::read() {
  stream_.async_read(
      buffer_, then([this](size_t size) {
        const auto owner = std::make_shared<beast::flat_buffer>(std::exchange(buffer_, {}));
        const Bytes all(owner, {static_cast<const uint8_t*>(owner->data().data()), size});
        Length length{};
        if (size >= sizeof length) std::memcpy(length.data(), all.data(), sizeof length);
        const size_t payload_at = sizeof length + length.value();
        if (payload_at > size) return end("it sent a malformed message");
        // The envelope is copied, as it must be aligned.
        hooks_.on_packet({Bytes::copy_of(all.span().subspan(sizeof length, length.value())),
                          all.slice(payload_at, size - payload_at)});
        if (is_open_) read();
      }));
}

void WebSocket::write() {
  const Packet& packet = queue_.front();
  length_ = static_cast<uint32_t>(packet.envelope.size());
  const std::array parts{asio::const_buffer(length_.data(), sizeof length_),
                         asio::const_buffer(packet.envelope.data(), packet.envelope.size()),
                         asio::const_buffer(packet.payload.data(), packet.payload.size())};
  stream_.async_write(parts, then([this](size_t /*bytes*/) {
                        queued_bytes_ -= queue_.front().size();
                        queue_.pop_front();
                        if (!queue_.empty()) write();
                      }));
}

std::string WebSocket::reason_for(error_code error) const {
  if (error != websocket::error::upgrade_declined) return error.message();
  const auto json = nlohmann::json::parse(response_.body(), nullptr, /*allow_exceptions=*/false);
  return json.contains("error") && json["error"].is_string() ? json["error"].get<std::string>()
                                                             : "it is no nadcast node";
}

void WebSocket::end(const std::string& why) {
  if (is_closed_) return;
  close();
  if (hooks_.on_closed) hooks_.on_closed(why);
}

struct Listener {
  EventLoop& loop;
  tcp::acceptor acceptor;
  size_t most_connections;
  LetIn let_in;
  std::shared_ptr<bool> seats = std::make_shared<bool>();  // Each connection has a reference.
};

void accept_next(const std::shared_ptr<Listener>& listener) {
  const auto try_later = [listener] {
    listener->loop.after(100ms, [listener] { accept_next(listener); });
  };
  if (std::cmp_greater(listener->seats.use_count(), listener->most_connections)) return try_later();
  listener->acceptor.async_accept(
      listener->loop.context(), [listener, try_later](error_code error, Socket socket) {
        if (error) return try_later();
        std::make_shared<WebSocket>(std::move(socket), PacketSocket::Hooks(), listener->seats)
            ->answer(listener->let_in);
        accept_next(listener);
      });
}

}  // namespace

std::shared_ptr<PacketSocket> call_node(EventLoop& loop, const std::string& url,
                                        const std::string& capability, PacketSocket::Hooks hooks) {
  const auto socket = std::make_shared<WebSocket>(Socket(loop.context()), std::move(hooks));
  socket->call(url, capability);
  return socket;
}

void accept_clients(EventLoop& loop, FileDescriptor listener, size_t most_connections,
                    LetIn let_in) {
  accept_next(
      std::make_shared<Listener>(loop, tcp::acceptor(loop.context(), tcp::v6(), listener.release()),
                                 most_connections, std::move(let_in)));
}

}  // namespace nadcast
