#include "http/api_json.hpp"

#include "http/json_output.hpp"
#include "http/play_path.hpp"
#include "http/url.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

Json urls_of(wire::Title::Reader title, const std::string& query) {
  const std::string name = percent_encode(title.getName());
  if (is_file(title)) return {{"url", "/api/files/" + name + query}};
  const auto watch = [&](const char* extension) { return "/watch/" + name + extension + query; };
  Json json{{"hls", watch(".m3u8")},
            {"dash", watch(".mpd")},
            {"mp4", watch(".mp4")},
            {"details", watch(".json")}};
  if (title.getHasThumbnail()) json["thumbnail"] = watch(".jpg");
  if (title.getSubtitleLanguages().size() > 0) json["vtt"] = watch(".vtt");
  return json;
}

Json describe(wire::Title::Reader title, const Renditions& renditions = {}) {
  Json json{{"name", title.getName().cStr()},
            {"id", title_part(origin_of(title))},
            {"kind", is_file(title) ? "file" : "title"},
            {"size_bytes", title.getSizeBytes()}};
  if (title.getBackupId() != 0) json["backup_id"] = title_part(TitleId{title.getBackupId()});
  if (!is_file(title)) {
    json["duration_s"] = seconds(Duration(title.getDurationUs()));
    json["codecs"] = list_of(title.getCodecs());
    json["audio"] = list_of(title.getAudioLanguages());
    json["subtitles"] = list_of(title.getSubtitleLanguages());
    json["levels"] = {kPresentationLevel};
    for (const auto span : title.getLevels()) {
      if (span.getLevel() > kPresentationLevel) json["levels"].push_back(span.getLevel());
    }
    json["live"] = is_live(title);
    json["prefers_mp4"] = title.getPrefersMp4();
    for (const auto& [height, size_bytes] : renditions)
      json["renditions"].push_back({{"height", height}, {"size_bytes", size_bytes}});
    if (is_resumable(title)) json["resumable"] = true;
  }
  if (const wire::Recording::Reader recording = title.getRecording(); recording.getKeepUs() > 0) {
    json["start_s"] = seconds(Duration(recording.getStartUs()));
    json["keep_s"] = seconds(Duration(recording.getKeepUs()));
  }
  const wire::Layout::Reader layout = title.getLayout();
  unsigned disks = 0;
  for (const auto run : layout.getRing()) disks += 1 + run.getMore();
  json.update(Json{{"data_shards", layout.getDataShards()},
                   {"parity_shards", layout.getParityShards()},
                   {"disks", disks}});
  if (layout.getIsGroup()) {
    if (const Result<Layout> group = Layout::from(layout)) {
      for (const RingMember& member : group->ring()) json["group"].push_back(member.disk);
    }
  }
  json.update(urls_of(title, ""));
  return json;
}

template <class Track>
Json describe_track(Track track) {
  constexpr std::array kRoles{"main", "commentary", "description", "hard_of_hearing"};
  const auto role = static_cast<size_t>(track.getRole());
  return {{"language", track.getLanguage().cStr()},
          {"name", track.getName().cStr()},
          {"role", kRoles.at(role < kRoles.size() ? role : 0)}};
}

}  // namespace

std::string details_json(wire::Presentation::Reader presentation) {
  Json json{{"audio", Json::array()}, {"subtitles", Json::array()}, {"chapters", Json::array()}};
  for (const auto track : presentation.getTracks()) {
    if (track.getKind() == wire::Track::Kind::VIDEO) {
      json["video"] = {{"width", track.getWidth()},
                       {"height", track.getHeight()},
                       {"closed_captions", list_of(track.getClosedCaptions())}};
    } else {
      json["audio"].emplace_back(describe_track(track))["channels"] = track.getChannels();
    }
  }
  for (const auto subtitles : presentation.getSubtitles()) {
    json["subtitles"]
        .emplace_back(describe_track(subtitles))
        .update(Json{{"default", subtitles.getIsDefault()}, {"forced", subtitles.getIsForced()}});
  }
  for (const auto chapter : presentation.getChapters()) {
    json["chapters"].push_back({{"title", chapter.getTitle().cStr()},
                                {"start_s", seconds(Duration(chapter.getStartUs()))},
                                {"end_s", seconds(Duration(chapter.getEndUs()))}});
  }
  return text_of(json);
}

std::string renamed_json(const std::string& name, const std::string& new_name) {
  return text_of({{"renamed", name}, {"name", new_name}});
}

std::string error_json(const std::string& reason) {
  return text_of({{"error", reason}});
}

std::string title_json(wire::Found::Reader found) {
  Renditions renditions;
  for (const auto rendition : found.getRenditions())
    renditions[rendition.getHeight()] = rendition.getSizeBytes();
  return text_of(describe(found.getTitle(), renditions));
}

std::string titles_json(const CatalogPage& page) {
  Json list = Json::array();
  for (const auto& entry : page.entries) {
    if (const Folder* folder = std::get_if<Folder>(&entry)) {
      list.push_back({{"name", folder->name},
                      {"kind", "folder"},
                      {"prefix", folder->prefix},
                      {"titles", folder->titles}});
      continue;
    }
    const auto& namesakes = std::get<Namesakes>(entry);
    for (const auto& [origin, listed] : namesakes) {
      Json json = describe(listed.title, listed.renditions);
      json["clusters"] = listed.clusters;
      if (origin == namesakes.begin()->first) {
        list.push_back(std::move(json));
      } else {
        json.update(urls_of(listed.title, "?title_id=" + title_part(origin)));
        list.back()["conflicts"].push_back(std::move(json));
      }
    }
  }
  return text_of(list);
}

std::string stored_json(wire::Title::Reader title, const std::vector<std::string>& notes) {
  Json json = describe(title);
  json["notes"] = notes;
  return text_of(json);
}

std::string progress_json(double progress, const std::vector<std::string>& notes,
                          std::optional<double> recorded_s, uint64_t received_bytes) {
  Json json{{"progress", progress}, {"notes", notes}};
  if (recorded_s) json["recorded_s"] = *recorded_s;
  if (received_bytes > 0) json["received_bytes"] = received_bytes;
  return text_of(json);
}

std::string link_json(wire::Title::Reader title, const std::string& query, int64_t expires,
                      bool required) {
  Json json = urls_of(title, '?' + query);
  json.update(Json{{"expires", expires}, {"required", required}});
  return text_of(json);
}

std::string upload_json(const std::string& url) {
  return text_of({{"url", url}});
}

std::string stream_key_json(const std::string& key, const std::string& rtmp_url,
                            const std::string& srt_url) {
  Json json{{"key", key}};
  if (!rtmp_url.empty()) json["rtmp"] = rtmp_url;
  if (!srt_url.empty()) json["srt"] = srt_url;
  return text_of(json);
}

std::string encoder_json(const std::string& name, const std::string& url) {
  return text_of({{"name", name}, {"url", url}});
}

std::string access_json(bool has_token, const AccessSettings& settings) {
  return text_of(
      {{"token", has_token}, {"signed_links", settings.signed_links}, {"faults", settings.faults}});
}

std::string removed_json(const std::string& name) {
  return text_of({{"removed", name}});
}

}  // namespace nadcast
