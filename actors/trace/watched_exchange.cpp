#include "actors/trace/watched_exchange.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

class WatchedExchange : public HttpExchange {
 public:
  WatchedExchange(Exchange inner, std::function<void(const RequestOutcome&)> on_end)
      : inner_(std::move(inner)), on_end_(std::move(on_end)) {
    const HttpRequest& asked = inner_->request();
    outcome_ = {asked.client, asked.method, asked.target.substr(0, asked.target.find('?'))};
  }
  ~WatchedExchange() override { on_end_(outcome_); }

  const HttpRequest& request() const override { return inner_->request(); }
  void on_hang_up(Task task) override { inner_->on_hang_up(std::move(task)); }
  void read(std::function<void(Result<Bytes>)> on_piece) override {
    inner_->read(std::move(on_piece));
  }

  void begin(HttpResponseHead head) override {
    outcome_.status = head.status;
    inner_->begin(std::move(head));
  }

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    for (const Bytes& part : parts) outcome_.bytes += outcome_.method == "HEAD" ? 0 : part.size();
    inner_->write(std::move(parts), std::move(on_written));
  }

 private:
  Exchange inner_;
  std::function<void(const RequestOutcome&)> on_end_;
  RequestOutcome outcome_;
};

}  // namespace

std::string RequestOutcome::text() const {
  if (status == 0) return fmt::format("{} {}: no answer", method, path);
  return fmt::format("{} {}: {}, {} bytes", method, path, status, bytes);
}

Exchange watched(Exchange exchange, std::function<void(const RequestOutcome&)> on_end) {
  return std::make_shared<WatchedExchange>(std::move(exchange), std::move(on_end));
}

}  // namespace nadcast
