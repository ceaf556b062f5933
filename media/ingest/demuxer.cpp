#include "media/ingest/demuxer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "media/ingest/metadata.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

constexpr Micros kLongestReordering = 1min;  // Of a slide show.

bool is_break(Micros step) {
  return step < -500ms || step > 10s;
}

}  // namespace

Demuxer::Demuxer(Input& input, size_t known_streams, std::span<const TrackPlan> plans,
                 const Events& events)
    : input_(input),
      events_(events),
      known_streams_(known_streams),
      origin_(origin_of(plans)),
      newest_offset_(-origin_) {
  for (const TrackPlan& plan : plans) {
    track_of_[plan.stream->index] = tracks_.size();
    for (const AVStream* next : plan.successors) track_of_[next->index] = tracks_.size();
    tracks_.push_back({.plan = &plan, .offset = -origin_});
  }
  // The other programmes are not worth parsing.
  for (AVStream* stream : input.streams()) {
    if (input.is("mpegts") && !track_of_.contains(stream->index)) stream->discard = AVDISCARD_ALL;
  }
}

std::optional<Demuxer::TrackPacket> Demuxer::next() {
  while (Packet packet = input_.read()) {
    const auto found = track_of_.find(packet->stream_index);
    if (found == track_of_.end()) {
      pass_on_other(*packet);
      continue;
    }
    Track& track = tracks_[found->second];
    // A parser keeps the last frame of a stream that has been succeeded until the very end.
    if (packet->stream_index < track.stream_index) continue;
    track.stream_index = packet->stream_index;
    place_on_timeline(track, *packet);
    if (skips_damage_ && !is_usable(track, *packet)) continue;
    return TrackPacket{found->second, std::move(packet)};
  }
  return std::nullopt;
}

void Demuxer::pass_on_other(AVPacket& packet) {
  const AVStream& stream = *input_.streams()[packet.stream_index];
  if (std::cmp_greater_equal(stream.index, known_streams_) &&
      unannounced_.insert(stream.index).second)
    events_.note(describe_stream(stream) + " is left out: it is not announced at the start");
  if (packet.pts != AV_NOPTS_VALUE) {
    others_end_ = std::max(others_end_,
                           to_micros(av_sat_add64(packet.pts, packet.duration), stream.time_base));
  }
  if (others_) others_(packet);
}

bool Demuxer::is_shorter_than_stated() const {
  const AVFormatContext& file = input_.file();
  if (!input_.states_duration()) return false;
  // Some formats count their duration from time zero rather than from the first frame. An MP4 has
  // one for each track, of which those that are not read may be the longest.
  Micros promised(input_.is("mov") ? 0 : file.duration);
  for (const Track& track : input_.is("mov") ? std::span(tracks_) : std::span<const Track>()) {
    const AVStream& stream = *track.plan->stream;
    promised =
        std::max(promised, to_micros(std::max<int64_t>(stream.duration, 0), stream.time_base));
  }
  promised = std::min(promised, Micros(file.duration));
  // The last picture need not say how long it lasts, and may last as long as the one before.
  const Micros enough =
      promised - std::max<Micros>(500ms, promised / 100) - tracks_.front().last_step;
  return end() + std::max(origin_, 0us) < enough && others_end_ < enough;
}

// A parser passes the mark of damage on a frame early, so the next is not trusted either.
bool Demuxer::is_usable(Track& track, const AVPacket& packet) {
  using enum Track::Health;
  if ((packet.flags & AV_PKT_FLAG_CORRUPT) != 0) {
    if (!std::exchange(has_seen_damage_, true))
      events_.note(
          "the source has lost packets: the picture stands still until the next key frame");
    track.health = kDamaged;
  } else if (!is_video(*track.plan->stream->codecpar)) {
    track.health = kSound;
  } else if (track.health != kSound) {
    track.health = track.health == kAwaitsKey && is_key(packet) ? kSound : kAwaitsKey;
  }
  return track.health == kSound;
}

void Demuxer::place_on_timeline(Track& track, AVPacket& packet) {
  const AVRational clock = track.plan->clock;
  av_packet_rescale_ts(&packet, track.plan->stream->time_base, clock);
  const int64_t stamp = packet.dts != AV_NOPTS_VALUE ? packet.dts : packet.pts;
  if (stamp == AV_NOPTS_VALUE) return;

  // Ogg's demuxer guesses the times of Vorbis packets, and can be seconds out without any break.
  const bool may_break = (input_.file().iformat->flags & AVFMT_TS_DISCONT) != 0 &&
                         track.plan->stream->codecpar->codec_id != AV_CODEC_ID_VORBIS;
  if (may_break) bridge_break(track, to_micros(stamp, clock));
  for (int64_t* time : {&packet.pts, &packet.dts}) {
    if (*time != AV_NOPTS_VALUE) *time = av_sat_add64(*time, to_ticks(track.offset, clock));
  }
  const Micros reached = to_micros(av_sat_add64(stamp, packet.duration), clock) + track.offset;
  track.last_step = std::max(reached - track.reached.value_or(reached), 0us);
  track.reached = reached;
  reached_ = std::max(reached_, *track.reached);
  if (packet.pts != AV_NOPTS_VALUE)
    shown_until_ =
        std::max(shown_until_, std::min(to_micros(av_sat_add64(packet.pts, packet.duration), clock),
                                        reached_ + kLongestReordering));
}

// The first track to meet a break picks the new offset. The others adopt it, and so stay in step.
void Demuxer::bridge_break(Track& track, Micros input_time) {
  const auto is_with_the_others = [&](Micros offset) {
    return std::chrono::abs(input_time + offset - reached_) < 10s;
  };
  const auto continues = [&](Micros offset) {
    // A track that falls silent while the others go on has a gap, which is not a break.
    const Micros time = input_time + offset;
    return !track.reached || !is_break(time - *track.reached) ||
           (time > *track.reached && is_with_the_others(offset));
  };
  if (track.reached && continues(track.offset)) return;
  // Sound that begins or returns at a splice may be the first to meet it.
  const bool is_astray = is_audio(*track.plan->stream->codecpar) && reached_ > 0us &&
                         !is_with_the_others(newest_offset_);
  if (is_astray || !continues(newest_offset_)) newest_offset_ = reached_ - input_time;
  track.offset = newest_offset_;
}

}  // namespace nadcast
