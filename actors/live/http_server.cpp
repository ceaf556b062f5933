#include "actors/live/http_server.hpp"

#include <poll.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <unordered_set>

#include "actors/live/clients.hpp"
#include "actors/live/stalled_clients.hpp"
#include "actors/live/web_stream.hpp"

namespace nadcast {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using Socket = WebStream::Socket;
using std::chrono::steady_clock;

constexpr size_t kBodyPieceBytes = 256 * kKiB;
constexpr size_t kMaxUnparsedBytes = 64 * kKiB;
constexpr size_t kChunkEndBytes =
    2;  // Parsed only with the next chunk, which may be long in coming.
constexpr Duration kDrainTime = 30s;
constexpr char kTlsHandshake = 0x16;  // Its first byte.

constexpr std::string_view kNodeIsFull = "this node has all the connections that it may have";
constexpr std::string_view kClientIsFull =
    "this address has all the connections that client_connections allows";

// A client of a proxy names the server in the target, and then Host does not count (RFC
// 9112, 3.2.2).
void take_host_from_target(HttpRequest& request) {
  const size_t scheme_end = request.target.find("://");
  const std::string_view scheme = std::string_view(request.target).substr(0, scheme_end);
  if (scheme_end == std::string::npos ||
      (!boost::beast::iequals(scheme, "http") && !boost::beast::iequals(scheme, "https")))
    return;
  const std::string rest = request.target.substr(scheme_end + 3);
  const size_t path = std::min(rest.find_first_of("/?"), rest.size());
  request.headers["host"] = rest.substr(0, path);
  request.target = (rest[path] == '/' ? "" : "/") + rest.substr(path);
}

// Whoever asks has no name for the node that its certificate would have.
bool is_health_check(const HttpRequest& request) {
  const std::string path = request.target.substr(0, request.target.find('?'));
  return path == "/healthz" || path == "/api/status";
}

IpAddress address_of_peer(const Socket& socket) {
  error_code ignored;
  const std::string text = socket.remote_endpoint(ignored).address().to_string();
  return IpAddress::parse(text.substr(0, text.find('%'))).value_or(IpAddress());
}

struct Server {
  EventLoop& loop;
  tcp::acceptor acceptor;
  HttpLimits limits;
  Actor actor;
  std::function<void(const Exchange&)> on_request;
  Senders* senders;
  std::optional<Certificate> certificate;
  Clients clients{limits.trusted_proxies, limits.client_connections};
  StalledClients stalled{limits.stalled_bytes};
  size_t served = 0;
  size_t refused = 0;
  std::unordered_set<HttpConnection*> connections;
};

// One client. Its requests are taken one at a time.
class Connection : public HttpConnection, public std::enable_shared_from_this<Connection> {
 public:
  Connection(std::shared_ptr<Server> server, Socket socket)
      : server_(std::move(server)),
        peer_(address_of_peer(socket)),
        // A proxy's connections are not a client's.
        seat_(server_->clients.take_seat(
            server_->clients.is_proxy(peer_) ? "" : Clients::account_of(peer_))),
        is_refused_(!seat_ || server_->served >= limits().connections),
        stream_(std::move(socket)),
        timer_(socket_.get_executor()) {
    ++(is_refused_ ? server_->refused : server_->served);
    server_->connections.insert(this);
  }
  ~Connection() override {
    --(is_refused_ ? server_->refused : server_->served);
    server_->connections.erase(this);
  }

  void start();

  const Actor& actor() const override { return server_->actor; }
  void read_body(std::function<void(Result<Bytes>)> on_piece) override;
  void watch_hang_up(Task task) override;
  bool can_keep_alive() const override { return parser_->is_done() && parser_->keep_alive(); }
  void send(std::vector<Bytes> parts, std::function<void(bool)> on_sent) override;
  void end_response(bool keep_alive) override;
  void close() override;

 private:
  const HttpLimits& limits() const { return server_->limits; }
  void greet();
  void open();
  void read_request(Duration patience);
  void on_header(error_code error, size_t size);
  void fill_piece(const Bytes& piece, std::function<void(Result<Bytes>)> on_piece);
  void hand_over_request();
  void send_elsewhere(std::vector<Bytes> parts, std::function<void(bool)> on_sent);
  bool has_peer_closed();
  void note_progress();
  void refuse(unsigned status, std::string_view reason);
  void refuse_at_once(unsigned status, std::string_view reason);
  void drain();
  void watch_deadline();

  std::shared_ptr<Server> server_;
  IpAddress peer_;
  std::optional<Clients::Seat> seat_;
  bool is_refused_;
  WebStream stream_;
  Socket& socket_ = stream_.socket();
  boost::beast::flat_buffer buffer_{kMaxUnparsedBytes};
  std::optional<http::request_parser<http::buffer_body>> parser_;
  bool reads_header_ = false;
  bool owes_continue_ = false;
  bool ignores_response_ = false;
  std::optional<size_t> body_room_;  // In the piece being read, when the deadline was last set.
  size_t sending_bytes_ = 0;
  bool is_with_sender_ = false;
  bool owes_close_ = false;
  steady_clock::time_point last_sent_;
  Task on_hang_up_;

  // One slow timer polls the deadline, which is cheaper than setting a timer for each operation.
  asio::steady_timer timer_;
  std::optional<steady_clock::time_point> deadline_;
};

void Connection::start() {
  error_code ignored;
  socket_.set_option(tcp::no_delay(true), ignored);
  socket_.non_blocking(true, ignored);
  watch_deadline();
  if (is_refused_ && server_->refused > kMaxRefusedConnections)
    return seat_ ? refuse_at_once(503, kNodeIsFull) : refuse_at_once(429, kClientIsFull);
  if (!server_->certificate) return open();
  deadline_ = steady_clock::now() + limits().header_time;
  socket_.async_wait(Socket::wait_read, [self = shared_from_this()](error_code error) {
    if (!error) self->greet();
  });
}

// One who comes without TLS can then be told so.
void Connection::greet() {
  char first = 0;
  ::recv(socket_.native_handle(), &first, 1, MSG_PEEK | MSG_DONTWAIT);
  if (first != kTlsHandshake) return open();
  stream_.accept_tls(server_->certificate->current(),
                     [self = shared_from_this()](error_code error) {
                       if (!error) self->open();
                     });
}

void Connection::open() {
  if (!is_refused_) return read_request(limits().header_time);
  seat_ ? refuse(503, kNodeIsFull) : refuse(429, kClientIsFull);
}

void Connection::read_request(Duration patience) {
  parser_.emplace();
  parser_->header_limit(kMaxHeaderBytes);
  parser_->body_limit(UINT64_MAX);
  reads_header_ = true;
  deadline_ = steady_clock::now() + patience;
  http::async_read_header(
      stream_, buffer_, *parser_,
      [self = shared_from_this()](error_code error, size_t size) { self->on_header(error, size); });
}

void Connection::on_header(error_code error, size_t size) {
  deadline_.reset();
  reads_header_ = false;
  // Beast applies its limit to each part of a header, not to the whole.
  if (error == http::error::header_limit || size > kMaxHeaderBytes)
    return refuse(431, "the header is larger than 16 KiB");
  if (!error) return hand_over_request();
  const bool malformed = error.category() == make_error_code(http::error::bad_method).category();
  if (malformed && error != http::error::end_of_stream) refuse(400, error.message());
}

void Connection::hand_over_request() {
  const auto& parsed = parser_->get();
  HttpRequest request{std::string(parsed.method_string()), std::string(parsed.target())};
  for (const auto& field : parsed) {
    std::string name(field.name_string());
    for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
    // A header that is repeated is one list.
    const auto [header, is_new] = request.headers.try_emplace(std::move(name), field.value());
    if (!is_new) header->second.append(", ").append(field.value());
  }
  if (!parser_->chunked()) request.body_size = parser_->content_length().value_or(0);
  take_host_from_target(request);
  request.came_by_tls = stream_.has_tls();
  if (server_->certificate && !request.came_by_tls && !is_health_check(request))
    return refuse(400, "this port speaks HTTPS; use https://");

  const IpAddress client = server_->clients.behind(peer_, request.header("x-forwarded-for"));
  request.client = client.text();
  request.account = Clients::account_of(client);
  if (client != peer_) seat_ = server_->clients.take_seat(request.account);
  if (!seat_) return refuse(429, kClientIsFull);
  owes_continue_ = boost::beast::iequals(parsed[http::field::expect], "100-continue");
  ignores_response_ = request.ignores_response();

  const Exchange exchange = make_exchange(shared_from_this(), std::move(request));
  actor().run([server = server_, exchange] { server->on_request(exchange); });
}

void Connection::read_body(std::function<void(Result<Bytes>)> on_piece) {
  if (parser_->is_done()) return actor().run([on_piece] { on_piece(Bytes()); });
  if (std::exchange(owes_continue_, false)) {
    error_code error;
    asio::write(stream_, asio::buffer(std::string_view("HTTP/1.1 100 Continue\r\n\r\n")), error);
    if (error) close();  // Which the read below reports.
  }
  buffer_.reserve(kMaxUnparsedBytes);  // Beast reads no more at a time than it has room for.
  Buffer piece(kBodyPieceBytes);
  parser_->get().body() = {piece.data(), piece.size()};
  body_room_ = piece.size();

  fill_piece(std::move(piece).freeze(), std::move(on_piece));
}

// Takes what has come, without waiting for more: a live source may be slow to fill a piece.
void Connection::fill_piece(const Bytes& piece, std::function<void(Result<Bytes>)> on_piece) {
  deadline_ = steady_clock::now() + limits().silence;
  const auto on_read = [self = shared_from_this(), piece, on_piece = std::move(on_piece)](
                           error_code error, size_t) {
    const size_t room = self->parser_->get().body().size;
    error_code ignored;
    if (!error && !self->parser_->is_done() && room > 0 &&
        (room == piece.size() || self->buffer_.size() > kChunkEndBytes ||
         self->socket_.available(ignored) > 0))
      return self->fill_piece(piece, on_piece);
    self->deadline_.reset();
    self->body_room_.reset();
    Result<Bytes> result = piece.slice(0, piece.size() - room);
    if (error && error != http::error::need_buffer) {
      result = fail(Cause::INVALID, "the upload was cut off");
    } else if (self->parser_->is_done() && self->on_hang_up_) {
      self->watch_hang_up(self->on_hang_up_);
    }
    self->actor().run([on_piece, result] { on_piece(result); });
  };
  http::async_read_some(stream_, buffer_, *parser_, on_read);
}

void Connection::send(std::vector<Bytes> parts, std::function<void(bool)> on_sent) {
  on_hang_up_ = nullptr;
  std::vector<asio::const_buffer> buffers;
  buffers.reserve(parts.size());
  for (const Bytes& part : parts) buffers.emplace_back(part.data(), part.size());
  sending_bytes_ = asio::buffer_size(buffers);
  if (server_->senders && !stream_.has_tls() && server_->senders->wants(sending_bytes_))
    return send_elsewhere(std::move(parts), std::move(on_sent));
  // Asked before each write. Asio's default would hand the kernel 64 KiB at a time.
  const auto all_at_once = [this](error_code error, size_t) {
    note_progress();
    return error ? 0 : SIZE_MAX;
  };
  asio::async_write(stream_, buffers, all_at_once,
                    [self = shared_from_this(), parts = std::move(parts),
                     on_sent = std::move(on_sent)](error_code error, size_t) {
                      self->sending_bytes_ = 0;
                      self->note_progress();
                      on_sent(!error);
                    });
}

void Connection::send_elsewhere(std::vector<Bytes> parts, std::function<void(bool)> on_sent) {
  note_progress();
  is_with_sender_ = true;
  const auto go_on = [self = shared_from_this(),
                      on_sent = std::move(on_sent)](std::optional<std::vector<Bytes>> rest) {
    self->is_with_sender_ = false;
    if (self->owes_close_) self->close();
    if (rest && !rest->empty()) {
      // A socket that is closed meanwhile fails the next write.
      return self->socket_.async_wait(
          Socket::wait_write,
          [self, on_sent, rest = std::move(*rest)](error_code) { self->send(rest, on_sent); });
    }
    self->sending_bytes_ = 0;
    self->note_progress();
    on_sent(rest.has_value());
  };
  server_->senders->send(socket_.native_handle(), std::move(parts), go_on);
}

bool Connection::has_peer_closed() {
  pollfd state{socket_.native_handle(), POLLRDHUP};
  return ::poll(&state, 1, 0) == 1;
}

void Connection::note_progress() {
  last_sent_ = steady_clock::now();
  server_->stalled.remove(*this);
}

void Connection::watch_hang_up(Task task) {
  on_hang_up_ = std::move(task);
  if (!parser_->is_done()) return;  // Until then, reading the body tells.
  socket_.async_wait(Socket::wait_read, [weak = weak_from_this()](error_code) {
    const auto self = weak.lock();
    if (!self || !self->on_hang_up_) return;
    char next = 0;
    const ssize_t peeked = ::recv(self->socket_.native_handle(), &next, 1, MSG_PEEK | MSG_DONTWAIT);
    if (peeked > 0) return;  // A pipelined request, or the last words of TLS.
    if (peeked < 0 && errno == EAGAIN) return self->watch_hang_up(self->on_hang_up_);
    self->actor().run(std::exchange(self->on_hang_up_, nullptr));
  });
}

void Connection::end_response(bool keep_alive) {
  if (server_->clients.is_proxy(peer_)) seat_ = Clients::Seat();
  if (keep_alive) return read_request(limits().silence);
  // To take the rest of its body would let such a client believe that it had been stored.
  if (ignores_response_ && !parser_->is_done()) return close();
  // Closing with input unread would reset the connection, and the response with it.
  error_code ignored;
  socket_.shutdown(Socket::shutdown_send, ignored);
  socket_.cancel(ignored);
  asio::post(socket_.get_executor(), [self = shared_from_this()] {
    self->deadline_ = steady_clock::now() + (self->is_refused_ ? 0s : kDrainTime);
    self->drain();
  });
}

void Connection::refuse(unsigned status, std::string_view reason) {
  send({format_refusal(status, reason)}, [this](bool) { end_response(false); });
}

// At the risk that a reset overtakes the answer.
void Connection::refuse_at_once(unsigned status, std::string_view reason) {
  error_code ignored;
  if (!server_->certificate)
    socket_.write_some(asio::buffer(format_refusal(status, reason).text()), ignored);
  close();
}

void Connection::drain() {
  static std::array<char, 64 * kKiB> discarded;
  socket_.async_read_some(asio::buffer(discarded),
                          [self = shared_from_this()](error_code error, size_t) {
                            if (!error) self->drain();
                          });
}

void Connection::close() {
  on_hang_up_ = nullptr;
  // Its descriptor could be another client's by the time that the sender writes to it.
  owes_close_ = is_with_sender_;
  if (owes_close_) return;
  error_code ignored;
  // The kernel would otherwise go on offering what it holds to a client that takes nothing.
  if (sending_bytes_ > 0) socket_.set_option(Socket::linger(true, 0), ignored);
  socket_.close(ignored);
}

void Connection::watch_deadline() {
  // A slow client may take any time over a piece of its body, for as long as it keeps sending.
  if (body_room_ && *body_room_ != parser_->get().body().size) {
    body_room_ = parser_->get().body().size;
    deadline_ = steady_clock::now() + limits().silence;
  }
  const steady_clock::time_point now = steady_clock::now();
  const bool within_header = reads_header_ && parser_->got_some();
  if (within_header) deadline_ = std::min(*deadline_, now + limits().header_time);
  if (deadline_ && *deadline_ < now) {
    return within_header ? refuse_at_once(408, "the header took too long to come") : close();
  }
  if (on_hang_up_ && stream_.has_tls() && parser_->is_done() && has_peer_closed())
    actor().run(std::exchange(on_hang_up_, nullptr));
  if (sending_bytes_ > 0 && now - last_sent_ > limits().stalled_after) {
    if (now - last_sent_ > limits().stall_time) return close();
    server_->stalled.add(*this, sending_bytes_);
  }
  timer_.expires_after(limits().header_time / 4);
  timer_.async_wait([weak = weak_from_this()](error_code) {
    if (const auto self = weak.lock()) self->watch_deadline();
  });
}

void accept_next(const std::shared_ptr<Server>& server) {
  server->acceptor.async_accept(server->loop.context(), [server](error_code error, Socket socket) {
    if (!server->acceptor.is_open()) return;
    // Out of descriptors, most likely: trying again at once would only spin.
    if (error) return server->loop.after(100ms, [server] { accept_next(server); });
    std::make_shared<Connection>(server, std::move(socket))->start();
    accept_next(server);
  });
}

}  // namespace

Task serve_http(EventLoop& loop, FileDescriptor listener, const HttpLimits& limits, Actor actor,
                std::function<void(const Exchange&)> on_request, Senders* senders,
                std::optional<Certificate> certificate) {
  const auto server = std::make_shared<Server>(
      loop, tcp::acceptor(loop.context(), tcp::v6(), listener.release()), limits, std::move(actor),
      std::move(on_request), senders, std::move(certificate));
  accept_next(server);
  return [server] {
    server->acceptor.close();
    for (HttpConnection* connection : server->connections) connection->close();
  };
}

}  // namespace nadcast
