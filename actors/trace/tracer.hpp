// Records what the actors of one host do, in bounded memory. It sends nothing and draws no random
// number, so a simulated run is the same with it and without.
#pragma once

#include <atomic>
#include <mutex>

#include "actors/trace/recording.hpp"

namespace nadcast {

// Any thread may call any member.
class Tracer {
 public:
  // `now` gives the host's own time, which no fault skews.
  explicit Tracer(std::function<Time()> now) : now_(std::move(now)) {}

  void start(TraceFilter filter);
  void stop() { is_on_ = false; }
  bool is_on() const { return is_on_.load(std::memory_order_relaxed); }

  // For a message that was dropped, `why` is a literal.
  void on_message(TraceKind kind, std::string_view actor, wire::Envelope::Which type,
                  const Bytes& envelope, size_t payload_bytes, const char* why = nullptr) {
    if (is_on()) keep_message(kind, actor, type, {envelope, payload_bytes, why});
  }

  // The event ends now. `make` is called only if it will be kept.
  template <class Make>
  void note(TraceKind kind, const std::string& actor, const Make& make) {
    if (is_on() && wants(kind, actor)) keep_note(kind, actor, make());
  }

  // All that has been recorded since the last call.
  Recording take();

 private:
  void keep_message(TraceKind kind, std::string_view actor, wire::Envelope::Which type,
                    Recording::Passage passage);
  bool wants(TraceKind kind, const std::string& actor);
  void keep_note(TraceKind kind, const std::string& actor, TraceEvent event);

  std::function<Time()> now_;
  std::atomic<bool> is_on_ = false;
  std::mutex mutex_;  // For all below.
  TraceFilter filter_;
  Recording recording_;
  TraceRoom room_{0};
};

}  // namespace nadcast
