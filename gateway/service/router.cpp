#include "gateway/service/router.hpp"

#include <fmt/core.h>

#include <set>

#include "actors/authority.hpp"
#include "gateway/http/responses.hpp"
#include "gateway/http/url.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

using Purpose = wire::FindTitle::Purpose;

// For a cluster that is not the last with the title.
constexpr Duration kShortTimeout = 500ms;
constexpr Duration kRemoveTimeout = 120s;

// Of the clusters that can serve a viewer, so many are heard before it takes the best.
constexpr int kMostOffers = 3;

constexpr Duration kLoadsAreStaleAfter = 500ms;

// No cached interval is likely to be longer.
constexpr Duration kSharingHorizon = 10min;
constexpr size_t kMostLastViewers = 100'000;

Calls::Build query(const std::string& name, Purpose purpose, Duration start = {}) {
  return [=](Message& message) {
    auto find = message->initFindTitle();
    find.setName(name);
    find.setPurpose(purpose);
    find.setStartUs(start.count());
  };
}

}  // namespace

Error no_such_title(const std::string& name) {
  return {Cause::NOT_FOUND, fmt::format("there is no title or file \"{}\"", name)};
}

Error wrong_kind(wire::Title::Reader title) {
  const std::string name = title.getName();
  const std::string encoded = percent_encode(name);
  return {Cause::NOT_FOUND,
          is_file(title) ? fmt::format("\"{}\" is a file: see /api/files/{}", name, encoded)
                         : fmt::format("\"{}\" is a title: see /watch/{}.mp4", name, encoded)};
}

// A node that listens on every address is reached by the one that the client reached us by.
std::string url_of(const NodeConfig& node, const HttpRequest& request) {
  if (!node.advertise.empty()) return node.advertise;
  const std::string_view host = request.header("host");
  if (!node.http.is_wildcard() || host.empty()) return "http://" + node.http.text();
  return "http://" + Endpoint{Authority::parse(host).host, node.http.port}.text();
}

struct Router::Search {
  std::string name;
  std::optional<Duration> start;
  OnPlace on_place;
  std::deque<Cluster*> likely;  // To be asked one by one.
  std::vector<Cluster*> rest;   // To be asked together, if none of those will do.
  std::optional<Place> best;
  int offers = 0;
  std::optional<Error> failure;

  Calls::Build build() const {
    return query(name, start ? Purpose::WATCH : Purpose::OTHER, start.value_or(0us));
  }

  // The greater is the better.
  static std::tuple<bool, bool, int64_t> merit_of(const Place& place) {
    const bool shares = place.found().getCanShare() && place.found().getSpare() > 0;
    return {place.can_serve(), shares, place.cluster->room.streams()};
  }

  bool is_settled() const {
    if (!best || !best->can_serve()) return false;
    if (!start || likely.empty() || offers >= kMostOffers) return true;
    const auto [serves, shares, room] = merit_of(*best);
    return shares || !likely.front()->is_up || room >= likely.front()->room.streams();
  }
};

Router::Router(Ports& ports, const Config& config, Clusters& clusters)
    : ports_(ports), config_(config), clusters_(clusters) {
  for (const NodeConfig& node : config.nodes) {
    if (node.role == NodeRole::kNetwork) loads_[node.name].node = &node;
  }
}

void Router::find(const std::string& name, std::optional<Duration> start, OnPlace on_place) {
  const auto search = std::make_shared<Search>(name, start, std::move(on_place));
  rank_holders(*search);
  ask_next(search);
}

void Router::with_title(const Exchange& exchange, const std::string& name,
                        std::optional<Duration> start, std::function<void(const Place&)> use) {
  if (!check_name(name)) return respond_error(exchange, no_such_title(name));
  find(name, start, [exchange, use = std::move(use)](const Result<Place>& place) {
    place ? use(*place) : respond_error(exchange, place.error());
  });
}

void Router::allot(const std::string& name, const std::string& wanted, OnPlace on_place) {
  std::vector<Cluster*> asked = clusters_.all();
  std::erase_if(asked, [&](const Cluster* cluster) { return cluster->is_down_without(name); });
  if (asked.empty()) asked = clusters_.all();
  const auto choose = [name, wanted, on_place = std::move(on_place)](const auto& answers) {
    std::vector<Place> places;
    std::optional<Error> doubt;
    for (const auto& [cluster, message] : answers) {
      if (message) {
        places.push_back({cluster, *message});
        if (places.back().found().hasTitle()) return on_place(fail(name_in_use(name)));
        // There the put is refused, unless the other has ended by then.
        if (places.back().found().getIsBeingPut()) return on_place(places.back());
      } else if (!cluster->catalog_version || cluster->find(name) || answers.size() == 1) {
        doubt = message.error();
      }
    }
    if (doubt || places.empty()) return on_place(fail(doubt ? *doubt : answers[0].message.error()));
    std::erase_if(places, [&](const Place& place) {
      return !wanted.empty() && place.cluster->name != wanted;
    });
    if (places.empty())
      return on_place(fail(Cause::UNAVAILABLE, fmt::format("the cluster {} is down", wanted)));
    on_place(std::ranges::min(places, {}, [](const Place& place) {
      const wire::Found::Reader found = place.found();
      return std::tuple(
          !place.can_serve(), found.getNetworkNodes().size() == 0,
          place.can_serve() ? int64_t{found.getAllotted()} : -int64_t{found.getSpare()});
    }));
  };
  clusters_.ask(asked, kCallTimeout, query(name, Purpose::PUT), choose);
}

// By origin, so that a call that is repeated cannot remove a later title of the same name.
void Router::remove(const std::string& name,
                    const std::function<void(const Result<>&)>& on_removed) {
  const auto on_answers = [=, this](const std::vector<Clusters::Answer>& answers) {
    std::set<TitleId> origins;
    for (const auto& [cluster, message] : answers) {
      if (!message) return on_removed(fail(message.error()));
      const wire::Found::Reader found = (*message)->getFound();
      if (found.hasTitle()) origins.insert(origin_of(found.getTitle()));
    }
    if (origins.empty()) return on_removed(fail(no_such_title(name)));
    clusters_.ask(
        clusters_.all(), kRemoveTimeout,
        [origin = *origins.begin()](Message& message) { message->setRemoveTitle(raw(origin)); },
        [=, this, more = origins.size() > 1](const std::vector<Clusters::Answer>& removals) {
          for (const auto& [cluster, message] : removals) {
            if (!message) return on_removed(fail(message.error()));
            cluster->titles.erase(name);
          }
          more ? remove(name, on_removed) : on_removed({});
        });
  };
  clusters_.ask(clusters_.all(), kCallTimeout, query(name, Purpose::OTHER), on_answers);
}

// The clients that we have sent since a load was told count too.
const NodeConfig* Router::least_loaded(const Place& place) {
  Load* best = nullptr;
  for (const auto reported : place.found().getNetworkNodes()) {
    const auto entry = loads_.find(reported.getName());
    if (entry == loads_.end()) continue;
    Load& load = entry->second;
    if (ports_.now() >= load.stale_at)
      load = {load.node, reported.getLoad(), ports_.now() + kLoadsAreStaleAfter};
    if (!best || load.estimate < best->estimate) best = &load;
  }
  if (!best) return nullptr;
  ++best->estimate;
  return best->node;
}

const NodeConfig* Router::node_named(const std::string& name) const {
  const auto entry = loads_.find(name);
  return entry == loads_.end() ? nullptr : entry->second.node;
}

void Router::rank_holders(Search& search) {
  for (Cluster* cluster : clusters_.all()) {
    if (cluster->find(search.name) || !clusters_.are_several()) {
      search.likely.push_back(cluster);
    } else if (!cluster->is_down_without(search.name)) {
      search.rest.push_back(cluster);
    }
  }
  // Where its last viewer went is where one could most likely share.
  const auto last = last_viewers_.find(search.name);
  const bool may_share = search.start && last != last_viewers_.end() &&
                         ports_.now() - last->second.sent < kSharingHorizon;
  std::ranges::stable_sort(search.likely, std::greater(), [&](const Cluster* cluster) {
    const int64_t room = cluster->room.streams();
    return std::tuple(cluster->is_up, may_share && room > 0 && cluster == last->second.cluster,
                      room);
  });
}

void Router::ask_next(const std::shared_ptr<Search>& search) {
  if (search->is_settled()) return conclude(*search);
  if (search->likely.empty()) return ask_the_rest(search);
  Cluster* cluster = search->likely.front();
  search->likely.pop_front();
  // From now on, or a crowd would all be sent to the same.
  if (search->start) cluster->room.on_viewer_sent(ports_.now());
  const bool is_last_hope = search->likely.empty() && search->offers == 0;
  clusters_.ask({cluster}, is_last_hope ? kCallTimeout : kShortTimeout, search->build(),
                [this, search](const std::vector<Clusters::Answer>& answers) {
                  if (search->start) answers[0].cluster->room.on_viewer_withdrawn();
                  consider(*search, answers[0]);
                  ask_next(search);
                });
}

// For a title that is newer than what we have heard.
void Router::ask_the_rest(const std::shared_ptr<Search>& search) {
  const auto awaited = std::make_shared<size_t>(search->rest.size());
  if (search->rest.empty()) return conclude(*search);
  for (Cluster* cluster : search->rest) {
    clusters_.ask({cluster}, kCallTimeout, search->build(),
                  [this, search, awaited](const std::vector<Clusters::Answer>& answers) {
                    if (*awaited == 0) return;
                    consider(*search, answers[0]);
                    *awaited = search->is_settled() ? 0 : *awaited - 1;
                    if (*awaited == 0) conclude(*search);
                  });
  }
}

void Router::consider(Search& search, const Clusters::Answer& answer) {
  if (!answer.message) {
    search.failure = answer.message.error();
    answer.cluster->is_up = !clusters_.are_several();
    return;
  }
  const Place place{answer.cluster, *answer.message};
  if (!place.found().hasTitle()) return;
  if (search.start) place.cluster->room.on_reported(place.found().getSpare(), ports_.now());
  search.offers += place.can_serve() ? 1 : 0;
  if (!search.best || Search::merit_of(place) > Search::merit_of(*search.best)) search.best = place;
}

void Router::conclude(const Search& search) {
  if (!search.best)
    return search.on_place(fail(search.failure.value_or(no_such_title(search.name))));
  if (search.start && clusters_.are_several()) {
    search.best->cluster->room.on_viewer_sent(ports_.now());
    if (last_viewers_.size() == kMostLastViewers) last_viewers_.clear();
    if (config_.batches() || config_.interval_cache_bytes() > 0)
      last_viewers_[search.name] = {search.best->cluster, ports_.now()};
  }
  search.on_place(*search.best);
}

}  // namespace nadcast
