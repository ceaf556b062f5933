// Targets that need a cluster. Each input gets a new simulated one, so that it can be replayed.
#include <fmt/core.h>

#include "actors/sim/sim_host.hpp"
#include "cluster/roles.hpp"
#include "lab/player.hpp"
#include "lab/synthetic_title.hpp"
#include "tests/fuzz/edits.hpp"
#include "tests/support/settings.hpp"

namespace nadcast::fuzz {
namespace {

using Type = wire::Envelope::Which;

// Stands before a role, and delivers to it what it likes.
using Meddle = std::function<void(Role& role, Ports& ports, const Packet& packet, Type type)>;

class MeddledRole : public Role {
 public:
  MeddledRole(std::unique_ptr<Role> role, Ports& ports, const Meddle& meddle)
      : role_(std::move(role)), ports_(ports), meddle_(meddle) {}

  void on_message(wire::Envelope::Reader message, const Bytes& payload) override {
    meddle_(*role_, ports_, {Record<wire::Envelope>(message).bytes(), payload}, message.which());
  }
  void on_http(const Exchange& exchange) override { role_->on_http(exchange); }

 private:
  std::unique_ptr<Role> role_;
  Ports& ports_;
  const Meddle& meddle_;
};

Config small_config(Coordination coordination) {
  Config config =
      configured("data_shards=2 parity_shards=1 network_cache_mb=0 multicast=239.255.0.0");
  config.coordination = coordination;
  config.nodes = {{"gateway", NodeRole::kGateway},
                  {"manager", NodeRole::kFileManager},
                  {.name = "net", .role = NodeRole::kNetwork, .advertise = "http://net"}};
  for (const char* name : {"d1", "d2", "d3"})
    config.nodes.push_back({.name = name, .disks = {{name}}});
  return config;
}

const SyntheticTitle& film() {
  static const SyntheticTitle kFilm({.segments = 12, .mean_segment_bytes = 600}, 1);
  return kFilm;
}

class SmallCluster : public ClusterClient {
 public:
  explicit SmallCluster(const std::string& meddled = "", Meddle meddle = {},
                        Coordination coordination = Coordination::kUpdates)
      : ClusterClient("http://gateway"),
        config_(small_config(coordination)),
        meddle_(std::move(meddle)),
        host_(config_, 1,
              [this, meddled,
               make = role_factory(config_, "t", "s")](Ports& ports) -> std::unique_ptr<Role> {
                if (ports.name() != meddled) return make(ports);
                return std::make_unique<MeddledRole>(make(ports), ports, meddle_);
              }) {
    await_health("ok", 5s);
  }

  Reply call(const std::string& method, const std::string& target, const Bytes& body = {},
             HttpHeaders headers = {}) {
    headers["authorization"] = "Bearer t";
    return fetch({method, target, std::move(headers)}, body, 5s);
  }

  bool put(const Bytes& body) { return call("PUT", "/api/titles/film", body).ok(); }

  // A leader, a follower and a seek, through the restart of the file manager and the loss of a
  // disk.
  void watch() {
    const Player::Options options{.buffer = 4s, .verify = [](const auto&) { return true; }};
    const Player leader(*this, "film", options);
    run_for(2s);
    const Player follower(*this, "film", options);
    run_for(2s);
    call("GET", "/watch/film.m3u8?start=12");
    for (const char* route : {"/api/status", "/api/overhead", "/api/titles", "/watch/film.m3u"})
      call("GET", route);
    for (const char* actor : {"manager", "d3"}) {
      host_.kill(actor);
      call("GET", "/watch/film.mp4");
      host_.start(actor);
      run_for(2s);
    }
    call("DELETE", "/api/titles/film");
    run_for(2s);
  }

  Time now() const override { return host_.now(); }
  void after(Duration delay, Task task) override { host_.after(delay, std::move(task)); }
  void run_for(Duration duration) override { host_.run_for(duration); }
  bool run_until(const std::function<bool()>& done, Duration limit) override {
    return host_.run_until(done, limit);
  }

 private:
  void exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                OnReply on_reply, Reception /*reception*/) override {
    host_.request(
        authority, request, body.parts.front(),
        [on_reply = std::move(on_reply)](HttpResponse response) {
          on_reply({std::move(response.head), std::move(response.body), response.complete});
        });
  }

  Config config_;
  Meddle meddle_;
  SimHost host_;
};

// An actor's messages in a run that is left alone, by type, so that rare ones get their turn.
using Capture = std::vector<std::pair<Type, std::vector<Packet>>>;

const Capture& capture(const std::string& actor, Coordination coordination) {
  static std::map<std::pair<std::string, Coordination>, Capture> captures;
  Capture& known = captures[{actor, coordination}];
  if (!known.empty()) return known;
  std::map<Type, std::vector<Packet>> seen;
  SmallCluster cluster(
      actor,
      [&](Role& role, Ports& ports, const Packet& packet, Type type) {
        seen[type].push_back(packet);
        deliver(role, ports, packet);
      },
      coordination);
  require(cluster.put(film().upload()), "a cluster that is left alone stores a title");
  cluster.watch();
  return known = Capture(seen.begin(), seen.end());
}

// Each edit waits for the nth message of a type. It changes that, or one from another time.
void meddle_with(const std::string& actor, Coordination coordination, std::string_view input) {
  const Capture& captured = capture(actor, coordination);
  std::multimap<std::pair<Type, size_t>, Choices> edits;
  for (Choices choices : edits_in(input)) {
    const auto& [type, packets] = captured[choices.below(captured.size())];
    const size_t nth = choices.below(packets.size());
    edits.emplace(std::pair(type, nth), choices);
  }
  std::map<Type, size_t> counts;
  const auto meddle = [&](Role& role, Ports& ports, const Packet& genuine, Type type) {
    bool is_replaced = false;
    for (auto [edit, end] = edits.equal_range({type, counts[type]++}); edit != end; ++edit) {
      Choices& choices = edit->second;
      Packet packet = genuine;
      const size_t way = choices.below(8);
      is_replaced |= way < 5;
      if (way == 4) packet.payload = packet.payload.slice(0, packet.payload.size() / 2);
      if (way == 7) {
        const std::vector<Packet>& others = captured[choices.below(captured.size())].second;
        packet = others[choices.below(others.size())];
      }
      packet.envelope = edited(packet.envelope, capnp::Schema::from<wire::Envelope>(), choices);
      deliver(role, ports, packet);
    }
    if (!is_replaced) deliver(role, ports, genuine);
  };
  SmallCluster cluster(actor, meddle, coordination);
  cluster.put(film().upload());
  cluster.watch();
}

FuzzTarget role_target(const std::string& name, const std::string& actor,
                       Coordination coordination = Coordination::kUpdates) {
  return {"messages-" + name,
          [=](std::string_view input) { meddle_with(actor, coordination, input); },
          [=] { return edit_seeds(4 * capture(actor, coordination).size()); }, 100};
}

// What the process that parsed an upload says, and then whatever title comes of it.
void ingest_events(std::string_view input) {
  const Bytes upload = film().upload();
  std::vector<Bytes> events;
  for (Bytes rest = upload; !rest.empty();) {
    const size_t size = capnp::expectedSizeInWordsFromPrefix(as_words(rest)) * sizeof(capnp::word);
    events.push_back(rest.slice(0, size));
    rest = rest.slice(size, rest.size() - size);
  }
  std::vector<Bytes> changed = events;
  for (Choices choices : edits_in(input)) {
    // Half go to the last, which becomes the manifest.
    const size_t index = std::min(choices.below(2 * events.size()), events.size() - 1);
    changed[index] = edited(events[index], capnp::Schema::from<wire::IngestEvent>(), choices);
  }
  std::string body;
  for (const Bytes& event : changed) body += event.text();
  SmallCluster cluster;
  if (cluster.put(Bytes::copy_of(body))) cluster.watch();
}

// A method, a URL and a Range, each on a line.
void http_request(std::string_view input) {
  std::array<std::string, 3> lines;
  for (std::string& line : lines) {
    line = input.substr(0, input.find('\n'));
    input.remove_prefix(std::min(input.size(), line.size() + 1));
  }
  if (!lines[1].starts_with('/') && !lines[1].starts_with("http://net/")) return;
  SmallCluster cluster;
  cluster.put(film().upload());
  cluster.call(lines[0], lines[1], {}, {{"range", lines[2]}});
  cluster.run_for(2s);
}

Seeds http_seeds() {
  SmallCluster cluster;
  cluster.put(film().upload());
  const std::string master = cluster.call("GET", "/watch/film.m3u8?start=3").url;
  Seeds seeds{"GET\n/watch/film.m3u8?start=3.5&speed=1",
              "HEAD\n/watch/film.mp4\nbytes=-5",
              "GET\n/watch/film.mp4\nbytes=10-4000",
              "PUT\n/api/titles/a%20b?mode=copy",
              "DELETE\n/api/titles/film",
              "PUT\nhttp://net/put/x?grant=1000000.ab"};
  for (const char* file : {"master.m3u8", "multicast.m3u", "0.m3u8", "0/init.mp4", "0/11.m4s"})
    seeds.push_back(
        fmt::format("GET\n{}{}\nbytes=1-", master.substr(0, master.rfind('/') + 1), file));
  return seeds;
}

}  // namespace

std::vector<FuzzTarget> cluster_targets() {
  return {role_target("disk", "d1"),
          role_target("disk-rounds", "d1", Coordination::kRounds),
          role_target("disk-ring", "d1", Coordination::kRing),
          role_target("manager", "manager"),
          role_target("manager-ring", "manager", Coordination::kRing),
          role_target("network", "net"),
          role_target("gateway", "gateway"),
          {"cluster-ingest", ingest_events, [] { return edit_seeds(26); }, 100},
          {"cluster-http", http_request, http_seeds, 200}};
}

}  // namespace nadcast::fuzz
