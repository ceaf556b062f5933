#include "actors/live/http_server.hpp"

#include <fmt/format.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>

namespace nadcast {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using Socket = asio::basic_stream_socket<tcp, asio::io_context::executor_type>;
using std::chrono::steady_clock;

constexpr size_t kMaxConnections = 16'384;
constexpr uint32_t kMaxHeaderBytes = 16 * kKiB;
constexpr size_t kBodyPieceBytes = 256 * kKiB;
constexpr auto kReadTimeout = 60s;
constexpr auto kWriteTimeout = 1h;  // A paused player stops reading, and may not reconnect.
constexpr auto kDrainTimeout = 30s;

struct Server {
  EventLoop& loop;
  tcp::acceptor acceptor;
  Actor actor;
  std::function<void(const Exchange&)> on_request;
  size_t connections = 0;
};

std::string format_head(const HttpResponseHead& head, bool keep_alive) {
  const auto reason = http::obsolete_reason(http::int_to_status(head.status));
  std::string text =
      fmt::format("HTTP/1.1 {} {}\r\nContent-Length: {}\r\nConnection: {}\r\n", head.status,
                  std::string_view(reason), head.body_size, keep_alive ? "keep-alive" : "close");
  for (const auto& [name, value] : head.headers) {
    fmt::format_to(std::back_inserter(text), "{}: {}\r\n", name, value);
  }
  return text + "\r\n";
}

// One client. Its requests are taken one at a time.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(std::shared_ptr<Server> server, Socket socket)
      : server_(std::move(server)), socket_(std::move(socket)), timer_(socket_.get_executor()) {
    ++server_->connections;
  }
  ~Connection() { --server_->connections; }

  void start() {
    error_code ignored;
    socket_.set_option(tcp::no_delay(true), ignored);
    watch_deadline();
    if (server_->connections > kMaxConnections) return refuse(503, "too many connections");
    read_request();
  }

  void read_body(std::function<void(Result<Bytes>)> on_piece);
  void send(std::vector<Bytes> parts, std::function<void(bool)> on_sent);
  void watch_hang_up(Task task);

  bool can_keep_alive() const { return parser_->is_done() && parser_->keep_alive(); }
  void end_response(bool keep_alive);
  void close();

  const Actor& actor() const { return server_->actor; }

 private:
  void read_request();
  void hand_over_request();
  void refuse(unsigned status, std::string_view reason);
  void drain();
  void watch_deadline();

  std::shared_ptr<Server> server_;
  Socket socket_;
  boost::beast::flat_buffer buffer_;
  std::optional<http::request_parser<http::buffer_body>> parser_;
  bool owes_continue_ = false;
  std::optional<size_t> body_room_;  // In the piece being read, when the deadline was last set.
  Task on_hang_up_;

  // One slow timer polls the deadline, which is cheaper than setting a timer for each operation.
  asio::steady_timer timer_;
  std::optional<steady_clock::time_point> deadline_;
};

class LiveExchange : public HttpExchange {
 public:
  LiveExchange(std::shared_ptr<Connection> connection, HttpRequest request)
      : connection_(std::move(connection)), request_(std::move(request)) {}

  ~LiveExchange() override {
    if (!ended_) connection_->close();
  }

  const HttpRequest& request() const override { return request_; }

  void read(std::function<void(Result<Bytes>)> on_piece) override {
    if (!ended_) connection_->read_body(std::move(on_piece));
  }

  void on_hang_up(Task task) override { connection_->watch_hang_up(std::move(task)); }

  void begin(HttpResponseHead head) override {
    keep_alive_ = connection_->can_keep_alive();
    unsent_head_ = Bytes::copy_of(format_head(head, keep_alive_));
    body_left_ = request_.method == "HEAD" ? 0 : head.body_size;
  }

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    if (body_left_ == 0) parts.clear();
    for (const Bytes& part : parts) body_left_ -= part.size();
    if (!unsent_head_.empty()) parts.insert(parts.begin(), std::exchange(unsent_head_, {}));
    ended_ = body_left_ == 0;
    connection_->send(std::move(parts),
                      [connection = connection_, ended = ended_, keep_alive = keep_alive_,
                       on_written = std::move(on_written)](bool sent) {
                        if (on_written)
                          connection->actor().run([on_written, sent] { on_written(sent); });
                        if (sent && ended) connection->end_response(keep_alive);
                      });
  }

 private:
  std::shared_ptr<Connection> connection_;
  HttpRequest request_;
  Bytes unsent_head_;
  uint64_t body_left_ = 0;
  bool keep_alive_ = false;
  bool ended_ = false;
};

void Connection::read_request() {
  parser_.emplace();
  parser_->header_limit(kMaxHeaderBytes);
  parser_->body_limit(UINT64_MAX);
  deadline_ = steady_clock::now() + kReadTimeout;
  http::async_read_header(
      socket_, buffer_, *parser_, [self = shared_from_this()](error_code error, size_t) {
        self->deadline_.reset();
        if (!error) return self->hand_over_request();
        if (error == http::error::header_limit) return self->refuse(431, "the header is too large");
        const bool malformed =
            error.category() == make_error_code(http::error::bad_method).category();
        if (malformed && error != http::error::end_of_stream) self->refuse(400, error.message());
      });
}

void Connection::hand_over_request() {
  const auto& parsed = parser_->get();
  HttpRequest request{std::string(parsed.method_string()), std::string(parsed.target())};
  for (const auto& field : parsed) {
    std::string name(field.name_string());
    for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
    request.headers.emplace(std::move(name), field.value());
  }
  if (!parser_->chunked()) request.body_size = parser_->content_length().value_or(0);
  owes_continue_ = boost::beast::iequals(parsed[http::field::expect], "100-continue");

  const Exchange exchange = std::make_shared<LiveExchange>(shared_from_this(), std::move(request));
  actor().run([server = server_, exchange] { server->on_request(exchange); });
}

void Connection::read_body(std::function<void(Result<Bytes>)> on_piece) {
  if (parser_->is_done()) return actor().run([on_piece] { on_piece(Bytes()); });
  if (std::exchange(owes_continue_, false)) {
    error_code ignored;  // The read below fails too.
    asio::write(socket_, asio::buffer(std::string_view("HTTP/1.1 100 Continue\r\n\r\n")), ignored);
  }
  buffer_.reserve(64 * kKiB);  // Beast reads no more at a time than its buffer has room for.
  Buffer piece(kBodyPieceBytes);
  parser_->get().body() = {piece.data(), piece.size()};
  body_room_ = piece.size();
  deadline_ = steady_clock::now() + kReadTimeout;
  http::async_read(socket_, buffer_, *parser_,
                   [self = shared_from_this(), piece = std::move(piece).freeze(),
                    on_piece = std::move(on_piece)](error_code error, size_t) {
                     self->deadline_.reset();
                     self->body_room_.reset();
                     Result<Bytes> result =
                         piece.slice(0, piece.size() - self->parser_->get().body().size);
                     if (error && error != http::error::need_buffer) {
                       result = fail(Cause::INVALID, "the upload was cut off");
                     } else if (self->parser_->is_done() && self->on_hang_up_) {
                       self->watch_hang_up(self->on_hang_up_);
                     }
                     self->actor().run([on_piece, result] { on_piece(result); });
                   });
}

void Connection::send(std::vector<Bytes> parts, std::function<void(bool)> on_sent) {
  on_hang_up_ = nullptr;
  std::vector<asio::const_buffer> buffers;
  buffers.reserve(parts.size());
  for (const Bytes& part : parts) buffers.emplace_back(part.data(), part.size());
  deadline_ = steady_clock::now() + kWriteTimeout;
  // Asio's default would hand the kernel 64 KiB at a time.
  const auto all_at_once = [](error_code error, size_t) { return error ? 0 : SIZE_MAX; };
  asio::async_write(socket_, buffers, all_at_once,
                    [self = shared_from_this(), parts = std::move(parts),
                     on_sent = std::move(on_sent)](error_code error, size_t) {
                      self->deadline_.reset();
                      on_sent(!error);
                    });
}

void Connection::watch_hang_up(Task task) {
  on_hang_up_ = std::move(task);
  if (!parser_->is_done()) return;  // Until then, reading the body tells.
  socket_.async_wait(Socket::wait_read, [weak = weak_from_this()](error_code) {
    const auto self = weak.lock();
    if (!self || !self->on_hang_up_) return;
    char next = 0;
    const ssize_t peeked = ::recv(self->socket_.native_handle(), &next, 1, MSG_PEEK | MSG_DONTWAIT);
    if (peeked > 0) return;  // A pipelined request.
    if (peeked < 0 && errno == EAGAIN) return self->watch_hang_up(self->on_hang_up_);
    self->actor().run(std::exchange(self->on_hang_up_, nullptr));
  });
}

void Connection::end_response(bool keep_alive) {
  if (keep_alive) return read_request();
  // Closing with input unread would reset the connection, and the response with it.
  error_code ignored;
  socket_.shutdown(Socket::shutdown_send, ignored);
  socket_.cancel(ignored);
  asio::post(socket_.get_executor(), [self = shared_from_this()] {
    self->deadline_ = steady_clock::now() + kDrainTimeout;
    self->drain();
  });
}

void Connection::refuse(unsigned status, std::string_view reason) {
  const HttpResponseHead head{status, {{"Content-Type", "text/plain"}}, reason.size() + 1};
  send({Bytes::copy_of(fmt::format("{}{}\n", format_head(head, false), reason))},
       [this](bool) { end_response(false); });
}

void Connection::drain() {
  static std::array<char, 64 * kKiB> discarded;
  socket_.async_read_some(asio::buffer(discarded),
                          [self = shared_from_this()](error_code error, size_t) {
                            if (!error) self->drain();
                          });
}

void Connection::close() {
  error_code ignored;
  socket_.close(ignored);
  on_hang_up_ = nullptr;
}

void Connection::watch_deadline() {
  // A slow client may take any time over a piece of its body, for as long as it keeps sending.
  if (body_room_ && *body_room_ != parser_->get().body().size) {
    body_room_ = parser_->get().body().size;
    deadline_ = steady_clock::now() + kReadTimeout;
  }
  if (deadline_ && *deadline_ < steady_clock::now()) return close();
  timer_.expires_after(5s);
  timer_.async_wait([weak = weak_from_this()](error_code) {
    if (const auto self = weak.lock()) self->watch_deadline();
  });
}

void accept_next(const std::shared_ptr<Server>& server) {
  server->acceptor.async_accept(server->loop.context(), [server](error_code error, Socket socket) {
    // Out of descriptors, most likely: trying again at once would only spin.
    if (error) return server->loop.after(100ms, [server] { accept_next(server); });
    std::make_shared<Connection>(server, std::move(socket))->start();
    accept_next(server);
  });
}

}  // namespace

void serve_http(EventLoop& loop, FileDescriptor listener, Actor actor,
                std::function<void(const Exchange&)> on_request) {
  accept_next(std::make_shared<Server>(loop,
                                       tcp::acceptor(loop.context(), tcp::v6(), listener.release()),
                                       std::move(actor), std::move(on_request)));
}

}  // namespace nadcast
