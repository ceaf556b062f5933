#include "actors/live/http_exchange.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <boost/beast/http/status.hpp>

namespace nadcast {
namespace {

namespace http = boost::beast::http;

const std::string& date_now() {
  thread_local std::time_t formatted_at = 0;
  thread_local std::string text;
  if (const std::time_t now = std::time(nullptr); std::exchange(formatted_at, now) != now)
    text = fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT", fmt::gmtime(now));
  return text;
}

std::string format_head(const HttpResponseHead& head, bool keep_alive) {
  const auto reason = http::obsolete_reason(http::int_to_status(head.status));
  std::string text =
      fmt::format("HTTP/1.1 {} {}\r\nDate: {}\r\nConnection: {}\r\n", head.status,
                  std::string_view(reason), date_now(), keep_alive ? "keep-alive" : "close");
  const bool never_has_body = head.status == 204 || head.status == 304;
  if (!never_has_body)
    fmt::format_to(std::back_inserter(text), "Content-Length: {}\r\n", head.body_size);
  for (const auto& [name, value] : head.headers) {
    fmt::format_to(std::back_inserter(text), "{}: {}\r\n", name, value);
  }
  return text + "\r\n";
}

class LiveExchange : public HttpExchange {
 public:
  LiveExchange(std::shared_ptr<HttpConnection> connection, HttpRequest request)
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
  std::shared_ptr<HttpConnection> connection_;
  HttpRequest request_;
  Bytes unsent_head_;
  uint64_t body_left_ = 0;
  bool keep_alive_ = false;
  bool ended_ = false;
};

}  // namespace

Exchange make_exchange(std::shared_ptr<HttpConnection> connection, HttpRequest request) {
  return std::make_shared<LiveExchange>(std::move(connection), std::move(request));
}

Bytes format_refusal(unsigned status, std::string_view reason) {
  const std::string body = fmt::format("{{\"error\": \"{}\"}}\n", reason);
  HttpResponseHead head{status,
                        {{"Content-Type", "application/json"},
                         {"Cache-Control", "no-store"},
                         {"Access-Control-Allow-Origin", "*"},
                         {"Access-Control-Expose-Headers", "*"}},
                        body.size()};
  if (status == 503 || status == 429) head.headers.emplace("Retry-After", "5");
  return Bytes::copy_of(format_head(head, false) + body);
}

}  // namespace nadcast
