#include "media/ingest/ingest.hpp"

#include <fmt/core.h>

#include "media/ingest/container.hpp"
#include "media/ingest/converter.hpp"
#include "media/ingest/demuxer.hpp"
#include "media/ingest/level_writer.hpp"
#include "media/ingest/segmenter.hpp"
#include "media/ingest/thumbnail.hpp"

namespace nadcast {
namespace {

// No container interleaves its tracks this loosely, so a track this far behind has stopped.
constexpr Micros kIdleTrackLag = std::chrono::seconds(15);
constexpr Micros kNoticeableLack = std::chrono::milliseconds(500);

std::unique_ptr<Converter> make_converter(const TrackPlan& plan, const Events& events,
                                          SampleSink sink) {
  if (is_video(*plan.stream->codecpar))
    return (plan.transcode ? transcode_video : copy_video)(plan, std::move(sink));
  return plan.transcode ? transcode_audio(plan, std::move(sink))
                        : copy_audio(plan, events, std::move(sink));
}

}  // namespace

void ingest(AVIOContext* io, const Spool* spool, std::span<const Sidecar> sidecars,
            CodecPolicy policy, Events& events, std::optional<wire::IngestBrief::Reader> stored) {
  const Container input = open_container(io);
  const std::vector<TrackPlan> plans = plan_tracks(*input, policy, /*is_live=*/!spool, events);

  Demuxer demuxer(*input, plans, events);
  if (!spool) demuxer.skip_damage();
  Thumbnail thumbnail(*input, plans);
  Subtitles subtitles(events);
  for (const Sidecar& sidecar : sidecars) subtitles.read(sidecar);
  if (spool) subtitles.expect({input->streams, input->nb_streams}, origin_of(plans));
  demuxer.pass_others_to([&](AVPacket& packet) { subtitles.push(packet); });
  LevelWriter level(events, /*is_live=*/!spool);
  Segmenter segmenter(plans.size(), /*cuts_parts=*/!spool, [&](SegmentRun run) {
    if (spool) events.set_progress(spool->share_before(avio_tell(io)));
    level.write(std::move(run));
  });
  std::vector<std::unique_ptr<Converter>> converters;
  for (size_t track = 0; track < plans.size(); ++track) {
    converters.push_back(make_converter(plans[track], events, [&, track](Sample sample) {
      segmenter.push(track, std::move(sample));
    }));
    level.add_track(plans[track], *converters.back());
  }
  if (stored) level.resume(*stored);

  while (auto next = demuxer.next()) {
    if (next->track == 0) thumbnail.consider(*next->packet);
    converters[next->track]->push(std::move(next->packet));
    for (size_t track = 0; track < plans.size(); ++track) {
      if (demuxer.reached() - demuxer.reached(track) > kIdleTrackLag) converters[track]->pause();
    }
  }
  const bool is_cut =
      spool != nullptr && (demuxer.was_cut_short() || spool->is_shorter_than_it_says());
  events.set_progress(1);
  for (size_t track = 0; track < plans.size(); ++track) {
    const Micros lack = demuxer.reached() - demuxer.reached(track);
    if (spool && lack > kNoticeableLack && lack < kLongestGap && !is_cut)
      converters[track]->last_until(demuxer.end());
    converters[track]->finish();
  }
  segmenter.finish();

  if (level.duration() <= Micros::zero()) {
    throw MediaError("the file has no readable picture or sound: it is damaged or cut off");
  }
  for (size_t track = 0; track < plans.size(); ++track) {
    if (level.has_samples(track)) continue;
    events.note(fmt::format("{} is left out: it has no readable frames", plans[track].name));
  }
  if (spool && level.has_open_gop())
    events.note("video has open GOPs, in which Chromium may fail to seek: --transcode closes them");
  if (is_cut) {
    events.note(fmt::format("the file is cut off or damaged: storing the first {:.1f} s",
                            seconds(level.duration())));
  }
  events.finished([&](wire::Presentation::Builder presentation) {
    level.describe(presentation);
    subtitles.describe(presentation);
    if (const ByteBuffer jpeg = thumbnail.jpeg(); !jpeg.empty())
      presentation.setThumbnail({jpeg.data(), jpeg.size()});
  });
}

}  // namespace nadcast
