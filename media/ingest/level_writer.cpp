#include "media/ingest/level_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "media/ingest/codec_string.hpp"
#include "media/ingest/metadata.hpp"
#include "media/plain_mp4.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// Chromium's HLS player fetches about ten seconds ahead, and its decoder wants several frames.
constexpr Micros kLongestPicture = 2s;
constexpr Micros kMostLack = 1s;

[[noreturn]] void refuse_to_resume(std::string_view difference) {
  throw MediaError(fmt::format(
      "it cannot continue the recording, which has {}; use another name, or remove that one",
      difference));
}

// A copied picture says in each key frame how it is coded, and so may change.
void require_alike(const Mp4Track& track, wire::Track::Reader stored) {
  const AVCodecParameters& codec = *track.codec;
  const std::string name = codec_string(codec, Mp4Muxer::header(std::array{&track}));
  const std::string_view stored_name = stored.getCodec().cStr();
  const size_t family = is_video(codec) ? name.find('.') : std::string::npos;
  const bool is_older_hevc = codec.codec_id == AV_CODEC_ID_HEVC && stored_name.starts_with("hev1");
  if (name.substr(0, family) != stored_name.substr(0, family) && !is_older_hevc)
    refuse_to_resume(fmt::format("{} in place of {}", stored_name, name));
  const bool has_same_clock =
      std::cmp_equal(track.first_packet->time_base.den, stored.getTimescale());
  if (!is_video(codec) && (!has_same_clock || codec.ch_layout.nb_channels != stored.getChannels()))
    refuse_to_resume(
        fmt::format("{}-channel sound at {} Hz", stored.getChannels(), stored.getTimescale()));
  if (!has_same_clock) refuse_to_resume("a picture from another kind of container");
  if (is_video(codec) && (track.plan->transcode || stored.getTranscoded()) &&
      (!track.plan->transcode || !stored.getTranscoded() ||
       std::cmp_not_equal(codec.width, stored.getWidth()) ||
       std::cmp_not_equal(codec.height, stored.getHeight())))
    refuse_to_resume(fmt::format("a {} picture of {}x{}",
                                 stored.getTranscoded() ? "transcoded" : "copied",
                                 stored.getWidth(), stored.getHeight()));
}

}  // namespace

void LevelWriter::add_track(const TrackPlan& plan, const Converter& converter) {
  const auto id = static_cast<uint32_t>(tracks_.size() + 1);
  tracks_.push_back(
      {.converter = &converter, .mp4 = {.id = id, .plan = &plan}, .index = {.track_id = id}});
  if (!is_live_) tracks_.back().table.emplace();
}

void LevelWriter::resume(wire::IngestBrief::Reader stored) {
  stored_ = stored.getPresentation();
  sent_bytes_ = stored.getOffset();
  sent_until_ = entry_ = origin_ = Micros(stored_->getDurationUs());
}

void LevelWriter::write(SegmentRun run) {
  if (stored_ && !has_begun_) match_stored_tracks(run);
  const auto& [first_track, first_samples] = run.tracks.front();
  if (is_key(*first_samples.front().packet) && !tracks_[first_track].is_open)
    entry_ = std::max(entry_, origin_ + first_samples.front().start);
  const bool has_lead = first_track == 0;
  Micros until = Micros::max();
  for (auto& [number, samples] : run.tracks) {
    Track& track = tracks_[number];
    if (!track.muxer && is_live_ && has_begun_) continue;
    if (!track.muxer) open_muxer(track, samples.front());
    write_segment(track, std::move(samples));
    track.is_open = run.is_open;
    until = std::min(until, track.index.end);
  }
  for (Track& track : tracks_) track.is_open &= run.is_open || !has_lead;
  has_begun_ = true;
  if (run_bytes_.empty()) return;
  until = std::max(until, sent_until_);
  events_.run(run_bytes_, std::exchange(sent_until_, until), until);
  sent_bytes_ += run_bytes_.size();
  run_bytes_.clear();
  if (is_live_) events_.added([this](wire::Presentation::Builder added) { describe(added); });
}

void LevelWriter::match_stored_tracks(const SegmentRun& run) {
  const auto stored = stored_->getTracks();
  if (run.tracks.size() != stored.size())
    refuse_to_resume(fmt::format("{} track{} in place of {}", stored.size(),
                                 stored.size() == 1 ? "" : "s", run.tracks.size()));
  for (unsigned i = 0; i < stored.size(); ++i) tracks_[run.tracks[i].track].stored = stored[i];
}

void LevelWriter::open_muxer(Track& track, const Sample& first) const {
  track.mp4.codec = &track.converter->codec();
  track.mp4.first_packet = clone(*first.packet);
  track.mp4.shift = std::max<int64_t>(0, -first.packet->dts);
  track.index.timescale = first.packet->time_base.den;
  track.first_start = track.listed_until = std::max(first.start, 0us);
  if (const auto& stored = track.stored) {
    require_alike(track.mp4, *stored);
    track.mp4.id = stored->getId();
    track.mp4.shift = static_cast<int64_t>(stored->getShiftTicks());
    track.mp4.origin = to_ticks(origin_, first.packet->time_base);
    track.first_start = 0us;
    track.listed = stored->getFirstSegment() + stored->getSegments().size();
    track.listed_whole = stored->getWholeBefore();
    track.listed_until = Micros(stored->getStartUs());
    for (const auto part : stored->getSegments()) {
      track.listed_until += Micros(part.getDurationUs());
      track.listed_whole += part.getContinues() ? 0 : 1;
    }
    track.last_start = origin_;
  }
  track.muxer = std::make_unique<Mp4Muxer>(track.mp4);
  if (is_video(*track.mp4.codec)) {
    track.picture = PictureFormat::of(Mp4Muxer::header(std::array<const Mp4Track*, 1>{&track.mp4}),
                                      track.index.timescale, track.mp4.shift);
  }
}

void LevelWriter::write_segment(Track& track, std::vector<Sample> samples) {
  const Sample& first = samples.front();
  const Micros previous_start =
      std::exchange(track.last_start, std::max(origin_ + first.start, track.last_start));
  IndexedSegment segment{.offset = sent_bytes_ + run_bytes_.size(),
                         .start = track.last_start,
                         .entry = entry_,
                         .starts_with_key = is_key(*first.packet),
                         .continues = track.is_open};
  track.index.end = std::max(origin_ + samples.back().end, segment.start);
  if (track.index.end - previous_start > kLongestGap) {
    throw MediaError("the timestamps of the " + track.mp4.plan->name + " jump by over an hour");
  }
  for (const Sample& sample : track.picture ? std::span(samples) : std::span<Sample>())
    find_captions(*sample.packet, *track.mp4.codec, captions_);
  const auto lasts_long = [](const Sample& sample) {
    return sample.end - sample.start > kLongestPicture;
  };
  is_sparse_ |=
      track.picture && (!segment.starts_with_key || std::ranges::any_of(samples, lasts_long));
  std::vector<TabledFrame> rows = tabled(track, samples);
  track.muxer->write_fragment(std::move(samples), run_bytes_);
  segment.size = static_cast<uint32_t>(sent_bytes_ + run_bytes_.size() - segment.offset);
  track.index.segments.push_back(segment);
  if (track.picture) {
    const std::vector<ListedFrame> frames =
        frames_in(std::span(run_bytes_).last(segment.size), segment.offset, *track.picture);
    events_.frames(frames);
    // The muxer may have changed how the units of a picture are delimited, or found none.
    for (size_t i = 0; i < rows.size(); ++i)
      rows[i].size = frames.size() == rows.size() ? frames[i].size : 0;
  }
  if (std::ranges::count(rows, 0U, &TabledFrame::size) > 0) track.table.reset();
  if (track.table) track.table->add_segment(rows);
}

std::vector<TabledFrame> LevelWriter::tabled(Track& track, std::span<const Sample> samples) {
  std::vector<TabledFrame> rows;
  for (const Sample& sample : samples) {
    const AVPacket& packet = *sample.packet;
    rows.push_back({static_cast<uint32_t>(packet.size),
                    {static_cast<uint32_t>(packet.dts - track.last_dts.value_or(-track.mp4.shift)),
                     static_cast<uint32_t>(packet.pts - packet.dts), is_key(packet)}});
    track.last_dts = packet.dts;
  }
  return rows;
}

Micros LevelWriter::duration() const {
  Micros end{};
  for (const Track& track : tracks_) end = std::max(end, track.index.end);
  return end;
}

void LevelWriter::describe(wire::Presentation::Builder presentation) {
  auto descriptions = presentation.initTracks(static_cast<unsigned>(
      std::ranges::count_if(tracks_, [](const Track& track) { return track.muxer != nullptr; })));
  const ByteBuffer header = mp4_header(presentation);
  for (unsigned index = 0; Track & track : tracks_) {
    if (track.muxer) describe_track(track, descriptions[index++]);
  }
  presentation.setMp4Header(stored_ ? stored_->getMp4Header()
                                    : capnp::Data::Reader(header.data(), header.size()));
  const auto ends_early = [&](const Track& track) {
    return track.muxer && duration() - track.index.end > kMostLack;
  };
  presentation.setPrefersMp4(!is_live_ && (is_sparse_ || std::ranges::any_of(tracks_, ends_early)));
  if (!is_live_ && is_sparse_ && !tracks_.front().mp4.plan->transcode)
    events_.note(
        "video has key frames or pictures far apart, so Chromium's own HLS player may hang, though "
        "the MP4 plays: --transcode mends that");
  presentation.setDurationUs(duration().count());
}

ByteBuffer LevelWriter::mp4_header(wire::Presentation::Reader presentation) const {
  std::vector<const Mp4Track*> mp4_tracks;
  std::vector<TrackIndex> indexes;
  std::vector<ByteView> tables;
  for (const Track& track : tracks_) {
    if (!track.muxer) continue;
    mp4_tracks.push_back(&track.mp4);
    indexes.push_back(track.index);
    tables.push_back(track.table ? track.table->bytes() : ByteView());
  }
  ByteBuffer header = Mp4Muxer::header(mp4_tracks);
  if (is_live_) return header;
  header = with_chapters(std::move(header), presentation.getChapters());
  return with_index(with_frame_tables(std::move(header), tables), duration(), indexes);
}

void LevelWriter::describe_track(Track& track, wire::Track::Builder description) const {
  const AVCodecParameters& codec = *track.mp4.codec;
  const AVStream& source = *track.mp4.plan->stream;
  describe_coding(track.mp4, description);
  description.setKind(is_video(codec) ? wire::Track::Kind::VIDEO : wire::Track::Kind::AUDIO);
  description.setLanguage(language_of(source));
  description.setName(name_of(source));
  description.setRole(role_of(source));
  if (track.stored) description.setInit(track.stored->getInit());
  if (is_video(codec) && !captions_.empty()) {
    auto channels = description.initClosedCaptions(static_cast<unsigned>(captions_.size()));
    for (unsigned index = 0; const std::string& channel : captions_) channels.set(index++, channel);
  }

  description.setId(track.mp4.id);
  description.setTimescale(track.index.timescale);
  description.setShiftTicks(track.mp4.shift);
  description.setFirstSegment(track.listed);
  description.setHasParts(is_live_);
  description.setWholeBefore(track.listed_whole);
  description.setIsOpen(track.is_open);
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
    list[index].setContinues(segment.continues);
    track.listed_whole += segment.continues ? 0 : 1;
    list[index].setDurationUs(static_cast<uint32_t>((end - start).count()));
    list[index].setLeadInUs((start - track.first_start - segment.entry).count());
  }
}

}  // namespace nadcast
