#include "actors/live/host_trace.hpp"

namespace nadcast {
namespace {

constexpr Duration kLease = 1min;
// A session that has been silent for this long gives way to another.
constexpr Duration kGivesWayAfter = 3s;
// Between two calls. It also keeps a page well within the size of a message.
constexpr size_t kMostBytesHeld = 8 * kMiB;

TraceFilter::Names names_in(capnp::List<capnp::Text>::Reader list) {
  const std::vector<std::string> names = texts_in(list);
  return {names.begin(), names.end()};
}

}  // namespace

void HostTrace::on_call(wire::ReadTrace::Reader call, Message& answer) {
  const Time now = EventLoop::now();
  if (call.getSession() != session_) {
    if (node_.tracer.is_on() && now - last_call_ < kGivesWayAfter)
      return Error{Cause::CONFLICT, "another trace is being taken"}.write_to(answer->initRefused());
    session_ = call.getSession();
    page_id_ = 0;
    node_.tracer.take();
  }
  last_call_ = now;
  call.getIsLast() ? node_.tracer.stop()
                   : node_.tracer.start({.types = names_in(call.getTypes()),
                                         .actors = names_in(call.getActors()),
                                         .most_bytes = kMostBytesHeld});
  if (!std::exchange(is_watching_lease_, true)) stop_if_forgotten();

  bool was_received = page_id_ == 0;
  for (const uint64_t id : call.getReceived()) was_received |= id == page_id_;
  if (was_received) {
    page_id_ = node_.dice.next() | 1;
    page_ = node_.tracer.take();
  }
  auto page = answer->initTracePage();
  page.setId(page_id_);
  page.setNode(node_.self.name);
  page.setNowUs(now.time_since_epoch().count());
  page_.write_to(page);
}

void HostTrace::stop_if_forgotten() {
  const Duration left = last_call_ + kLease - EventLoop::now();
  if (left > 0us) return node_.loop.after(left, [this] { stop_if_forgotten(); });
  node_.tracer.stop();
  node_.tracer.take();
  page_ = {};
  is_watching_lease_ = false;
}

}  // namespace nadcast
