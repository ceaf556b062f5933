// Cuts the tracks' samples into runs of segments that play together, holding only a bounded amount.
//
// The first track, the lead, decides where the cuts fall, and the others follow. Where the lead
// has nothing to show, the followers are cut by the clock.
//
// A broadcast's segments are passed on in parts, each as soon as it is whole.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "media/ingest/converter.hpp"

namespace nadcast {

constexpr Micros kSegmentTarget = std::chrono::seconds(2);

struct SegmentSamples {
  size_t track = 0;
  std::vector<Sample> samples;  // Never empty.
};

struct SegmentRun {
  std::vector<SegmentSamples> tracks;  // At most one segment of each, in their order.
  bool is_open = false;                // These are parts, and their segments go on.
};

class Segmenter {
 public:
  Segmenter(size_t tracks, bool cuts_parts, std::function<void(SegmentRun)> sink)
      : queues_(tracks), cuts_parts_(cuts_parts), sink_(std::move(sink)) {}

  void push(size_t track, Sample sample);
  void finish();

 private:
  // The lead's queue holds whole pieces, and then the one that grows. Each is a segment or a part.
  struct LeadPiece {
    Micros start{};
    Micros end{};
    size_t samples = 0;
    bool is_open = false;
  };

  struct Segment {
    Micros start{};
    int64_t bytes = 0;
    bool starts_with_key = false;
  };

  void add_to_lead(const Sample& sample);
  bool should_cut_before(const Sample& sample) const;
  bool followers_have_passed(Micros time) const;
  bool lead_has_stalled() const;
  std::optional<Micros> followers_start() const;
  void emit_next();
  void emit(size_t lead_samples, Micros end, bool is_open);

  std::vector<std::deque<Sample>> queues_;
  bool cuts_parts_;
  std::function<void(SegmentRun)> sink_;
  std::deque<LeadPiece> lead_pieces_;
  Segment newest_;  // Of the lead.
  int64_t queued_bytes_ = 0;
  bool finishing_ = false;
};

}  // namespace nadcast
