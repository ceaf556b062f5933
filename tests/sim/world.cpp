#include "tests/sim/world.hpp"

#include <nlohmann/json.hpp>
#include <numeric>
#include <random>

namespace nadcast::test {
namespace {

Config without_cache(Config config) {
  config.network_cache_mb = 0;
  return config;
}

nlohmann::json status_of(World& world) {
  return nlohmann::json::parse(world.get("/api/status").body);
}

}  // namespace

World::World(Config config, uint64_t seed, const std::vector<NodeConfig>& joiners)
    : SimCluster(without_cache(std::move(config)), seed, joiners) {
  REQUIRE(await_health("ok"));
}

const SyntheticTitle& World::store(const std::string& name, const SyntheticTitle::Shape& shape,
                                   const std::string& query) {
  const SyntheticTitle& title =
      stored_.insert_or_assign(name, SyntheticTitle(shape, host().now().time_since_epoch().count()))
          .first->second;
  const Reply reply = put(query.empty() ? name : name + '?' + query, title);
  REQUIRE_MESSAGE(reply.head.status == 201, reply.body);
  return title;
}

const std::optional<World::Reply>& World::record(const std::string& name,
                                                 const SyntheticTitle::Shape& shape,
                                                 const std::string& query) {
  const SyntheticTitle& title =
      stored_.insert_or_assign(name, SyntheticTitle(shape, recordings_.size())).first->second;
  std::optional<Reply>& outcome = recordings_.emplace_back();
  send_paced({"PUT", "/api/titles/" + name + "?live=true&" + query, with_token()},
             {title.live_upload(), title.segment_time},
             [&outcome](Reply reply) { outcome = std::move(reply); });
  return outcome;
}

void World::add_ladder(const std::string& name, const std::vector<uint32_t>& heights) {
  SyntheticTitle& title = stored_.at(name);
  for (const uint32_t height : heights) {
    HttpRequest request = rendition_request(name, height, "");
    request.headers = with_token();
    const Reply reply = fetch(request, title.ladder.emplace_back(title.rendition(height)).upload());
    REQUIRE_MESSAGE(reply.ok(), reply.body);
  }
}

std::string World::store_file(const std::string& name, size_t size, const std::string& query) {
  std::string bytes(size, 0);
  std::ranges::generate(bytes, std::minstd_rand(size + 1));
  const Reply reply = change("PUT", "/api/files/" + name + '?' + query, bytes);
  REQUIRE_MESSAGE(reply.head.status == 201, reply.body);
  return bytes;
}

World::Reply World::change(const char* method, const std::string& target, const std::string& body) {
  return fetch({method, target, with_token()}, Bytes::copy_of(body));
}

SimPlayer& World::play(const std::string& name, Duration buffer, std::optional<Duration> start,
                       int speed) {
  return players_.emplace_back(*this, name, stored_.at(name), buffer, start, speed);
}

SimPlayer& World::play_direct(const std::string& name, Duration buffer) {
  return players_.emplace_back(*this, name, stored_.at(name), buffer, std::nullopt, 1, true);
}

void World::run_until_players_finish() {
  const auto finished = [](const SimPlayer& player) { return player.record().finished; };
  REQUIRE(host().run_until([&] { return std::ranges::all_of(players_, finished); }, 1h));
}

size_t World::stalls() const {
  size_t sum = 0;
  for (const SimPlayer& player : players_) sum += player.record().stalls;
  return sum;
}

size_t World::failures() const {
  size_t sum = 0;
  for (const SimPlayer& player : players_) sum += player.record().failures;
  return sum;
}

size_t World::refusals() const {
  return std::ranges::count(
      players_, 503U, [](const SimPlayer& player) { return player.record().master.head.status; });
}

uint64_t World::sum_over_disks(const std::string& key) {
  host().run_for(config().heartbeat() + 10ms);
  return total(key);
}

std::vector<uint64_t> World::by_disk(const std::string& key) {
  const nlohmann::json status = status_of(*this);
  std::vector<uint64_t> values;
  for (const auto& disk : status.at("disks")) values.push_back(disk.at(key));
  return values;
}

uint64_t World::total(const std::string& key) {
  const std::vector<uint64_t> values = by_disk(key);
  return std::reduce(values.begin(), values.end());
}

std::multiset<std::string> World::sources(const std::string& title) {
  const nlohmann::json status = status_of(*this);
  std::multiset<std::string> sources;
  for (const auto& stream : status.at("streams")) {
    if (title.empty() || stream.at("title") == title) sources.emplace(stream.at("source"));
  }
  return sources;
}

std::multiset<size_t> World::viewers() {
  const nlohmann::json status = status_of(*this);
  std::multiset<size_t> viewers;
  for (const auto& stream : status.at("streams")) viewers.emplace(stream.at("viewers"));
  return viewers;
}

uint64_t World::overhead(const std::string& key) {
  return nlohmann::json::parse(get("/api/overhead").body).at(key);
}

size_t World::streams() {
  return status_of(*this).at("streams").size();
}

size_t World::waiting() {
  return status_of(*this).at("waiting");
}

std::vector<std::string> World::titles() {
  std::vector<std::string> names;
  for (const auto& title : nlohmann::json::parse(get("/api/titles").body))
    names.push_back(title.at("name"));
  return names;
}

std::string World::status(const std::string& pointer) {
  const nlohmann::json value =
      status_of(*this).value(nlohmann::json::json_pointer(pointer), nlohmann::json(""));
  return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string World::status_of_member(const std::string& name, const std::string& key) {
  const nlohmann::json status = status_of(*this);
  for (const char* list : {"disks", "nodes"}) {
    for (const auto& member : status.at(list)) {
      if (member.at("name") != name || !member.contains(key)) continue;
      return member[key].is_string() ? member[key].get<std::string>() : member[key].dump();
    }
  }
  return "";
}

World::Reply World::ask_to_join(const std::string& node) {
  std::optional<Reply> answer;
  join(node, [&](Reply reply) { answer = std::move(reply); });
  REQUIRE(run_until([&] { return answer.has_value(); }, 1min));
  return answer.value();
}

World::Reply World::ask_to_retire(const std::vector<std::string>& names, bool cancels) {
  std::optional<Reply> answer;
  retire(names, cancels, [&](Reply reply) { answer = std::move(reply); });
  REQUIRE(run_until([&] { return answer.has_value(); }, 1min));
  return answer.value();
}

void World::await(const std::function<bool()>& is_so, Duration limit) {
  for (const Time end = now() + limit; !is_so(); run_for(100ms))
    REQUIRE_MESSAGE(now() < end, get("/api/status").body);
}

void World::await_healed() {
  await(
      [&] {
        return status("/health") == "ok" &&
               status("/healing") == R"({"bad_shards":0,"jobs":[],"titles_to_move":0})";
      },
      5min);
}

void World::strike(const Fault& fault) {
  const Result<> injected = inject(fault);
  if (!injected) FAIL(injected.error().reason);
}

bool World::is_whole(const std::string& name, const std::vector<std::string>& without) {
  for (const std::string& disk : without) host().kill(disk);
  const bool whole = get("/watch/" + name + ".mp4").body == stored_.at(name).mp4();
  for (const std::string& disk : without) host().start(disk);
  if (!without.empty()) run_for(2s);
  return whole;
}

void World::kill_all() {
  for (const NodeConfig& node : config().nodes) {
    for (const std::string& actor : node.actors()) host().kill(actor);
  }
}

void World::start_all() {
  for (const NodeConfig& node : config().nodes) {
    for (const std::string& actor : node.actors()) host().start(actor);
  }
  REQUIRE(await_health("ok"));
}

}  // namespace nadcast::test
