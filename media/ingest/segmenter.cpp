#include "media/ingest/segmenter.hpp"

#include <algorithm>
#include <ranges>

#include "media/timeline.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// Allows for timestamps that were rounded to milliseconds.
constexpr Micros kShortestSegment = kSegmentTarget - 2ms;

constexpr int64_t kLargestSegmentBytes = 24'000'000;

// How long to wait for a track that lags, before deciding that it has a gap or has ended. The lead
// gets longer, because an encoder holds back many frames and waiting sound is small.
constexpr Micros kPatienceWithFollower = 15s;
constexpr Micros kPatienceWithLead = 120s;
constexpr int64_t kMostQueuedBytes = 40'000'000;

// Each queued sample costs this much besides its data.
constexpr int64_t kSampleOverheadBytes = 256;

int64_t footprint(const Sample& sample) {
  return sample.packet->size + kSampleOverheadBytes;
}

}  // namespace

void Segmenter::push(size_t track, Sample sample) {
  if (track == 0) add_to_lead(sample);
  queued_bytes_ += footprint(sample);
  queues_[track].push_back(std::move(sample));

  const auto next_run_is_whole = [&] {
    if (lead_pieces_.size() < 2) return false;
    const Micros cut = lead_pieces_.front().end;
    return followers_have_passed(cut) || lead_pieces_.back().end > cut + kPatienceWithFollower;
  };
  while (next_run_is_whole() || lead_has_stalled() || queued_bytes_ > kMostQueuedBytes) {
    emit_next();
  }
}

void Segmenter::finish() {
  finishing_ = true;
  while (queued_bytes_ > 0) emit_next();
}

void Segmenter::add_to_lead(const Sample& sample) {
  const bool begins_segment = lead_pieces_.empty() || should_cut_before(sample);
  if (begins_segment) newest_ = {.start = sample.start, .starts_with_key = is_key(*sample.packet)};
  if (begins_segment || (cuts_parts_ && sample.end - lead_pieces_.back().start > kLongestPart)) {
    if (!lead_pieces_.empty()) {
      lead_pieces_.back().end = sample.start;
      lead_pieces_.back().is_open = !begins_segment;
    }
    lead_pieces_.push_back({.start = sample.start});
  }
  lead_pieces_.back().end = sample.end;
  lead_pieces_.back().samples += 1;
  newest_.bytes += sample.packet->size;
}

bool Segmenter::should_cut_before(const Sample& sample) const {
  // After a forced cut, take the first chance to give players somewhere to start.
  const bool long_enough =
      sample.start - newest_.start >= kShortestSegment || !newest_.starts_with_key;
  return (is_key(*sample.packet) && long_enough) || sample.end - newest_.start > kLongestSegment ||
         newest_.bytes + sample.packet->size > kLargestSegmentBytes;
}

bool Segmenter::followers_have_passed(Micros time) const {
  return std::ranges::all_of(queues_ | std::views::drop(1), [&](const auto& queue) {
    return !queue.empty() && queue.back().start >= time;
  });
}

bool Segmenter::lead_has_stalled() const {
  return std::ranges::any_of(queues_ | std::views::drop(1), [](const auto& queue) {
    return !queue.empty() && queue.back().start - queue.front().start > kPatienceWithLead;
  });
}

std::optional<Micros> Segmenter::followers_start() const {
  std::optional<Micros> start;
  for (const auto& queue : queues_ | std::views::drop(1)) {
    if (!queue.empty()) start = std::min(queue.front().start, start.value_or(Micros::max()));
  }
  return start;
}

void Segmenter::emit_next() {
  const auto followers = followers_start();
  const bool followers_alone =
      lead_pieces_.empty() ||
      (followers && *followers + kSegmentTarget <= lead_pieces_.front().start);
  if (followers_alone) return emit(0, *followers + kSegmentTarget, /*is_open=*/false);
  const LeadPiece lead = lead_pieces_.front();
  lead_pieces_.pop_front();
  // A still picture can outlast the longest segment. Its sound must not.
  emit(lead.samples,
       lead.end - lead.start > kLongestSegment ? lead.start + kSegmentTarget : lead.end,
       lead.is_open);
}

void Segmenter::emit(size_t lead_samples, Micros end, bool is_open) {
  SegmentRun run{.is_open = is_open};
  for (size_t track = 0; track < queues_.size(); ++track) {
    auto& queue = queues_[track];
    auto stop = queue.begin() + static_cast<ptrdiff_t>(track == 0 ? lead_samples : 0);
    if (track > 0 && !queue.empty()) {
      // The last scrap of a follower joins the segment before it.
      const bool takes_rest =
          finishing_ && lead_pieces_.empty() && queue.back().start < end + kSegmentTarget / 4;
      stop = takes_rest ? queue.end() : std::ranges::lower_bound(queue, end, {}, &Sample::start);
    }
    if (stop == queue.begin()) continue;
    run.tracks.push_back({track, {std::move_iterator(queue.begin()), std::move_iterator(stop)}});
    queue.erase(queue.begin(), stop);
    for (const Sample& sample : run.tracks.back().samples) queued_bytes_ -= footprint(sample);
  }
  sink_(std::move(run));
}

}  // namespace nadcast
