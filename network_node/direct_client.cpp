#include "network_node/direct_client.hpp"

#include <fmt/core.h>

#include "actors/capability.hpp"
#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "http/watch_query.hpp"
#include "network_node/playout.hpp"
#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

// Gives each message the capability that it needs.
class Capabilities : public MessageFilter {
 public:
  explicit Capabilities(std::string_view for_origin) : for_origin_(Bytes::copy_of(for_origin)) {}

  void add(TitleId copy, std::string_view text) { by_copy_[copy] = Bytes::copy_of(text); }

  void on_send(Message& message, Bytes& payload) override {
    payload =
        message->isRead() ? by_copy_[TitleId{message->getRead().getKey().getTitle()}] : for_origin_;
  }
  Bytes payload_of(wire::Envelope::Reader /*message*/, const Bytes& payload) override {
    return payload;
  }

 private:
  Bytes for_origin_;
  std::map<TitleId, Bytes> by_copy_;
};

class DirectClient : public Role {
 public:
  DirectClient(Ports& ports, Invitation invitation, NetworkSettings settings)
      : ports_(ports), invitation_(std::move(invitation)), settings_(std::move(settings)) {
    ports.filter = capabilities_;
    for (const Invitation::Manager& manager : invitation_.managers)
      ports.reach_at(manager.name, manager.url);
  }

  void check(wire::Envelope::Reader message) const override { check_schedules(message); }

  void on_message(wire::Envelope::Reader message, const Bytes& payload) override {
    if (message.isShard() && crc32c(payload.span()) != message.getShard().getCrc32c())
      return on_garbled(message);
    if (message.isMap()) return on_managers(message.getMap());
    if (message.isFound() && message.getFound().hasDirect()) on_found(message.getFound());
    playout_.on_message(message, payload);
  }

  void on_http(const Exchange& exchange) override {
    if (answer_preflight(exchange) || !require_get(exchange)) return;
    if (ports_.now() >= expires_) return respond_error(exchange, capability_expired());
    const Target target = Target::parse(exchange->request().target);
    const std::string& name = invitation_.name;
    if (target.matches({"watch", name + ".m3u8"})) return begin(exchange, target, kHlsFile);
    if (target.matches({"watch", name + ".mpd"})) return begin(exchange, target, kDashFile);
    if (target.matches({"watch", name + ".mp4"}))
      return serve_as(exchange, play_path(title_part(invitation_.origin), "whole.mp4"));
    if (target.matches({"api", "files", name}))
      return serve_as(exchange, file_path(title_part(invitation_.origin), name));
    if (target.path.size() < 3 || target.path[0] != "play" ||
        title_in(target) != invitation_.origin)
      return respond_no_route(exchange);
    playout_.playback().serve(exchange, target);
  }

 private:
  void serve_as(const Exchange& exchange, const std::string& path) {
    playout_.playback().serve(exchange, Target::parse(path));
  }

  void begin(const Exchange& exchange, const Target& target, std::string_view first_file) {
    Result<WatchQuery> query = WatchQuery::parse(target);
    if (!query) return respond_error(exchange, query.error());
    if (query->speed != 1)
      return respond_error(exchange, {Cause::CONFLICT, "fast scan needs a network node"});
    if (first_file == kDashFile && !query->start_s) query->start_s = 0;
    playout_.playback().manifests().with_title(
        invitation_.origin, [=, this](const Result<PlayableRef>& playable) {
          if (!playable) return respond_error(exchange, playable.error());
          if ((*playable)->title().is_file()) return respond_no_route(exchange);
          const wire::Title::Reader title = *(*playable)->title().record;
          const Result<Duration> start = query->start_in(title);
          if (!start) return respond_error(exchange, start.error());
          const auto audio = track_asked_for(target, "audio", title.getAudioLanguages());
          if (!audio) return respond_error(exchange, audio.error());
          redirect(
              exchange,
              fmt::format("{}{}{}{}", own_url(exchange->request()),
                          ViewerPath::folder(title_part(invitation_.origin), ports_.random_id(),
                                             *start, query->is_at_edge_of(title)),
                          first_file, *audio ? fmt::format("?audio={}", **audio) : ""));
        });
  }

  std::string own_url(const HttpRequest& request) const {
    const std::string_view host = request.header("host");
    return fmt::format("http://{}", host.empty() ? ports_.name() : host);
  }

  void on_managers(wire::ClusterMap::Reader message) {
    const Result<ClusterMap> told = ClusterMap::from(message);
    if (!told) return;
    ClusterMap map = settings_.map.all();
    for (const NodeConfig& manager : told->nodes) {
      if (manager.advertise.empty() || map.find_node(manager.name)) continue;
      ports_.reach_at(manager.name, reachable_url(manager.advertise, invitation_.host));
      map.put(manager);
    }
    settings_.map.set(std::move(map), ports_);
  }

  // A restripe or a rebuild brings other disks, and a restripe another copy.
  void on_found(wire::Found::Reader found) {
    const auto access = found.getDirect();
    capabilities_->add(TitleId{found.getTitle().getId()}, access.getCapability().cStr());
    NodeConfig ring{.name = "ring", .role = NodeRole::kStorage, .cluster = invitation_.cluster};
    for (const auto node : access.getNodes()) {
      for (const std::string& disk : texts_in(node.getDisks())) {
        ports_.reach_at(disk, reachable_url(node.getUrl(), invitation_.host));
        ring.disks.push_back({disk});
      }
    }
    // A download reads as far ahead as there are disks to keep busy.
    ClusterMap map = settings_.map.all();
    map.put(ring);
    settings_.map.set(std::move(map), ports_);
  }

  // It has changed on its way, and is read around as a damaged one would be.
  void on_garbled(wire::Envelope::Reader garbled) {
    ports_.warn(fmt::format("a shard from {} has the wrong checksum", garbled.getFrom().cStr()));
    Message message;
    message->setShard(garbled.getShard());
    message->getShard().setOutcome(wire::Shard::Outcome::DAMAGED);
    playout_.on_shard(garbled.getFrom(), message->getShard(), {});
  }

  Ports& ports_;
  const Invitation invitation_;
  const NetworkSettings settings_;
  Time expires_ = ports_.now() + invitation_.lasts;
  std::shared_ptr<Capabilities> capabilities_ =
      std::make_shared<Capabilities>(invitation_.capability);
  Playout playout_{ports_, settings_, Playback::make<Playback>, nullptr};
};

}  // namespace

KnownMap map_for(const Invitation& invitation) {
  ClusterMap map;
  map.cluster = invitation.cluster;
  map.nodes = {{.name = invitation.client, .role = NodeRole::kNetwork, .cluster = map.cluster}};
  for (const Invitation::Manager& manager : invitation.managers)
    map.put({.name = manager.name, .role = NodeRole::kFileManager, .cluster = map.cluster});
  return KnownMap(std::move(map));
}

std::unique_ptr<Role> make_direct_client(Ports& ports, const Invitation& invitation,
                                         const NetworkSettings& settings) {
  return std::make_unique<DirectClient>(ports, invitation, settings);
}

}  // namespace nadcast
