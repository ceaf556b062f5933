#include "media/ingest/segmenter.hpp"

#include <algorithm>
#include <ranges>

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// Allows for timestamps that were rounded to milliseconds.
constexpr Micros kShortestSegment = kSegmentTarget - 2ms;

// Above x264's default of 250 frames at 23.976 a second, which is so common.
constexpr Micros kLongestSegment = 10'490ms;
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
    if (lead_segments_.size() < 2) return false;
    const Micros cut = lead_segments_.front().end;
    return followers_have_passed(cut) || lead_segments_.back().end > cut + kPatienceWithFollower;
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
  if (lead_segments_.empty() || should_cut_before(sample)) {
    if (!lead_segments_.empty()) lead_segments_.back().end = sample.start;
    lead_segments_.push_back({.start = sample.start, .starts_with_key = is_key(*sample.packet)});
  }
  LeadSegment& open = lead_segments_.back();
  open.end = sample.end;
  open.samples += 1;
  open.bytes += sample.packet->size;
}

bool Segmenter::should_cut_before(const Sample& sample) const {
  const LeadSegment& open = lead_segments_.back();
  // After a forced cut, take the first chance to give players somewhere to start.
  const bool long_enough = sample.start - open.start >= kShortestSegment || !open.starts_with_key;
  return (is_key(*sample.packet) && long_enough) || sample.end - open.start > kLongestSegment ||
         open.bytes + sample.packet->size > kLargestSegmentBytes;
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
      lead_segments_.empty() ||
      (followers && *followers + kSegmentTarget <= lead_segments_.front().start);
  if (followers_alone) return emit(0, *followers + kSegmentTarget);
  const LeadSegment lead = lead_segments_.front();
  lead_segments_.pop_front();
  // A still picture can outlast the longest segment. Its sound must not.
  emit(lead.samples,
       lead.end - lead.start > kLongestSegment ? lead.start + kSegmentTarget : lead.end);
}

void Segmenter::emit(size_t lead_samples, Micros end) {
  SegmentRun run;
  for (size_t track = 0; track < queues_.size(); ++track) {
    auto& queue = queues_[track];
    auto stop = queue.begin() + static_cast<ptrdiff_t>(track == 0 ? lead_samples : 0);
    if (track > 0 && !queue.empty()) {
      // The last scrap of a follower joins the segment before it.
      const bool takes_rest =
          finishing_ && lead_segments_.empty() && queue.back().start < end + kSegmentTarget / 4;
      stop = takes_rest ? queue.end() : std::ranges::lower_bound(queue, end, {}, &Sample::start);
    }
    if (stop == queue.begin()) continue;
    run.push_back({track, {std::move_iterator(queue.begin()), std::move_iterator(stop)}});
    queue.erase(queue.begin(), stop);
    for (const Sample& sample : run.back().samples) queued_bytes_ -= footprint(sample);
  }
  sink_(std::move(run));
}

}  // namespace nadcast
