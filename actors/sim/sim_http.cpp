// HTTP between the simulated host's roles and clients outside it.
#include "actors/sim/sim_actor.hpp"
#include "actors/trace/watched_exchange.hpp"

namespace nadcast {
namespace {

// What the sockets take for a client that does not read, and how long the live server then waits.
constexpr size_t kSocketBufferBytes = 256 * kKiB;
constexpr Duration kPatienceWithClient = 1h;

}  // namespace

class SimHost::SimExchange : public HttpExchange {
 public:
  SimExchange(SimHost& host, Incarnation server, HttpRequest request, std::deque<TimedBytes> body,
              std::function<void(HttpResponse)> on_response, Reception reception)
      : host_(host),
        reception_(reception),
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
    const size_t before = response_.body.size();
    for (const Bytes& part : parts) response_.body += part.text();
    const size_t size = response_.body.size();
    read_until_ = std::max(read_until_, host_.now_) + time_to_read(size - before);
    Time written = read_until_ - time_to_read(kSocketBufferBytes);
    const bool is_stuck = reception_.end == Reception::End::kVanish && size > kSocketBufferBytes;
    if (is_stuck) written = host_.now_ + kPatienceWithClient;
    const bool is_reset = reception_.end == Reception::End::kReset;
    if (is_reset) response_.body.clear();
    response_.complete = !is_reset && (head_only || size == response_.head.body_size);
    if (response_.complete || is_reset) end();
    if (!on_written) return;
    call_back([on_written = std::move(on_written),
               is_taken = !is_reset && !is_stuck] { on_written(is_taken); },
              written);
  }

  void on_hang_up(Task /*task*/) override {}  // Simulated clients wait for their answers to begin.

 private:
  Duration time_to_read(size_t bytes) const {
    if (reception_.bytes_per_second == 0) return 0us;
    return from_seconds(static_cast<double>(bytes) / reception_.bytes_per_second);
  }

  void call_back(Task task, Time not_before = {}) {
    host_.schedule(std::max(host_.now_, not_before) + host_.link_delay(),
                   {server_, std::move(task)});
  }

  void end() {
    if (!on_response_ || reception_.end == Reception::End::kVanish) return;
    host_.after(std::max(read_until_ - host_.now_, 0us) + host_.link_delay(),
                [on_response = std::exchange(on_response_, nullptr),
                 response = std::move(response_)] { on_response(response); });
  }

  SimHost& host_;
  Reception reception_;
  Time read_until_{};  // When the client will have read all that has been written.
  Incarnation server_;
  HttpRequest request_;
  std::deque<TimedBytes> body_;
  std::function<void(HttpResponse)> on_response_;
  HttpResponse response_{.head = {.status = 0}};
};

void SimHost::request(const std::string& node, HttpRequest request, Bytes body,
                      std::function<void(HttpResponse)> on_response, Reception reception) {
  request.body_size = body.size();
  stream(node, std::move(request), {{now_, std::move(body)}}, std::move(on_response), reception);
}

void SimHost::stream(const std::string& node, HttpRequest request, std::deque<TimedBytes> body,
                     std::function<void(HttpResponse)> on_response, Reception reception) {
  SimActor* server = find(node);
  Exchange exchange = std::make_shared<SimExchange>(
      *this, server ? server->incarnation() : Incarnation(), std::move(request), std::move(body),
      std::move(on_response), reception);
  // Letting go of the exchange is a refused connection: nobody listens, or the backlog is full.
  if (!server || seats_[server->incarnation().seat].held.size() >= kMostHeld) return;
  if (tracer_.is_on()) {
    exchange = watched(exchange, [this, node, began = now_](const RequestOutcome& outcome) {
      tracer_.note(TraceKind::kRequest, node, [&] { return outcome.event(now_ - began); });
    });
  }
  server->run_after(link_delay(), [server, exchange] { server->role().on_http(exchange); });
}

}  // namespace nadcast
