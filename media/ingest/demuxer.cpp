#include "media/ingest/demuxer.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace nadcast {
namespace {

using namespace std::chrono_literals;

constexpr Micros kLongestReordering = 1min;  // Of a slide show.

bool is_break(Micros step) {
  return step < -500ms || step > 10s;
}

}  // namespace

Demuxer::Demuxer(AVFormatContext& input, std::span<const TrackPlan> plans, const Events& events)
    : input_(input),
      events_(events),
      known_streams_(input.nb_streams),
      origin_(origin_of(plans)),
      newest_offset_(-origin_) {
  for (AVStream* stream : std::span(input.streams, input.nb_streams)) {
    stream->discard = AVDISCARD_ALL;
  }
  for (const TrackPlan& plan : plans) {
    plan.stream->discard = AVDISCARD_DEFAULT;
    tracks_.push_back({.plan = &plan, .offset = -origin_});
  }
}

std::optional<Demuxer::TrackPacket> Demuxer::next() {
  while (Packet packet = read()) {
    for (; known_streams_ < input_.nb_streams; ++known_streams_) {
      events_.note(fmt::format("track {} is left out: it is not announced at the start of the file",
                               known_streams_ + 1));
    }
    const auto track = std::ranges::find(tracks_, packet->stream_index,
                                         [](const Track& t) { return t.plan->stream->index; });
    if (track == tracks_.end() && others_ && packet->size > 0) others_(*packet);
    if (track == tracks_.end() || packet->size == 0) continue;
    if (skips_damage_ && is_stale(*track, *packet)) continue;
    place_on_timeline(*track, *packet);
    if (skips_damage_ && !is_usable(*track, *packet)) continue;
    return TrackPacket{static_cast<size_t>(track - tracks_.begin()), std::move(packet)};
  }
  return std::nullopt;
}

bool Demuxer::was_cut_short() const {
  if (broken_off_) return true;
  if (input_.duration <= 0 || input_.duration_estimation_method != AVFMT_DURATION_FROM_STREAM) {
    return false;
  }
  // Some formats count their duration from time zero rather than from the first frame, and a track
  // that was left out may be the longest: only an input that is well short is called cut.
  const Micros promised = Micros(input_.duration) - std::max(origin_, 0us);
  return end() < promised - std::max<Micros>(500ms, promised / 100);
}

Packet Demuxer::read() {
  Packet packet = make_packet();
  int result = 0;
  do {
    result = av_read_frame(&input_, packet.get());
  } while (result == AVERROR(EAGAIN));
  if (input_.pb->error < 0) check(input_.pb->error, "read the upload");
  if (result < 0) {
    broken_off_ |= result != AVERROR_EOF;
    return nullptr;
  }
  // The file ends within this frame. Uncompressed sound is good as far as it goes.
  const AVCodecID codec = input_.streams[packet->stream_index]->codecpar->codec_id;
  if ((packet->flags & AV_PKT_FLAG_CORRUPT) != 0 && input_.pb->eof_reached != 0 &&
      av_get_exact_bits_per_sample(codec) == 0) {
    broken_off_ = true;
    packet->size = 0;
  }
  return packet;
}

// What an encoder left unfinished under a packet id that it then gave up comes out at the very end.
bool Demuxer::is_stale(Track& track, const AVPacket& packet) {
  if (packet.pos >= 0) track.is_stale = packet.pos < track.position;
  track.position = std::max(track.position, packet.pos);
  return track.is_stale;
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
  const bool may_break = (input_.iformat->flags & AVFMT_TS_DISCONT) != 0 &&
                         track.plan->stream->codecpar->codec_id != AV_CODEC_ID_VORBIS;
  if (may_break) bridge_break(track, to_micros(stamp, clock));
  for (int64_t* time : {&packet.pts, &packet.dts}) {
    if (*time != AV_NOPTS_VALUE) *time = av_sat_add64(*time, to_ticks(track.offset, clock));
  }
  track.reached = to_micros(av_sat_add64(stamp, packet.duration), clock) + track.offset;
  reached_ = std::max(reached_, *track.reached);
  if (packet.pts != AV_NOPTS_VALUE)
    shown_until_ =
        std::max(shown_until_, std::min(to_micros(av_sat_add64(packet.pts, packet.duration), clock),
                                        reached_ + kLongestReordering));
}

// The first track to meet a break picks the new offset. The others adopt it, and so stay in step.
void Demuxer::bridge_break(Track& track, Micros input_time) {
  if (!track.reached) {
    track.offset = newest_offset_;
    return;
  }
  const auto continues = [&](Micros offset) {
    // A track that falls silent while the others go on has a gap, which is not a break.
    const Micros time = input_time + offset;
    return !is_break(time - *track.reached) ||
           (time > *track.reached && std::chrono::abs(time - reached_) < 10s);
  };
  if (continues(track.offset)) return;
  if (!continues(newest_offset_)) newest_offset_ = reached_ - input_time;
  track.offset = newest_offset_;
}

}  // namespace nadcast
