#include "gateway/http/api_json.hpp"

#include <nlohmann/json.hpp>

#include "gateway/http/url.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

using Json = nlohmann::ordered_json;

// Errors quote what users sent, and that need not be UTF-8.
std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json urls_of(wire::Title::Reader title, const std::string& query) {
  const std::string name = percent_encode(title.getName());
  if (is_file(title)) return {{"url", "/api/files/" + name + query}};
  return {{"hls", "/watch/" + name + ".m3u8" + query}, {"mp4", "/watch/" + name + ".mp4" + query}};
}

Json describe(wire::Title::Reader title) {
  Json json{{"name", title.getName().cStr()},
            {"kind", is_file(title) ? "file" : "title"},
            {"size_bytes", title.getSizeBytes()}};
  if (!is_file(title)) {
    json["duration_s"] = seconds(Duration(title.getDurationUs()));
    json["codecs"] = Json::array();
    for (const auto codec : title.getCodecs()) json["codecs"].push_back(codec.cStr());
    json["levels"] = {kPresentationLevel};
    for (const auto span : title.getLevels()) {
      if (span.getLevel() > kPresentationLevel) json["levels"].push_back(span.getLevel());
    }
    json["live"] = is_live(title);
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
    Layout::from(layout).map([&](const Layout& group) {
      for (const RingMember& member : group.ring()) json["group"].push_back(member.disk);
    });
  }
  json.update(urls_of(title, ""));
  return json;
}

}  // namespace

std::string error_json(const std::string& reason) {
  return text_of({{"error", reason}});
}

std::string title_json(wire::Title::Reader title) {
  return text_of(describe(title));
}

std::string titles_json(const std::map<std::string, Listed>& titles) {
  Json list = Json::array();
  for (const auto& [name, listed] : titles)
    list.emplace_back(describe(listed.title))["clusters"] = listed.clusters;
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

std::string removed_json(const std::string& name) {
  return text_of({{"removed", name}});
}

}  // namespace nadcast
