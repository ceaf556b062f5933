#include "media/ingest/level_writer.hpp"

#include <algorithm>
#include <array>

#include "media/ingest/codec_string.hpp"
#include "media/playlist.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// Small enough to stay in the processor's cache on its way through the pipe.
constexpr size_t kChunkSize = 256 << 10;

// Chromium's HLS player fetches about ten seconds ahead, and its decoder wants several frames.
constexpr Micros kLongestPicture = 2s;
constexpr Micros kMostLack = 1s;

}  // namespace

void LevelWriter::add_track(const TrackPlan& plan, const Converter& converter) {
  const auto id = static_cast<uint32_t>(tracks_.size() + 1);
  tracks_.push_back(
      {.converter = &converter, .mp4 = {.id = id, .plan = &plan}, .index = {.track_id = id}});
}

void LevelWriter::write(SegmentRun run) {
  const Sample& first = run.front().samples.front();
  if (is_key(*first.packet)) entry_ = std::max(entry_, first.start);
  Micros until = Micros::max();
  const ptrdiff_t parts = is_live_ ? kLiveSegments : 1;
  for (ptrdiff_t part = 0; part < parts; ++part) {
    for (auto& [number, samples] : run) {
      Track& track = tracks_[number];
      const auto begin =
          std::move_iterator(samples.begin() + (std::ssize(samples) * part + parts - 1) / parts);
      const auto end = std::move_iterator(samples.begin() +
                                          (std::ssize(samples) * (part + 1) + parts - 1) / parts);
      if (begin == end || (is_live_ && sent_bytes_ > 0 && !track.muxer)) continue;
      write_segment(track, {begin, end});
      until = std::min(until, track.index.end);
    }
  }
  if (run_bytes_.empty()) return;
  send_run(std::max(until, sent_until_));
  if (is_live_) events_.added([this](wire::Presentation::Builder added) { describe(added); });
}

void LevelWriter::write_segment(Track& track, std::vector<Sample> samples) {
  const Sample& first = samples.front();
  if (!track.muxer) {
    track.mp4.codec = &track.converter->codec();
    track.mp4.first_packet = clone(*first.packet);
    track.index.timescale = first.packet->time_base.den;
    track.first_start = track.listed_until = std::max(first.start, 0us);
    track.muxer = std::make_unique<Mp4Muxer>(track.mp4);
  }
  const Micros previous_start =
      std::exchange(track.last_start, std::max(first.start, track.last_start));
  IndexedSegment segment{.offset = sent_bytes_ + run_bytes_.size(),
                         .start = track.last_start,
                         .entry = entry_,
                         .starts_with_key = is_key(*first.packet)};
  track.index.end = std::max(samples.back().end, segment.start);
  if (track.index.end - previous_start > kLongestGap) {
    throw MediaError("the timestamps of the " + track.mp4.plan->name + " jump by over an hour");
  }
  std::vector<ListedFrame> frames;
  for (const Sample& sample : is_video(*track.mp4.codec) ? std::span(samples) : std::span<Sample>())
    frames.push_back({.time = to_micros(sample.packet->pts, sample.packet->time_base),
                      .is_key = is_key(*sample.packet)});
  const auto lasts_long = [](const Sample& sample) {
    return sample.end - sample.start > kLongestPicture;
  };
  is_sparse_ |=
      !frames.empty() && (!segment.starts_with_key || std::ranges::any_of(samples, lasts_long));
  track.muxer->write_fragment(std::move(samples), run_bytes_);
  segment.size = static_cast<uint32_t>(sent_bytes_ + run_bytes_.size() - segment.offset);
  track.index.segments.push_back(segment);
  if (frames.empty()) return;
  locate_frames(frames, std::span(run_bytes_).last(segment.size), segment.offset, *track.mp4.codec);
  events_.frames(frames);
  has_open_gop_ |= std::ranges::any_of(frames, &ListedFrame::opens_gop);
}

void LevelWriter::send_run(Micros until) {
  const auto total = static_cast<int64_t>(run_bytes_.size());
  for (std::span<const uint8_t> rest = run_bytes_; !rest.empty();) {
    const auto chunk = rest.first(std::min(rest.size(), kChunkSize));
    rest = rest.subspan(chunk.size());
    const Micros unsent(av_rescale((until - sent_until_).count(), std::ssize(rest), total));
    events_.chunk(chunk, until - unsent);
  }
  sent_bytes_ += run_bytes_.size();
  sent_until_ = until;
  run_bytes_.clear();
}

Micros LevelWriter::duration() const {
  Micros end{};
  for (const Track& track : tracks_) end = std::max(end, track.index.end);
  return end;
}

void LevelWriter::describe(wire::Presentation::Builder presentation) {
  auto descriptions = presentation.initTracks(static_cast<unsigned>(
      std::ranges::count_if(tracks_, [](const Track& track) { return track.muxer != nullptr; })));
  std::vector<const Mp4Track*> mp4_tracks;
  std::vector<TrackIndex> indexes;
  for (Track& track : tracks_) {
    if (!track.muxer) continue;
    mp4_tracks.push_back(&track.mp4);
    indexes.push_back(track.index);
    describe_track(track, descriptions[static_cast<unsigned>(indexes.size() - 1)]);
  }
  ByteBuffer header = Mp4Muxer::header(mp4_tracks);
  if (!is_live_) header = with_index(std::move(header), duration(), indexes);
  presentation.setMp4Header({header.data(), header.size()});
  const auto ends_early = [&](const Track& track) {
    return track.muxer && duration() - track.index.end > kMostLack;
  };
  presentation.setPrefersMp4(!is_live_ && (is_sparse_ || std::ranges::any_of(tracks_, ends_early)));
  presentation.setDurationUs(duration().count());
}

void LevelWriter::describe_track(Track& track, wire::Track::Builder description) {
  const AVCodecParameters& codec = *track.mp4.codec;
  const ByteBuffer init = Mp4Muxer::header(std::array<const Mp4Track*, 1>{&track.mp4});
  description.setKind(is_video(codec) ? wire::Track::Kind::VIDEO : wire::Track::Kind::AUDIO);
  description.setCodec(codec_string(codec, init));
  description.setLanguage(track.mp4.plan->language);
  description.setTranscoded(track.mp4.plan->transcode);
  description.setWidth(codec.width);
  description.setHeight(codec.height);
  description.setChannels(static_cast<uint16_t>(codec.ch_layout.nb_channels));
  description.setInit({init.data(), init.size()});

  description.setId(track.mp4.id);
  description.setTimescale(track.index.timescale);
  description.setShiftTicks(track.mp4.shift());
  description.setFirstSegment(track.listed);
  description.setStartUs((track.listed_until - track.first_start).count());

  const std::vector<IndexedSegment> segments = std::exchange(track.index.segments, {});
  track.listed += static_cast<uint32_t>(segments.size());
  auto list = description.initSegments(static_cast<unsigned>(segments.size()));
  for (unsigned index = 0; index < list.size(); ++index) {
    const IndexedSegment& segment = segments[index];
    const Micros start = track.listed_until;
    const Micros end = track.listed_until =
        std::max(index + 1 < list.size() ? segments[index + 1].start : track.index.end, start);
    list[index].setOffset(segment.offset);
    list[index].setSize(segment.size);
    list[index].setDurationUs(static_cast<uint32_t>((end - start).count()));
    list[index].setLeadInUs((start - track.first_start - segment.entry).count());
  }
}

}  // namespace nadcast
