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
  Json json{{"hls", watch(".m3u8")}, {"dash", watch(".mpd")}, {"mp4", watch(".mp4")}};
  if (title.getHasThumbnail()) json["thumbnail"] = watch(".jpg");
  if (title.getSubtitleLanguages().size() > 0) json["vtt"] = watch(".vtt");
  return json;
}

Json describe(wire::Title::Reader title, const Renditions& renditions = {}) {
  Json json{{"name", title.getName().cStr()},
            {"id", title_part(origin_of(title))},
            {"kind", is_file(title) ? "file" : "title"},
            {"size_bytes", title.getSizeBytes()}};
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

}  // namespace

std::string error_json(const std::string& reason) {
  return text_of({{"error", reason}});
}

std::string title_json(wire::Found::Reader found) {
  Renditions renditions;
  for (const auto rendition : found.getRenditions())
    renditions[rendition.getHeight()] = rendition.getSizeBytes();
  return text_of(describe(found.getTitle(), renditions));
}

std::string titles_json(const Listing& listing) {
  Json list = Json::array();
  for (const auto& [name, namesakes] : listing) {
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
                          std::optional<double> recorded_s) {
  Json json{{"progress", progress}, {"notes", notes}};
  if (recorded_s) json["recorded_s"] = *recorded_s;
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
