// The part of Playback that sends a segment, of the rendition that the viewer is on.
#include <fmt/core.h>

#include "http/responses.hpp"
#include "media/recording_playlist.hpp"
#include "network_node/playing/playback.hpp"

namespace nadcast {

void Playback::serve_segment(const PlayerRequest& request, size_t rung, SegmentFile file) {
  const Ladder& ladder = request.ladder;
  if (ladder.bottom() == 0 || request.is_shared() || request.exchange->request().method == "HEAD")
    return send_segment(request, rung, file);
  const Result<LocatedSegment> smallest = file.locate_in(*ladder[ladder.bottom()]);
  if (!smallest) return send_segment(request, rung, file);
  const auto position = [file](const Playable& playable) {
    const Result<LocatedSegment> segment = file.locate_in(playable);
    return segment ? segment->ranges.front().begin : playable.level->map.start().offset;
  };
  // What the viewer has left behind is sent without a change of rungs.
  const bool is_stand_in = stand_in_for(request, file) == rung;
  // Every rendition has the same sound, so that comes from the one that the viewer is on.
  const bool may_switch = file.track == 0 && !is_stand_in;
  viewers_.choose_rung(request, may_switch ? std::optional(rung) : std::nullopt,
                       {file.track, smallest->number}, position, [=, this](size_t chosen) {
                         if (may_switch && chosen != rung)
                           return redirect_segment(request, file, rung, chosen);
                         send_segment(request, chosen, file, is_stand_in && file.track == 0);
                       });
}

// So that a URL always names the same bytes.
void Playback::redirect_segment(const PlayerRequest& request, SegmentFile file, size_t from,
                                size_t to) {
  redirect(request.exchange,
           fmt::format("{}{}0/{}{}.m4s", from == 0 ? "../" : "../../", request.ladder.folder_of(to),
                       file.is_whole ? kWholeSegmentPrefix : "", file.number));
}

// The rung that the viewer has just left, if that segment of it is still in memory.
std::optional<size_t> Playback::stand_in_for(const PlayerRequest& request, SegmentFile file) {
  Changeover* changeover = viewers_.changeover_of(request.key());
  if (!changeover) return std::nullopt;
  const std::optional<size_t> rung =
      request.ladder.rung_of(changeover->former()->level().title->origin);
  if (!rung) return std::nullopt;
  const Result<LocatedSegment> segment = file.locate_in(*request.ladder[*rung]);
  return segment && changeover->can_stand_in(segment->extent()) ? rung : std::nullopt;
}

Content Playback::PlayerRequest::content_of(size_t rung, SegmentFile file,
                                            const LocatedSegment& segment) const {
  return {kMp4Type,
          {},
          segment.ranges.front(),
          ladder[file.track == 0 ? rung : 0]->etag(),
          cache_control,
          {segment.ranges.begin() + 1, segment.ranges.end()}};
}

void Playback::send_segment(const PlayerRequest& request, size_t rung, SegmentFile file,
                            bool wants_stand_in) {
  const Playable& playable = *request.ladder[rung];
  const Result<LocatedSegment> segment = file.locate_in(playable);
  if (!segment) return respond_error(request.exchange, segment.error());
  const Content content = request.content_of(rung, file, *segment);
  if (request.is_shared()) return serve_best_effort(request.exchange, playable, content);
  if (request.exchange->request().method == "HEAD")
    return transfers_.start(request.exchange, content, nullptr);
  Viewer::SegmentName name{file.track, segment->number};
  // A viewer of another rung may take this one's place, and must know if the buffer is empty.
  if (const Viewer* known = viewers_.find(request.key()); known && known->knows_position())
    name.finds_buffer_empty = known->is_starting() || known->skips_to(name);
  Viewer* viewer = viewers_.find_or_add(request, rung);
  if (!viewer) return;
  if (!viewer->knows_position() && !request.is_at_edge) {
    const Timeline timeline(playable.presentation().getTracks()[file.track]);
    name.finds_buffer_empty |=
        name.index <= timeline.first_number() + timeline.index_at(request.start);
  }
  const Task on_sent = [this, key = request.key(), name, length = segment->length] {
    if (Viewer* found = viewers_.find(key)) found->on_segment_sent(name, length);
  };
  const auto sender = [&](const Content& what, const std::shared_ptr<Window>& window) -> Task {
    return [this, exchange = request.exchange, what, window, on_sent] {
      transfers_.start(exchange, what, [&](uint64_t /*bytes*/) { return window; }, on_sent);
    };
  };
  const auto unless_refused = [&](const Task& send) -> Viewer::OnAdmitted {
    return [exchange = request.exchange, send](const Result<>& admitted) {
      admitted ? send() : respond_error(exchange, admitted.error());
    };
  };
  const Task send_own = sender(content, viewer->window());
  const std::optional<size_t> stand_in = stand_in_for(request, file);
  if (!stand_in)
    return viewer->on_segment_request(name, segment->extent(), unless_refused(send_own));

  Changeover& changeover = *viewers_.changeover_of(request.key());
  const Task send_former =
      sender(request.content_of(*stand_in, file, *file.locate_in(*request.ladder[*stand_in])),
             changeover.former());
  // After a seek, it has to wait for a lead like any other.
  const auto once_released =
      std::make_shared<Viewer::OnAdmitted>([](const Result<>& /*admitted*/) {});
  viewer->on_segment_request(name, segment->extent(), [once_released](const Result<>& admitted) {
    (*once_released)(admitted);
  });
  if (viewer->is_starting())
    return void(*once_released = unless_refused(wants_stand_in ? send_former : send_own));
  if (wants_stand_in) return send_former();
  changeover.await(segment->extent(), [=](bool has_own) {
    if (has_own) return send_own();
    file.track == 0 ? redirect_segment(request, file, rung, *stand_in) : send_former();
  });
}

}  // namespace nadcast
