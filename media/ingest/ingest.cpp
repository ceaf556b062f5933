#include "media/ingest/ingest.hpp"

#include <fmt/core.h>

#include "media/ingest/converter.hpp"
#include "media/ingest/demuxer.hpp"
#include "media/ingest/level_writer.hpp"
#include "media/ingest/metadata.hpp"
#include "media/ingest/segmenter.hpp"
#include "media/ingest/stated_size.hpp"
#include "media/ingest/thumbnail.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// Three of the longest usual GOPs. A broadcast's viewers are waiting, so it gets a glance.
constexpr Micros kSurveyOfUpload = 30s;
constexpr Micros kSurveyOfBroadcast = 1s;

// No container interleaves its tracks this loosely, so a track this far behind has stopped.
constexpr Micros kIdleTrackLag = 15s;
// A track that is known to have gaps is filled in this far behind the others.
constexpr Micros kFillingLagOfUpload = 10s;
constexpr Micros kFillingLagOfBroadcast = 2s;
constexpr Micros kNoticeableLack = 500ms;

using Converters = std::vector<std::unique_ptr<Converter>>;

std::unique_ptr<Converter> make_converter(const TrackPlan& plan, const Events& events,
                                          SampleSink sink) {
  if (is_video(*plan.stream->codecpar))
    return plan.transcode ? transcode_video(plan, std::move(sink))
                          : copy_video(plan, events, std::move(sink));
  return (plan.transcode ? transcode_audio : copy_audio)(plan, events, std::move(sink));
}

bool needs_filling(const TrackPlan& plan) {
  return plan.transcode &&
         (plan.found.is_slide_show || (plan.found.starts_late && is_audio(*plan.stream->codecpar)));
}

void convert(Demuxer& demuxer, std::span<const TrackPlan> plans, const Converters& converters,
             Thumbnail& thumbnail) {
  while (auto next = demuxer.next()) {
    if (next->track == 0) thumbnail.consider(*next->packet);
    converters[next->track]->push(std::move(next->packet));
    for (size_t track = 0; track < plans.size(); ++track) {
      if (!needs_filling(plans[track])) {
        if (demuxer.reached() - demuxer.reached(track) > kIdleTrackLag) converters[track]->pause();
      } else if (track != next->track && !plans[next->track].found.is_slide_show) {
        converters[track]->fill_until(demuxer.reached(next->track) - (plans[track].is_live
                                                                          ? kFillingLagOfBroadcast
                                                                          : kFillingLagOfUpload));
      }
    }
  }
}

// What to tell the user if the upload has held less than it promised.
const char* shortfall_of(AVIOContext& upload, const Input& input, const Demuxer& demuxer) {
  const Wholeness wholeness = wholeness_of(upload);
  if (wholeness == Wholeness::kCutOff) return "the file is cut off";
  if (wholeness == Wholeness::kWhole)
    return demuxer.is_shorter_than_stated() ? "the file has less than the length that it states"
                                            : nullptr;
  return (wholeness == Wholeness::kUnknown && demuxer.is_shorter_than_stated()) ||
                 input.has_broken_off()
             ? "the file is cut off or damaged"
             : nullptr;
}

}  // namespace

void ingest(AVIOContext* io, const Spool* spool, std::span<const Sidecar> sidecars,
            IngestChoices choices, Events& events,
            std::optional<wire::IngestBrief::Reader> stored) {
  const bool is_live = spool == nullptr;
  Input input(io);
  const bool reads_twice = !is_live && input.is_broadcast();
  const Survey survey = reads_twice
                            ? survey_whole(input)
                            : survey_start(input, is_live ? kSurveyOfBroadcast : kSurveyOfUpload);
  const TrackChoice choice = choose_tracks(input, survey, choices.programme, is_live, events);
  const std::vector<TrackPlan> plans =
      plan_tracks(input.file(), choice, survey, choices.policy, is_live, events);
  std::optional<Input> again;
  if (reads_twice) {
    check(static_cast<int>(avio_seek(io, 0, SEEK_SET)), "read the upload again");
    again.emplace(io);
  }

  Demuxer demuxer(again ? *again : input, survey.streams.size(), plans, events);
  if (is_live) demuxer.skip_damage();
  Thumbnail thumbnail(input.file(), plans);
  Subtitles subtitles(events);
  for (const Sidecar& sidecar : sidecars) subtitles.read(sidecar);
  subtitles.expect(choice.subtitles, origin_of(plans));
  demuxer.pass_others_to([&](AVPacket& packet) { subtitles.push(packet); });
  LevelWriter level(events, is_live);
  Segmenter segmenter(plans.size(), /*cuts_parts=*/is_live, [&](SegmentRun run) {
    if (spool) events.set_progress(spool->share_before(avio_tell(io)));
    level.write(std::move(run));
  });
  Converters converters;
  for (size_t track = 0; track < plans.size(); ++track) {
    converters.push_back(make_converter(plans[track], events, [&, track](Sample sample) {
      segmenter.push(track, std::move(sample));
    }));
    level.add_track(plans[track], *converters.back());
  }
  if (stored) level.resume(*stored);

  convert(demuxer, plans, converters, thumbnail);
  const char* shortfall = is_live ? nullptr : shortfall_of(*io, input, demuxer);
  events.set_progress(1);
  for (size_t track = 0; track < plans.size(); ++track) {
    const Micros lack = demuxer.reached() - demuxer.reached(track);
    const bool ends_early = lack > kNoticeableLack && lack < kLongestGap;
    if (needs_filling(plans[track]) || (!is_live && ends_early && shortfall == nullptr))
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
  if (shortfall != nullptr)
    events.note(
        fmt::format("{}: storing the first {:.1f} s", shortfall, seconds(level.duration())));
  events.finished([&](wire::Presentation::Builder presentation) {
    presentation.setDurationUs(level.duration().count());
    if (const size_t more = describe_chapters(input.file(), origin_of(plans), presentation))
      events.note(fmt::format("the last {} chapters are left out: they are too many", more));
    level.describe(presentation);
    subtitles.describe(presentation);
    if (const ByteBuffer jpeg = thumbnail.jpeg(); !jpeg.empty())
      presentation.setThumbnail({jpeg.data(), jpeg.size()});
  });
}

}  // namespace nadcast
