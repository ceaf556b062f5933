#include "cli/client/http_client.hpp"

#include <fmt/core.h>

#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>

#include "actors/live/posix.hpp"
#include "config/authority.hpp"
#include "http/listing.hpp"

namespace nadcast {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;

constexpr size_t kPieceBytes = kMiB;
constexpr size_t kMaxReplyBytes = 256 * kMiB;

// Sends and receives at once, so that a refusal ends a long upload early.
class Session {
 public:
  Session(const HttpCall& call, std::string authority, std::string target)
      : call_(call), authority_(std::move(authority)), target_(std::move(target)) {}

  Result<HttpReply> run() {
    error_code error;
    const auto [host, port] = Authority::parse(authority_);
    const auto addresses = tcp::resolver(context_).resolve(host, port, error);
    if (!error) error = await([&](auto done) { asio::async_connect(socket_, addresses, done); });
    if (error) return fail(Cause::NOT_FOUND, error.message());
    socket_.set_option(tcp::no_delay(true), error);
    socket_.set_option(tcp::socket::keep_alive(true), error);

    send_head();
    return receive();
  }

 private:
  // Runs an operation, and any upload beside it, to its end or the timeout.
  template <class Start>
  error_code await(Start start) {
    std::optional<error_code> outcome;
    start([&outcome](error_code error, const auto& /*detail*/) { outcome = error; });
    context_.restart();
    while (!outcome && context_.run_one_for(call_.timeout) > 0) continue;
    return outcome.value_or(asio::error::timed_out);
  }

  void send_head() {
    framing_ = fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\n", call_.method, target_, authority_);
    if (!call_.token.empty()) framing_ += fmt::format("Authorization: Bearer {}\r\n", call_.token);
    if (call_.only_byte) framing_ += fmt::format("Range: bytes={0}-{0}\r\n", *call_.only_byte);
    if (call_.upload >= 0 && !call_.upload_size) {
      framing_ += "Transfer-Encoding: chunked\r\n\r\n";
      if (!call_.body.empty())
        framing_ += fmt::format("{:x}\r\n{}\r\n", call_.body.size(), call_.body);
    } else if (call_.upload >= 0 || !call_.body.empty()) {
      framing_ += fmt::format("Content-Length: {}\r\n\r\n{}",
                              call_.body.size() + call_.upload_size.value_or(0), call_.body);
    } else {
      framing_ += "\r\n";
    }
    asio::async_write(socket_, asio::buffer(framing_), [this](error_code error, size_t) {
      if (!error && call_.upload >= 0) send_piece();
    });
  }

  void send_piece() {
    const bool chunked = !call_.upload_size;
    const uint64_t left = call_.upload_size.value_or(UINT64_MAX) - sent_;
    if (left == 0) return;
    const ssize_t count =
        ::read(call_.upload, outgoing_.data(), std::min<uint64_t>(left, kPieceBytes));
    if (count < 0 || (count == 0 && !chunked)) {
      upload_error_ = count < 0 ? system_error("cannot read it")
                                : Error{Cause::INVALID, "it shrank while it was read"};
      return socket_.close();
    }
    sent_ += count;
    framing_ = chunked ? fmt::format("{:x}\r\n", count) : "";
    const std::array buffers{asio::const_buffer(framing_.data(), framing_.size()),
                             asio::const_buffer(outgoing_.data(), count),
                             asio::const_buffer("\r\n", chunked ? 2 : 0)};
    asio::async_write(socket_, buffers, [this, count](error_code error, size_t) {
      if (!error && count > 0) send_piece();
    });
  }

  Result<HttpReply> receive() {
    buffer_.reserve(64 * kKiB);
    parser_.body_limit(UINT64_MAX);
    error_code error =
        await([&](auto done) { http::async_read_header(socket_, buffer_, parser_, done); });
    HttpReply reply{parser_.get().result_int(), parser_.get()[http::field::location],
                    parser_.get()[kSilentClustersHeader]};

    while (!error && !parser_.is_done()) {
      parser_.get().body() = {incoming_.data(), incoming_.size()};
      error = await([&](auto done) { http::async_read(socket_, buffer_, parser_, done); });
      if (error == http::error::need_buffer) error = {};
      const auto piece = incoming_.span().first(incoming_.size() - parser_.get().body().size);
      if (call_.download && reply.status == 200) {
        call_.download(piece, parser_.content_length().value_or(0));
      } else if (reply.body.append(piece.begin(), piece.end()).size() > kMaxReplyBytes) {
        error = http::error::body_limit;
      }
    }
    if (upload_error_) return fail(*upload_error_);
    if (!error) return reply;
    return fail(Cause::UNAVAILABLE,
                fmt::format("{} {}", authority_,
                            error == asio::error::timed_out ? "does not answer" : kBrokeOff));
  }

  const HttpCall& call_;
  std::string authority_;
  std::string target_;
  asio::io_context context_;
  tcp::socket socket_{context_};

  std::string framing_;
  Buffer outgoing_{kPieceBytes};
  uint64_t sent_ = 0;
  std::optional<Error> upload_error_;

  boost::beast::flat_buffer buffer_;
  http::response_parser<http::buffer_body> parser_;
  Buffer incoming_{kPieceBytes};
};

}  // namespace

Result<HttpReply> perform(const HttpCall& call) {
  constexpr std::string_view kScheme = "http://";
  if (!call.url.starts_with(kScheme))
    return fail(Cause::INVALID, fmt::format("{} is not an http:// address", call.url));
  const std::string rest = call.url.substr(kScheme.size());
  const size_t slash = rest.find('/');
  return Session(call, rest.substr(0, slash), slash == std::string::npos ? "/" : rest.substr(slash))
      .run();
}

}  // namespace nadcast
