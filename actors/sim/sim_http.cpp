// HTTP between the simulated host's roles and clients outside it.
#include "actors/sim/sim_actor.hpp"

namespace nadcast {

class SimHost::SimExchange : public HttpExchange {
 public:
  SimExchange(SimHost& host, Incarnation server, HttpRequest request, std::deque<TimedBytes> body,
              std::function<void(HttpResponse)> on_response)
      : host_(host),
        server_(server),
        request_(std::move(request)),
        body_(std::move(body)),
        on_response_(std::move(on_response)) {}

  ~SimExchange() override { end(); }

  const HttpRequest& request() const override { return request_; }

  void read(std::function<void(Result<Bytes>)> on_piece) override {
    while (!body_.empty() && body_.front().bytes.empty()) body_.pop_front();
    if (body_.empty()) return call_back([on_piece = std::move(on_piece)] { on_piece(Bytes()); });
    auto& [time, rest] = body_.front();
    const Bytes piece = rest.slice(0, std::min(rest.size(), 256 * kKiB));
    rest = rest.slice(piece.size(), rest.size() - piece.size());
    call_back([on_piece = std::move(on_piece), piece] { on_piece(piece); }, time);
  }

  void begin(HttpResponseHead head) override { response_.head = std::move(head); }

  void write(std::vector<Bytes> parts, std::function<void(bool)> on_written) override {
    const bool head_only = request_.method == "HEAD";
    if (head_only) parts.clear();
    for (const Bytes& part : parts) response_.body += part.text();
    response_.complete = head_only || response_.body.size() == response_.head.body_size;
    if (response_.complete) end();
    if (on_written) call_back([on_written = std::move(on_written)] { on_written(true); });
  }

  void on_hang_up(Task /*task*/) override {}  // Simulated clients wait for their answers.

 private:
  void call_back(Task task, Time not_before = {}) {
    host_.schedule(std::max(host_.now_, not_before) + host_.link_delay(),
                   {server_, std::move(task)});
  }

  void end() {
    if (!on_response_) return;
    host_.after(host_.link_delay(), [on_response = std::exchange(on_response_, nullptr),
                                     response = std::move(response_)] { on_response(response); });
  }

  SimHost& host_;
  Incarnation server_;
  HttpRequest request_;
  std::deque<TimedBytes> body_;
  std::function<void(HttpResponse)> on_response_;
  HttpResponse response_{.head = {.status = 0}};
};

void SimHost::request(const std::string& node, HttpRequest request, Bytes body,
                      std::function<void(HttpResponse)> on_response) {
  request.body_size = body.size();
  stream(node, std::move(request), {{now_, std::move(body)}}, std::move(on_response));
}

void SimHost::stream(const std::string& node, HttpRequest request, std::deque<TimedBytes> body,
                     std::function<void(HttpResponse)> on_response) {
  SimActor* server = find(node);
  const Exchange exchange =
      std::make_shared<SimExchange>(*this, server ? server->incarnation() : Incarnation(),
                                    std::move(request), std::move(body), std::move(on_response));
  // Letting go of the exchange is a refused connection: nobody listens, or the backlog is full.
  if (!server || seats_[server->incarnation().seat].held.size() >= kMostHeld) return;
  server->run_after(link_delay(), [server, exchange] { server->role().on_http(exchange); });
}

}  // namespace nadcast
