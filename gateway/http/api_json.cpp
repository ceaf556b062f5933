#include "gateway/http/api_json.hpp"

#include <nlohmann/json.hpp>

#include "gateway/http/url.hpp"

namespace nadcast {
namespace {

using Json = nlohmann::ordered_json;

// Errors quote what users sent, and that need not be UTF-8.
std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json describe(wire::Title::Reader title) {
  Json codecs = Json::array();
  for (const auto codec : title.getCodecs()) codecs.push_back(codec.cStr());
  unsigned disks = 0;
  for (const auto run : title.getLayout().getRing()) disks += 1 + run.getMore();
  const std::string watch = "/watch/" + percent_encode(title.getName());
  return {{"name", title.getName().cStr()},
          {"duration_s", seconds(Duration(title.getDurationUs()))},
          {"size_bytes", title.getMp4Bytes()},
          {"codecs", codecs},
          {"data_shards", title.getLayout().getDataShards()},
          {"parity_shards", title.getLayout().getParityShards()},
          {"disks", disks},
          {"hls", watch + ".m3u8"},
          {"mp4", watch + ".mp4"}};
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

std::string progress_json(double progress, const std::vector<std::string>& notes) {
  return text_of({{"progress", progress}, {"notes", notes}});
}

std::string link_json(const std::string& name, const std::string& query, int64_t expires,
                      bool required) {
  const std::string watch = "/watch/" + percent_encode(name);
  return text_of({{"hls", watch + ".m3u8?" + query},
                  {"mp4", watch + ".mp4?" + query},
                  {"expires", expires},
                  {"required", required}});
}

std::string removed_json(const std::string& name) {
  return text_of({{"removed", name}});
}

}  // namespace nadcast
