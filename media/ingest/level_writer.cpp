#include "media/ingest/level_writer.hpp"

#include <algorithm>
#include <array>

#include "media/ingest/codec_string.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// Small enough to stay in the processor's cache on its way through the pipe.
constexpr size_t kChunkSize = 256 << 10;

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
  for (SegmentSamples& segment : run) {
    Track& track = tracks_[segment.track];
    write_segment(track, std::move(segment.samples));
    until = std::min(until, track.index.end);
  }
  send_run(std::max(until, sent_until_));
}

void LevelWriter::write_segment(Track& track, std::vector<Sample> samples) {
  const Sample& first = samples.front();
  if (!track.muxer) {
    track.mp4.codec = &track.converter->codec();
    track.mp4.first_packet = clone(*first.packet);
    track.index.clock = first.packet->time_base;
    track.muxer = std::make_unique<Mp4Muxer>(track.mp4);
  }
  auto& segments = track.index.segments;
  const Micros previous_start = segments.empty() ? 0us : segments.back().start;
  IndexedSegment segment{.offset = sent_bytes_ + run_bytes_.size(),
                         .start = std::max(first.start, previous_start),
                         .entry = entry_,
                         .starts_with_key = is_key(*first.packet)};
  track.index.end = std::max(samples.back().end, segment.start);
  if (track.index.end - previous_start > kLongestGap) {
    throw IngestError("the timestamps of the " + track.mp4.plan->name + " jump by over an hour");
  }
  track.muxer->write_fragment(std::move(samples), run_bytes_);
  segment.size = static_cast<uint32_t>(sent_bytes_ + run_bytes_.size() - segment.offset);
  segments.push_back(segment);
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
  std::erase_if(tracks_, [](const Track& track) { return !track.muxer; });
  auto descriptions = presentation.initTracks(static_cast<unsigned>(tracks_.size()));
  std::vector<const Mp4Track*> mp4_tracks;
  std::vector<TrackIndex> indexes;
  for (const Track& track : tracks_) {
    describe_track(track, descriptions[static_cast<unsigned>(indexes.size())]);
    mp4_tracks.push_back(&track.mp4);
    indexes.push_back(track.index);
  }
  const ByteBuffer header = with_index(Mp4Muxer::header(mp4_tracks), duration(), indexes);
  presentation.setMp4Header({header.data(), header.size()});
  presentation.setDurationUs(duration().count());
}

void LevelWriter::describe_track(const Track& track, wire::Track::Builder description) {
  const AVCodecParameters& codec = *track.mp4.codec;
  const ByteBuffer init = Mp4Muxer::header(std::array{&track.mp4});
  description.setKind(is_video(codec) ? wire::Track::Kind::VIDEO : wire::Track::Kind::AUDIO);
  description.setCodec(codec_string(codec, init));
  description.setLanguage(track.mp4.plan->language);
  description.setTranscoded(track.mp4.plan->transcode);
  description.setWidth(codec.width);
  description.setHeight(codec.height);
  description.setChannels(static_cast<uint16_t>(codec.ch_layout.nb_channels));
  description.setInit({init.data(), init.size()});

  const auto& segments = track.index.segments;
  auto list = description.initSegments(static_cast<unsigned>(segments.size()));
  for (unsigned index = 0; index < list.size(); ++index) {
    const IndexedSegment& segment = segments[index];
    const Micros end = index + 1 < list.size() ? segments[index + 1].start : track.index.end;
    list[index].setOffset(segment.offset);
    list[index].setSize(segment.size);
    list[index].setDurationUs(static_cast<uint32_t>((end - segment.start).count()));
    list[index].setLeadInUs((segment.start - segments.front().start - segment.entry).count());
  }
}

}  // namespace nadcast
