#include "lab/trace/collector.hpp"

#include <fmt/core.h>

#include <random>

namespace nadcast {
namespace {

constexpr Duration kPatience = 5s;

std::vector<std::string> as_list(const TraceFilter::Names& names) {
  return {names.begin(), names.end()};
}

}  // namespace

struct TraceCollector::Reply {
  explicit Reply(std::string_view body)
      : bytes(Bytes::copy_of(body)),
        reader(as_words(bytes), {.traversalLimitInWords = 4 * bytes.size()}) {}

  Bytes bytes;
  capnp::FlatArrayMessageReader reader;
};

void ClockOffset::add(Time asked, Time reading, Time answered) {
  // Clocks drift, and a machine that restarts has a new one.
  if (reading - answered > most_ || reading - asked < least_) *this = {};
  least_ = std::max(least_, reading - answered);
  most_ = std::min(most_, reading - asked);
}

Duration ClockOffset::estimate() const {
  return least_ <= 0us && most_ >= 0us ? 0us : (least_ + most_) / 2;
}

TraceCollector::TraceCollector(ClusterClient& cluster, std::string token, TraceFilter filter,
                               Duration period)
    : cluster_(cluster),
      token_(std::move(token)),
      filter_(std::move(filter)),
      period_(period),
      session_(uint64_t{std::random_device()()} + 1) {}

Result<> TraceCollector::start() {
  return call_and_wait(/*is_last=*/false).map([this] { poll(); });
}

Trace TraceCollector::finish() {
  polling_.cancel();
  cluster_.run_until([this] { return !is_calling_; }, kPatience);
  if (const Result<> last = call_and_wait(/*is_last=*/true); !last)
    trace_.gaps.push_back("its end is missing: " + last.error().reason);
  for (const auto& [name, node] : nodes_) {
    if (node.silences > 0)
      trace_.gaps.push_back(name + " did not always answer, so some of its events may be missing");
  }
  for (; !collected_.empty(); collected_.pop_front()) keep(collected_.front());
  return std::move(trace_);
}

void TraceCollector::poll() {
  cluster_.after(period_, polling_.guard([this] {
    call(/*is_last=*/false, polling_.guard([this](const Result<>& /*result*/) { poll(); }));
  }));
}

Result<> TraceCollector::call_and_wait(bool is_last) {
  const auto outcome = std::make_shared<std::optional<Result<>>>();
  call(is_last, [outcome](const Result<>& result) { *outcome = result; });
  cluster_.run_until([&] { return outcome->has_value(); }, kPatience);
  return outcome->value_or(fail(Cause::UNAVAILABLE, "the gateway does not answer"));
}

void TraceCollector::call(bool is_last, std::function<void(const Result<>&)> then) {
  capnp::MallocMessageBuilder builder;
  auto request = builder.initRoot<wire::ReadTrace>();
  request.setSession(session_);
  request.setIsLast(is_last);
  write_texts(request.initTypes(count_of(filter_.types)), as_list(filter_.types));
  write_texts(request.initActors(count_of(filter_.actors)), as_list(filter_.actors));
  auto received = request.initReceived(count_of(nodes_));
  for (unsigned i = 0; const auto& [name, node] : nodes_) received.set(i++, node.last_page);

  is_calling_ = true;
  cluster_.send(
      {"POST", "/api/trace", bearer(token_)}, encode(builder),
      lifetime_.guard([this, then = std::move(then), asked = cluster_.now()](const auto& reply) {
        is_calling_ = false;
        then(take(reply, asked));
      }));
}

Result<> TraceCollector::take(const ClusterClient::Reply& reply, Time asked) try {
  if (!reply.ok()) return fail(Cause::UNAVAILABLE, reply.problem());
  const auto held = std::make_shared<Reply>(reply.body);
  const auto answer = held->reader.getRoot<wire::TracePages>();
  for (const auto page : answer.getPages()) take(held, page, asked);
  for (const auto name : answer.getSilentNodes()) ++nodes_[name].silences;
  return {};
} catch (const kj::Exception&) {
  return fail(Cause::INVALID, "the reply is not a nadcast gateway's");
}

void TraceCollector::take(const std::shared_ptr<const Reply>& reply, wire::TracePage::Reader page,
                          Time asked) {
  Node& node = nodes_[page.getNode()];
  node.offset.add(asked, Time(Duration(page.getNowUs())), cluster_.now());
  if (std::exchange(node.last_page, page.getId()) == page.getId()) return;
  trace_.dropped += page.getDropped();
  const Duration offset = node.offset.estimate();
  for (const auto event : page.getEvents()) {
    const TraceKind kind = kind_of(event);
    const Time end = Time(Duration(event.getAtUs())) + Duration(event.getLengthUs()) - offset;
    if (!is_always_kept(kind) && (end < filter_.from || end > filter_.until)) continue;
    if (!room_.has_room_for(kind)) {
      ++trace_.dropped;
      continue;
    }
    room_.take(kind, event.getText().size() + event.getEnvelope().size());
    // These would each hold on to a reply of which nothing else may be wanted.
    is_always_kept(kind) ? keep({reply, event, offset})
                         : collected_.push_back({reply, event, offset});
  }
}

void TraceCollector::keep(const Collected& collected) try {
  TraceEvent event = in_words(collected.event);
  event.at -= collected.offset;
  trace_.events.push_back(std::move(event));
} catch (const kj::Exception&) {
  ++trace_.dropped;
}

}  // namespace nadcast
