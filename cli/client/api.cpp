#include "cli/client/api.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/user_files.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

using Json = nlohmann::json;

template <class Convert>
auto parse(const std::string& text, Convert convert) {
  try {
    return convert(Json::parse(text));
  } catch (const Json::exception&) {
    throw std::runtime_error("the reply is not a nadcast gateway's");
  }
}

std::string joined(const Json& names) {
  return fmt::to_string(fmt::join(names.get<std::vector<std::string>>(), " "));
}

TitleSummary title_from(const Json& title) {
  std::vector<TitleSummary> conflicts;
  for (const Json& other : title.value("conflicts", Json::array()))
    conflicts.push_back(title_from(other));
  std::map<uint32_t, uint64_t> renditions;
  for (const Json& rendition : title.value("renditions", Json::array()))
    renditions[rendition.at("height")] = rendition.at("size_bytes");
  return {title.at("name"),
          title.value("duration_s", 0.0),
          title.at("size_bytes"),
          joined(title.value("codecs", Json::array())),
          joined(title.value("clusters", Json::array())),
          title.at("kind") == "file",
          fmt::format("{}+{} on {}", title.at("data_shards").dump(),
                      title.at("parity_shards").dump(), title.at("disks").dump()),
          title.value("live", false),
          title.value("id", ""),
          conflicts,
          title.value("backup_id", ""),
          renditions,
          title.value("subtitles", std::vector<std::string>()),
          title.contains("thumbnail")};
}

void read_healing(const Json& all, ClusterStatus& status) {
  const Json& healing = all.at("healing");
  status.titles_at_risk = all.at("titles_at_risk");
  status.bad_shards = healing.at("bad_shards");
  status.titles_to_move = healing.at("titles_to_move");
  status.move_problem = healing.value("problem", "");
  for (const Json& risk : all.at("at_risk")) {
    status.at_risk.push_back({risk.at("title"), joined(risk.at("disks_down")),
                              joined(risk.at("disks_damaged")), risk.value("problem", ""),
                              risk.at("unreadable")});
  }
  for (const Json& job : healing.at("jobs")) {
    status.jobs.push_back({job.at("title"), job.at("kind"), job.value("disk", ""),
                           job.at("stripes_done"), job.at("stripes")});
  }
}

}  // namespace

Api::Api(std::string gateway) : gateway_(std::move(gateway)) {
  if (gateway_.find("://") == std::string::npos) gateway_.insert(0, "http://");
  while (gateway_.ends_with('/')) gateway_.pop_back();
}

std::string Api::title_url(const std::string& name) const {
  return url("/api/titles/" + percent_encode(name));
}

std::string Api::file_url(const std::string& name) const {
  return url("/api/files/" + percent_encode(name));
}

std::string Api::watch_url(const std::string& name, std::string_view extension) const {
  return url(fmt::format("/watch/{}{}", percent_encode(name), extension));
}

std::string id_query(const std::string& id) {
  return id.empty() ? "" : "?title_id=" + percent_encode(id);
}

TitleSummary Api::find_title(const std::string& name, const std::string& id) const {
  TitleSummary title = parse_title(call({.url = title_url(name) + id_query(id)}).body);
  // Such a gateway would ignore the id, and remove every title of that name.
  if (!id.empty() && title.id.empty())
    throw std::runtime_error("the gateway is of a release that does not know --id");
  return title;
}

HttpReply Api::call(const HttpCall& call) const {
  const Result<HttpReply> reply = perform(call);
  if (!reply) {
    const Error& error = reply.error();
    if (error.cause != Cause::NOT_FOUND)
      throw ApiError(error.reason, error.cause == Cause::UNAVAILABLE);
    if (!call.url.starts_with(gateway_ + '/')) {
      throw ApiError(fmt::format("cannot reach the network node at {}: {}", origin_of_url(call.url),
                                 error.reason),
                     /*can_pass=*/true);
    }
    throw ApiError(
        fmt::format("no cluster is running at {} ({}); start one with nadcast up, or see --gateway",
                    gateway_, error.reason),
        /*can_pass=*/true);
  }
  if (reply->status < 400) return *reply;
  const std::string reason = reason_in(*reply);
  // An upload has a grant in place of the token.
  const bool blames_token = reply->status == 401 && call.url.find("&grant=") == std::string::npos;
  throw ApiError(blames_token ? reason + "; set NADCAST_TOKEN" : reason,
                 reply->status >= 502 && reply->status <= 504);
}

// A gateway of the first release knows no pages, and gives all each time.
HttpReply Api::list_all() const {
  constexpr size_t kTitlesPerPage = 2000;
  const std::string first = url(fmt::format("/api/titles?files=true&limit={}", kTitlesPerPage));
  const auto list_in = [](const HttpReply& reply) {
    return parse(reply.body, [](const Json& list) { return list.template get<Json::array_t>(); });
  };
  HttpReply whole = call({.url = first});
  Json::array_t all = list_in(whole);
  if (all.size() != kTitlesPerPage) return whole;
  for (size_t last_page = all.size(); last_page == kTitlesPerPage;) {
    const std::string after = all.back().value("name", "");
    const HttpReply reply = call({.url = first + "&after=" + percent_encode(after)});
    if (!reply.silent_clusters.empty()) whole.silent_clusters = reply.silent_clusters;
    Json::array_t page = list_in(reply);
    std::erase_if(page, [&](const Json& title) { return title.value("name", "") <= after; });
    last_page = page.size();
    std::ranges::move(page, std::back_inserter(all));
  }
  whole.body = Json(std::move(all)).dump() + '\n';
  return whole;
}

std::string Api::follow(const HttpCall& call) const {
  const HttpReply reply = this->call(call);
  if (reply.location.empty())
    throw std::runtime_error(fmt::format("{} is not a nadcast gateway", gateway_));
  return reply.location;
}

std::string Api::follow_to_watch(const std::string& url) const {
  const Result<HttpReply> reply = perform({.url = url});
  if (reply && !reply->location.empty()) return reply->location;
  return follow({.url = url, .token = reply && reply->status == 401 ? require_token() : ""});
}

std::string reason_in(const HttpReply& reply) {
  if (reply.status >= 502 && !Json::accept(reply.body))
    return fmt::format("a proxy answers with status {}: it cannot reach the cluster", reply.status);
  return parse(reply.body, [](const Json& json) -> std::string { return json.at("error"); });
}

TitleSummary parse_title(const std::string& json) {
  return parse(json, title_from);
}

std::vector<TitleSummary> parse_titles(const std::string& json) {
  return parse(json, [](const Json& list) {
    std::vector<TitleSummary> titles;
    for (const Json& title : list) titles.push_back(title_from(title));
    return titles;
  });
}

WatchLink parse_link(const std::string& json) {
  return parse(json, [](const Json& link) {
    const bool is_file = link.contains("url");
    return WatchLink{link.at(is_file ? "url" : "hls"), link.at(is_file ? "url" : "mp4"),
                     link.at("required")};
  });
}

EncoderAddresses parse_stream_key(const std::string& json) {
  return parse(json, [](const Json& made) {
    return EncoderAddresses{made.at("key"), made.value("rtmp", ""), made.value("srt", "")};
  });
}

PutReport parse_put_report(const std::string& json) {
  return parse(json, [](const Json& report) {
    return PutReport{report.value("progress", 1.0), report.at("notes"),
                     report.value("recorded_s", 0.0), report.value("received_bytes", uint64_t{0})};
  });
}

ClusterStatus parse_status(const std::string& json) {
  return parse(json, [](const Json& all) {
    ClusterStatus status{all.at("health"), all.value("problem", ""), all.at("titles"),
                         all.at("waiting")};
    for (const Json& node : all.at("nodes")) {
      status.nodes.push_back(
          {node.at("name"), node.at("role"), node.at("state"), node.at("pid"), node.at("cluster"),
           node.value("standing", "in"), node.value("version", ""), node.value("address", ""),
           node.contains("active") ? std::optional(node.at("active").get<bool>()) : std::nullopt,
           node.value("has_other_file", false)});
    }
    for (const Json& disk : all.at("disks")) {
      status.disks.push_back(
          {disk.at("name"), disk.at("node"), disk.at("state"), disk.at("used_bytes"),
           disk.at("device_bytes_read"), disk.at("cache_bytes_served"), disk.at("titles"),
           disk.at("bad_shards"), disk.at("slow"), disk.at("retired"), disk.at("refuses_writes"),
           disk.at("capacity_bytes") > 0, disk.value("index_damaged", false),
           disk.value("standing", "in"), disk.value("free_bytes", uint64_t{0})});
    }
    for (const Json& stream : all.at("streams")) {
      status.streams.push_back({stream.at("title"), stream.at("viewers"),
                                stream.at(stream.at("kind") == "play" ? "source" : "kind"),
                                joined(stream.at("nodes")), stream.at("position_s")});
    }
    for (const Json& cluster : all.at("clusters")) {
      const Json mode = cluster.value("coordination", Json());
      status.clusters.push_back({cluster.at("name"), cluster.at("health"), cluster.at("titles"),
                                 cluster.at("replicas"), cluster.at("streams"),
                                 cluster.at("waiting"), cluster.value("map_version", uint64_t{0}),
                                 mode.is_string() ? mode.get<std::string>() : ""});
    }
    status.replicas_wanted = all.at("replication").at("wanted");
    if (const Json& share = all.at("scans").at("io_resolution"); !share.is_null())
      status.scan_resolution = share;
    read_healing(all, status);
    return status;
  });
}

}  // namespace nadcast
