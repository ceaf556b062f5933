#include "network_node/playing/scans.hpp"

#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "http/url.hpp"
#include "media/recording_playlist.hpp"

namespace nadcast {
namespace {

constexpr Duration kSweepPeriod = 1s;

}  // namespace

void Scans::serve(const Request& request) {
  const Playable& playable = *request.playable;
  const std::span<const std::string> path = request.path;
  if (playable.manifest->getKeyFrames().size() == 0)
    return respond_error(request.exchange, {Cause::CONFLICT, "the title has no picture to scan"});
  if (path.size() == 1 && path[0] == "frames.m3u8") {
    const wire::Title::Reader record = *playable.title().record;
    const ListHeading heading =
        record.hasRecording()
            ? heading_of_recording(record.getRecording().getKeepUs() > 0, !is_live(record))
            : ListHeading();
    const Duration from = from_seconds(playable.start_for(request.start).value_or(0));
    return respond(request.exchange, 200, kPlaylistType,
                   i_frame_playlist(*playable.manifest, from, heading));
  }
  if (path.size() == 2 && path[0] == "frames") return serve_segment(request, 1, path[1]);
  const int speed =
      path.size() > 2 && path[0] == "scan" ? parse_number<int>(path[1]).value_or(0) : 0;
  if (speed == 0 || speed == 1 || speed > kFastestScan || speed < -kFastestScan)
    return respond_no_route(request.exchange);
  if (path.size() == 3 && (path[2] == kHlsFile || path[2] == "0.m3u8"))
    return serve_playlist(request, speed, path[2] == kHlsFile);
  if (path.size() != 4 || path[2] != "0") return respond_no_route(request.exchange);
  if (path[3] != "init.mp4") return serve_segment(request, speed, path[3]);
  transfers_.start(request.exchange,
                   {kMp4Type,
                    playable.bytes_of(playable.presentation().getTracks()[0].getInit()),
                    {},
                    playable.etag()},
                   nullptr);
}

void Scans::on_title_removed(TitleId title) {
  for (auto& [key, scanner] : scanners_) {
    if (std::get<0>(key) == title) scanner.suspend(title_removed());
  }
  std::erase_if(scanners_, [&](const auto& entry) { return std::get<0>(entry.first) == title; });
}

void Scans::serve_playlist(const Request& request, int speed, bool is_master) {
  const Scan scan(*request.playable->manifest, speed, request.start,
                  Duration(request.playable->title().record->getRecording().getStartUs()));
  const ScanGait gait = choose_gait(*request.playable, scan);
  if (scan.keys(gait).empty())
    return respond_error(request.exchange,
                         {Cause::INVALID, "there is no key frame that way from the start"});
  const auto answer = [exchange = request.exchange,
                       text = is_master ? scan.master_playlist(gait)
                                        : scan.media_playlist(gait)](const Result<>& admitted) {
    admitted ? respond(exchange, 200, kPlaylistType, text)
             : respond_error(exchange, admitted.error());
  };
  if (!is_master || request.exchange->request().method == "HEAD") return answer({});
  if (Scanner* scanner = find_or_add(request, speed)) scanner->admit(gait, answer);
}

void Scans::serve_segment(const Request& request, int speed, const std::string& name) {
  const std::optional<ScanSegment> segment = ScanSegment::parse(name);
  if (!segment) return respond_no_route(request.exchange);
  Scanner* scanner = find_or_add(request, speed);
  if (!scanner) return;
  scanner->read(*segment, [this, exchange = request.exchange,
                           etag = request.playable->etag()](const Result<Bytes>& fragment) {
    fragment ? transfers_.start(exchange, {kMp4Type, *fragment, {}, etag}, nullptr)
             : respond_error(exchange, fragment.error());
  });
}

Scanner* Scans::find_or_add(const Request& request, int speed) {
  // Key frames that are picked one by one keep the title's own times.
  const Duration start = speed == 1 ? 0us : request.start;
  const Key key{request.playable->title().id, request.viewer, speed, start};
  if (scanners_.size() >= context_.settings.max_viewers && !scanners_.contains(key)) {
    respond_error(request.exchange, node_is_full());
    return nullptr;
  }
  Scanner& scanner =
      scanners_.try_emplace(key, context_, request.playable, speed, start, request.viewer)
          .first->second;
  scanner.extend(request.playable);
  timer_.no_later_than(context_.ports.now() + kSweepPeriod, [this] { sweep(); });
  return &scanner;
}

// One that comes back after a pause is made anew from its URL.
void Scans::sweep() {
  for (auto next = scanners_.begin(); next != scanners_.end();) {
    const bool has_paused =
        next->second.is_silent_for(from_seconds(context_.settings.pause_after_s));
    if (has_paused) next->second.suspend({});
    next = has_paused ? scanners_.erase(next) : std::next(next);
  }
  if (!scanners_.empty()) timer_.after(kSweepPeriod, [this] { sweep(); });
}

}  // namespace nadcast
