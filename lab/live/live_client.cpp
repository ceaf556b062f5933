#include "lab/live/live_client.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <deque>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "actors/live/web_stream.hpp"
#include "config/authority.hpp"
#include "lab/live/live_session.hpp"

namespace nadcast {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;

constexpr size_t kMaxReplyBytes = 256 * kMiB;
constexpr size_t kMaxIdleConnections = 1024;  // To each server.
constexpr int kSlowReadBytes = 16 * kKiB;
constexpr size_t kSessionsPerSweep = 64;

// Asio's own conditions move at most 64 KiB in a system call.
size_t as_much_as_possible(error_code error, size_t /*so_far*/) {
  return error ? 0 : kMaxReplyBytes;
}

struct Server {
  tcp::resolver::results_type addresses;
  std::string host;
  TlsContext tls;  // Null if it speaks plain HTTP.
  std::vector<std::unique_ptr<WebStream>> idle;
  std::deque<std::unique_ptr<WebStream>> abandoned;  // By viewers who have vanished.
};

// One request and its reply, which must state its length, as nadcast's all do.
class Call : public std::enable_shared_from_this<Call> {
 public:
  Call(asio::io_context& context, Server& server, std::string head, ClusterClient::PacedBody body,
       bool head_only, ClusterClient::OnReply on_reply, Reception reception)
      : server_(server),
        context_(context),
        head_(std::move(head)),
        body_(std::move(body)),
        on_reply_(std::move(on_reply)),
        reception_(reception),
        head_only_(head_only) {}

  void start() {
    reused_ = !server_.idle.empty() && is_ordinary();
    if (!reused_) return connect();
    stream_ = std::move(server_.idle.back());
    server_.idle.pop_back();
    send();
  }

 private:
  bool is_ordinary() const {
    return reception_.end == Reception::End::kWhole && reception_.bytes_per_second == 0;
  }

  auto then(void (Call::*step)(error_code)) {
    return [self = shared_from_this(), step](error_code error, const auto&... /*detail*/) {
      (*self.*step)(error);
    };
  }

  WebStream::Socket& socket() { return stream_->socket(); }

  void connect() {
    stream_ = std::make_unique<WebStream>(WebStream::Socket(context_));
    asio::async_connect(socket(), server_.addresses, then(&Call::on_connected));
  }

  void on_connected(error_code error) {
    if (!error) socket().set_option(tcp::no_delay(true), error);
    // Or the kernel would take the whole response at once, and the server would notice nothing.
    if (!error && !is_ordinary())
      socket().set_option(tcp::socket::receive_buffer_size(4 * kSlowReadBytes), error);
    if (error || !server_.tls) return on_open(error);
    stream_->call_with_tls(server_.tls, server_.host, then(&Call::on_open));
  }

  void on_open(error_code error) { error ? on_reply_(ClusterClient::Reply::none()) : send(); }

  void send() {
    parts_sent_ = 0;
    pacer_.expires_after(0us);
    send_part();
  }

  // The head goes with the first.
  void send_part() {
    const Bytes part = parts_sent_ < body_.parts.size() ? body_.parts[parts_sent_] : Bytes();
    const std::array buffers{
        asio::const_buffer(head_.data(), parts_sent_++ == 0 ? head_.size() : 0),
        asio::const_buffer(part.data(), part.size())};
    asio::async_write(*stream_, buffers, as_much_as_possible, then(&Call::on_sent));
  }

  // Even after an error: a server that refuses an upload may answer and close before its end.
  void on_sent(error_code error) {
    if (!error && parts_sent_ < body_.parts.size()) {
      pacer_.expires_at(pacer_.expiry() + body_.period);
      return pacer_.async_wait(
          [self = shared_from_this()](error_code /*error*/) { self->send_part(); });
    }
    if (reception_.end == Reception::End::kVanish) {
      if (server_.abandoned.size() == kMaxIdleConnections) server_.abandoned.pop_front();
      return server_.abandoned.push_back(std::move(stream_));
    }

    parser_.emplace().body_limit(kMaxReplyBytes);
    http::async_read_header(*stream_, buffer_, *parser_, then(&Call::on_head));
  }

  void on_head(error_code error) {
    // The server may have closed a connection while it was idle.
    if (error && !parser_->got_some() && std::exchange(reused_, false)) return connect();
    const uint64_t size = error ? 0 : parser_->content_length().value_or(UINT64_MAX);
    if (error || size > kMaxReplyBytes) return on_reply_(ClusterClient::Reply::none());

    reply_.head = {parser_->get().result_int(), {}, size};
    for (const auto& field : parser_->get())
      reply_.head.headers.emplace(std::string(field.name_string()), std::string(field.value()));
    if (reception_.end == Reception::End::kReset) {
      socket().set_option(tcp::socket::linger(true, 0), error);
      socket().close(error);
      return on_reply_(std::move(reply_));
    }
    reply_.body.resize(head_only_ ? 0 : size);
    body_read_ = asio::buffer_copy(asio::buffer(reply_.body), buffer_.data());
    if (!is_ordinary()) return read_slowly({});
    asio::async_read(*stream_, asio::buffer(reply_.body) + body_read_, as_much_as_possible,
                     then(&Call::on_body));
  }

  void read_slowly(error_code error) {
    if (error || body_read_ == reply_.body.size()) return on_body(error);
    const auto piece = asio::buffer(asio::buffer(reply_.body) + body_read_, kSlowReadBytes);
    body_read_ += piece.size();
    pacer_.expires_after(
        from_seconds(static_cast<double>(piece.size()) / reception_.bytes_per_second));
    pacer_.async_wait([self = shared_from_this(), piece](error_code /*error*/) {
      asio::async_read(*self->stream_, piece, self->then(&Call::read_slowly));
    });
  }

  void on_body(error_code error) {
    reply_.complete = !error;
    if (error) reply_.body.clear();
    if (!error && is_ordinary() && parser_->get().keep_alive() &&
        server_.idle.size() < kMaxIdleConnections)
      server_.idle.push_back(std::move(stream_));
    on_reply_(std::move(reply_));
  }

  Server& server_;
  asio::io_context& context_;
  std::unique_ptr<WebStream> stream_;
  asio::steady_timer pacer_{context_};
  std::string head_;
  ClusterClient::PacedBody body_;
  size_t parts_sent_ = 0;
  ClusterClient::OnReply on_reply_;
  Reception reception_;
  size_t body_read_ = 0;
  bool head_only_;
  bool reused_ = false;
  boost::beast::flat_buffer buffer_;
  std::optional<http::response_parser<http::empty_body>> parser_;
  ClusterClient::Reply reply_;
};

class LiveClient : public ClusterClient {
 public:
  explicit LiveClient(std::string gateway) : ClusterClient(std::move(gateway)) {
    // Each viewer who waits holds a connection.
    if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
      files.rlim_cur = files.rlim_max;
      ::setrlimit(RLIMIT_NOFILE, &files);
    }
  }

  Time now() const override { return EventLoop::now(); }
  void after(Duration delay, Task task) override { loop_.after(delay, std::move(task)); }

  void run_for(Duration duration) override {
    run_until([] { return false; }, duration);
  }

  bool run_until(const std::function<bool()>& done, Duration limit) override {
    const Time end = now() + limit;
    while (!done()) {
      if (now() >= end) return false;
      loop_.context().run_one_for(end - now());
    }
    return true;
  }

  Result<std::unique_ptr<DirectSession>> go_direct(const Invitation& invitation) override {
    // Each session has a port of its own, and connections to those that have ended would pile up.
    if (++sessions_begun_ % kSessionsPerSweep == 0) {
      for (auto& [authority, server] : servers_) std::erase_if(server.idle, is_closed);
    }
    return start_live_session(loop_, invitation);
  }

 private:
  static bool is_closed(const std::unique_ptr<WebStream>& stream) {
    char next = 0;
    return ::recv(stream->socket().native_handle(), &next, 1, MSG_PEEK | MSG_DONTWAIT) == 0;
  }

  void exchange(const std::string& called, const HttpRequest& request, PacedBody body,
                OnReply on_reply, Reception reception) override {
    const bool is_secure = called.starts_with(kSecureScheme);
    const std::string authority = called.substr(is_secure ? kSecureScheme.size() : 0);
    Server& server = servers_[called];
    if (server.addresses.empty()) server = look_up(authority, is_secure);
    if (server.addresses.empty())
      return after(0us, [on_reply = std::move(on_reply)] { on_reply(Reply::none()); });

    std::string head =
        fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\n", request.method, request.target, authority);
    for (const auto& [name, value] : request.headers)
      head += fmt::format("{}: {}\r\n", name, value);
    size_t size = 0;
    for (const Bytes& part : body.parts) size += part.size();
    if (size > 0) head += fmt::format("Content-Length: {}\r\n", size);
    std::make_shared<Call>(loop_.context(), server, head + "\r\n", std::move(body),
                           request.method == "HEAD", std::move(on_reply), reception)
        ->start();
  }

  // Blocks, but only once for each server.
  Server look_up(const std::string& authority, bool is_secure) {
    const auto [host, port] = Authority::parse(authority, is_secure ? "443" : "80");
    error_code ignored;
    return {tcp::resolver(loop_.context()).resolve(host, port, ignored), host,
            is_secure ? or_throw(make_client_context()) : nullptr};
  }

  EventLoop loop_;
  asio::executor_work_guard<asio::io_context::executor_type> keep_running_ =
      asio::make_work_guard(loop_.context());
  std::map<std::string, Server> servers_;
  size_t sessions_begun_ = 0;
};

}  // namespace

std::unique_ptr<ClusterClient> make_live_client(std::string gateway) {
  return std::make_unique<LiveClient>(std::move(gateway));
}

}  // namespace nadcast
