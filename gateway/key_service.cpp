#include "gateway/key_service.hpp"

#include <fmt/core.h>

#include "config/authority.hpp"
#include "http/api_json.hpp"
#include "http/node_urls.hpp"
#include "http/put_query.hpp"
#include "http/responses.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr Duration kEnterTimeout = 60s;
// What FFmpeg's RTMP client and SRT's stream id can hold.
constexpr size_t kLongestKey = 500;

// Without what the listener says of every put.
Result<std::string> options_in(Target target) {
  target.query["live"] = "true";
  Result<PutQuery> query = PutQuery::parse(target);
  if (!query) return fail(query.error());
  query->wish.is_recording = query->wish.resumes = false;
  const std::string text = query->text();
  constexpr std::string_view kUsualMode = "mode=&";
  return (text + '&').starts_with(kUsualMode)
             ? text.substr(std::min(kUsualMode.size(), text.size()))
             : text;
}

}  // namespace

void KeyService::make(const Exchange& exchange, Target target) {
  const std::string name = target.path[2];
  const Result<std::string> options =
      check_name(name).and_then([&] { return options_in(std::move(target)); });
  if (!options) return respond_error(exchange, options.error());
  if (StreamKey{name, *options}.text(access_).size() > kLongestKey)
    return respond_error(exchange, {Cause::INVALID, "the name and options are too long for a key"});
  const OnEntry on_entry = [=, this](const Result<TitleId>& entry) {
    entry ? respond_with(exchange, {name, *options, *entry})
          : respond_error(exchange, entry.error());
  };
  const std::string entry_name = StreamKey::entry_name(name);
  router_.allot(name, "", [=, this](const Result<Place>& title) {
    if (title && title->found().hasTitle() && !is_resumable(title->title()))
      return on_entry(fail(name_in_use(name)));
    router_.allot(entry_name, "", [=, this](const Result<Place>& place) {
      if (!place) return on_entry(fail(place.error()));
      place->found().hasTitle() ? on_entry(origin_of(place->title()))
                                : begin_entry(place->cluster, entry_name, on_entry);
    });
  });
}

void KeyService::begin_entry(Cluster* cluster, const std::string& name, const OnEntry& on_entry) {
  const auto build = [name, request = ports_.random_id()](Message& message) {
    auto put = message->initBeginPut();
    put.setRequest(request);
    put.setName(name);
    LayoutWish{.is_file = true, .bytes = 0}.write_to(put.initWish());
  };
  clusters_.ask({cluster}, kCallTimeout, build, [=, this](const auto& answers) {
    const auto& message = answers[0].message;
    message ? finish_entry(cluster, name, (*message)->getPutBegun(), on_entry)
            : on_entry(fail(message.error()));
  });
}

// An empty file has no shards, so no network node is needed.
void KeyService::finish_entry(Cluster* cluster, const std::string& name,
                              wire::PutBegun::Reader begun, const OnEntry& on_entry) {
  const auto build = [name, place = Record<wire::PutBegun>(begun)](Message& message) {
    auto file = message->initFinishPut();
    file.setId(place->getTitle());
    file.setName(name);
    file.setPutSerial(place->getSerial());
    file.setLayout(place->getLayout());
    file.setFileStripeBytes(place->getLayout().getDataShards());
  };
  clusters_.ask({cluster}, kEnterTimeout, build,
                [on_entry, id = TitleId{begun.getTitle()}](const auto& answers) {
                  on_entry(answers[0].message.map([id](const auto& /*done*/) { return id; }));
                });
}

void KeyService::respond_with(const Exchange& exchange, const StreamKey& key) const {
  const std::string host = Authority::parse(exchange->request().header("host")).host;
  const std::string text = key.text(access_);
  const auto url = [&](const char* scheme, uint16_t port, const char* before_key) {
    return port == 0
               ? ""
               : fmt::format("{}://{}{}{}", scheme, Endpoint{host, port}.text(), before_key, text);
  };
  respond_json(exchange, 200,
               stream_key_json(text, url("rtmp", settings_.rtmp_port, "/live/"),
                               url("srt", settings_.srt_port, "?streamid=")));
}

void KeyService::revoke(const Exchange& exchange, const std::string& name) {
  router_.remove(
      StreamKey::entry_name(name), [](wire::Title::Reader /*entry*/) { return Result<>(); },
      [exchange, name](const Result<>& removed) {
        if (removed) return respond_json(exchange, 200, removed_json(name));
        respond_error(exchange,
                      removed.error().cause == Cause::NOT_FOUND
                          ? Error{Cause::NOT_FOUND, fmt::format("\"{}\" has no stream key", name)}
                          : removed.error());
      });
}

void KeyService::admit_encoder(const Exchange& exchange) {
  const std::string_view header = exchange->request().header("authorization");
  const Result<StreamKey> key = StreamKey::parse(header.substr(header.find(' ') + 1), access_);
  if (!key) return respond_error(exchange, key.error());
  router_.find_hidden(StreamKey::entry_name(key->name), [=, this](const Result<Place>& place) {
    if (place && origin_of(place->title()) == key->entry) return send_to_node(exchange, *key);
    const bool is_revoked = place || place.error().cause == Cause::NOT_FOUND;
    respond_error(exchange, is_revoked ? wrong_stream_key() : place.error());
  });
}

void KeyService::send_to_node(const Exchange& exchange, const StreamKey& key) {
  router_.allot(key.name, "", [=, this](const Result<Place>& place) {
    if (!place) return respond_error(exchange, place.error());
    if (place->found().hasTitle() && !is_resumable(place->title()))
      return respond_error(exchange, name_in_use(key.name));
    const NodeConfig* node = router_.least_loaded(*place);
    if (!node) return respond_error(exchange, no_network_node());
    const ClusterTime now = cluster_time(place->found().getClusterUs());
    respond_json(exchange, 200,
                 encoder_json(key.name, fmt::format("{}/put/{}?live=true&resume=true&grant={}&{}",
                                                    route_to(*node, exchange->request()),
                                                    percent_encode(key.name),
                                                    access_.grant_put(key.name, now), key.query)));
  });
}

}  // namespace nadcast
