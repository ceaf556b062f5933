// Tells the parent process what ingest has made, in `wire::IngestEvent` messages.
#pragma once

#include <functional>
#include <span>

#include "media/frame_list.hpp"
#include "media/ingest/libav.hpp"
#include "messages/media.capnp.h"

namespace nadcast {

class Events {
 public:
  explicit Events(int fd) : fd_(fd) {}

  void note(std::string_view line) const;
  void failed(std::string_view cause) const;
  void finished(const std::function<void(wire::Presentation::Builder)>& describe) const;

  void added(const std::function<void(wire::Presentation::Builder)>& describe) const;
  void frames(std::span<const ListedFrame> frames) const;
  // The next bytes of level 1, which play from one time to the other.
  void run(std::span<const uint8_t> bytes, Micros from, Micros until) const;

  // Later chunks carry the highest share given so far.
  void set_progress(float share) { progress_ = std::max(progress_, share); }

 private:
  void chunk(std::span<const uint8_t> bytes, Micros until) const;

  int fd_;
  float progress_ = 0;
};

}  // namespace nadcast
