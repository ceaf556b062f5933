#include "gateway/router.hpp"

#include <fmt/core.h>

#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

using Purpose = wire::FindTitle::Purpose;

// The timeout for a cluster while others that hold the title are still to be asked.
constexpr Duration kShortTimeout = 500ms;
constexpr Duration kChangeTimeout = 120s;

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

// A cluster that is down must not hold up those that are up for long.
Duration timeout_for_all(const Clusters& clusters, Duration if_one_is_down) {
  return std::ranges::all_of(clusters.all(), &Cluster::is_up) ? kCallTimeout : if_one_is_down;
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

Result<std::optional<TitleId>> title_asked_for(const Target& target) {
  if (!target.query.contains("title_id")) return std::nullopt;
  const auto number = parse_number<uint64_t>(target.parameter("title_id"), 16);
  if (!number) return fail(Cause::INVALID, "an id is 16 hexadecimal digits, as the list gives it");
  return TitleId{*number};
}

Error no_such_id(const std::string& name, TitleId origin) {
  return {Cause::NOT_FOUND,
          fmt::format("there is no title or file \"{}\" with the id {}", name, title_part(origin))};
}

// A node that listens on every address is reached by the one that the client reached us by.
struct Router::Search {
  std::string name;
  std::optional<Duration> start;
  OnPlace on_place;
  std::deque<Cluster*> likely;  // To be asked one by one.
  std::vector<Cluster*> rest;   // To be asked together, if none of those will do.
  // Those that are down, and had no such title when last heard. They may have taken the name since.
  std::vector<Cluster*> unasked;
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

  void doubt_those_not_vouched_for(wire::Found::Reader found) {
    std::set<std::string> vouched;
    for (const auto cluster : found.getVouchesFor()) vouched.emplace(cluster);
    for (const Cluster* cluster : unasked) {
      if (!vouched.contains(cluster->name)) doubt(*cluster);
    }
  }

  void doubt(const Cluster& cluster) {
    failure = {Cause::UNAVAILABLE,
               fmt::format("the cluster {} is down, and may have \"{}\"", cluster.name, name)};
  }

  bool is_settled() const {
    if (!best || !best->can_serve()) return false;
    if (!start || likely.empty() || offers >= kMostOffers) return true;
    const auto [serves, shares, room] = merit_of(*best);
    return shares || !likely.front()->is_up || room >= likely.front()->room.streams();
  }
};

Router::Router(Ports& ports, const GatewaySettings& settings, Clusters& clusters)
    : ports_(ports), settings_(settings), clusters_(clusters) {}

void Router::with_title(const Exchange& exchange, const Target& target, const std::string& name,
                        std::optional<Duration> start, std::function<void(const Place&)> use) {
  const Result<std::optional<TitleId>> wanted = title_asked_for(target);
  if (!wanted) return respond_error(exchange, wanted.error());
  const bool is_replaced = *wanted && name.ends_with(replaced_name("", **wanted));
  if (!check_name(name) && !is_replaced) return respond_error(exchange, no_such_title(name));
  const auto search = std::make_shared<Search>(
      name, start, [exchange, use = std::move(use)](const Result<Place>& place) {
        place ? use(*place) : respond_error(exchange, place.error());
      });
  // A cluster whose catalog has yet to be heard could hold another title of this name.
  const auto is_unheard = [](const Cluster* one) { return one->is_up && !one->catalog.is_known(); };
  if (*wanted || clusters_.is_in_conflict(name) ||
      (clusters_.are_several() && std::ranges::any_of(clusters_.all(), is_unheard)))
    return choose_among_namesakes(search, *wanted);
  rank_holders(*search);
  ask_next(search);
}

void Router::with_present_name(const Exchange& exchange, TitleId origin, const std::string& former,
                               std::function<void(const std::string&)> use) {
  const auto choose = [=, use = std::move(use)](const std::vector<Clusters::Answer>& answers) {
    Error failure = no_such_id(former, origin);
    for (const auto& [cluster, message] : answers) {
      if (!message) failure = message.error();
      if (!message || !(*message)->getFound().hasTitle()) continue;
      const std::string name = (*message)->getFound().getTitle().getName();
      if (!is_hidden_name(name) || name.ends_with(replaced_name("", origin))) return use(name);
    }
    respond_error(exchange, failure);
  };
  clusters_.ask(
      clusters_.all(), timeout_for_all(clusters_, kShortTimeout),
      [origin](Message& message) { message->initFindTitle().setOrigin(raw(origin)); }, choose);
}

void Router::with_original(const Exchange& exchange, const std::string& name,
                           std::function<void(const Place&)> use, std::optional<TitleId> wanted) {
  if (!check_name(name)) return respond_error(exchange, no_such_title(name));
  const auto choose = [=, use = std::move(use)](const std::vector<Clusters::Answer>& answers) {
    std::vector<Place> places;
    Error failure = wanted ? no_such_id(name, *wanted) : no_such_title(name);
    for (const auto& [cluster, message] : answers) {
      if (!message) failure = message.error();
      if (!message || !(*message)->getFound().hasTitle()) continue;
      const Place place{cluster, *message};
      if (!wanted || wanted == origin_of(place.title())) places.push_back(place);
    }
    if (places.empty()) return respond_error(exchange, failure);
    // Where names conflict, the one that the name serves.
    use(std::ranges::min(places, {}, [](const Place& place) {
      return std::pair(origin_of(place.title()), place.title().getReplica());
    }));
  };
  clusters_.ask(clusters_.all(), timeout_for_all(clusters_, 2 * kShortTimeout),
                query(name, Purpose::OTHER), choose);
}

void Router::find_hidden(const std::string& name, OnPlace on_place) {
  const auto search = std::make_shared<Search>(name, std::nullopt, std::move(on_place));
  rank_holders(*search);
  ask_next(search);
}

// The one that is wanted, or else the first of the listing. If that one's clusters are down the
// search fails, as another title's bytes are no substitute.
void Router::choose_among_namesakes(const std::shared_ptr<Search>& search,
                                    std::optional<TitleId> wanted) {
  const auto choose = [this, search, wanted](const std::vector<Clusters::Answer>& answers) {
    std::multimap<TitleId, const Clusters::Answer*> holders;
    for (const Clusters::Answer& answer : answers) {
      if (answer.message) {
        const wire::Found::Reader found = (*answer.message)->getFound();
        if (found.hasTitle()) holders.emplace(origin_of(found.getTitle()), &answer);
      } else if (const Record<wire::Title>* heard =
                     clusters_.heard_in(*answer.cluster, search->name)) {
        holders.emplace(origin_of(**heard), &answer);
      } else {
        search->failure = answer.message.error();
      }
    }
    const TitleId chosen = wanted.value_or(holders.empty() ? TitleId{} : holders.begin()->first);
    for (const auto& [origin, answer] : holders) {
      if (origin == chosen) consider(*search, *answer);
    }
    if (wanted && !search->failure) search->failure = no_such_id(search->name, *wanted);
    conclude(*search);
  };
  clusters_.ask(clusters_.all(), timeout_for_all(clusters_, kShortTimeout), search->build(),
                choose);
}

void Router::allot(const std::string& name, const std::string& wanted, OnPlace on_place) {
  clusters_.catch_up_soon();
  std::vector<Cluster*> asked = clusters_.all();
  std::erase_if(asked, [&](const Cluster* cluster) { return cluster->is_down_without(name); });
  if (asked.empty()) asked = clusters_.all();
  const auto choose = [this, name, wanted, on_place = std::move(on_place)](const auto& answers) {
    std::vector<Place> places;
    std::optional<Error> doubt;
    std::optional<Error> unheard;
    for (const auto& [cluster, message] : answers) {
      if (message) {
        places.emplace_back(cluster, *message);
      } else if (clusters_.heard_in(*cluster, name)) {
        doubt = message.error();
      } else if (!cluster->catalog.is_known()) {
        unheard = message.error();
      }
    }
    // Where it is being put, this put is refused unless the other has ended by then.
    const auto use_of_name = [](const Place& place) {
      const bool is_original = place.found().hasTitle() && !place.title().getReplica();
      return std::tuple(is_original, place.found().hasTitle(), place.found().getIsBeingPut());
    };
    const auto user = std::ranges::max_element(places, {}, use_of_name);
    if (user != places.end() && user->found().hasTitle()) return on_place(*user);
    if (user != places.end() && user->found().getIsBeingPut()) {
      const bool is_elsewhere = !wanted.empty() && user->cluster->name != wanted;
      return is_elsewhere ? on_place(fail(name_being_put(name))) : on_place(*user);
    }
    // A file manager that has yet to be upgraded goes by our word.
    const auto secures_names = [](const Place& place) { return place.found().getSecuresNames(); };
    if (!doubt && !std::ranges::all_of(places, secures_names)) doubt = unheard;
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

void Router::remove(const std::string& name, const Check& check, const OnChanged& on_removed) {
  const auto on_answers = [=, this](const std::vector<Clusters::Answer>& answers) {
    Removal removal{.on_removed = on_removed};
    Error refusal = no_such_title(name);
    for (const auto& [cluster, message] : answers) {
      std::optional<wire::Title::Reader> title;
      if (message) {
        removal.clusters.push_back(cluster);
        if ((*message)->getFound().hasTitle()) title = (*message)->getFound().getTitle();
      } else {
        removal.silence = message.error();
        if (const Record<wire::Title>* heard = clusters_.heard_in(*cluster, name)) title = **heard;
      }
      if (!title) continue;
      if (const Result<> passed = check(*title)) {
        removal.origins.insert(origin_of(*title));
      } else if (refusal.cause == Cause::NOT_FOUND) {
        refusal = passed.error();
      }
    }
    if (!removal.origins.empty() && !removal.clusters.empty()) return remove_each(removal);
    on_removed(fail(removal.silence.value_or(refusal)));
  };
  clusters_.ask(clusters_.all(), timeout_for_all(clusters_, 2 * kShortTimeout),
                query(name, Purpose::OTHER), on_answers);
}

void Router::rename(const Place& place, const std::string& name, OnChanged on_renamed) {
  const auto build = [place, name, id = ports_.random_id()](Message& message) {
    auto request = message->initRenameTitle();
    request.setRequest(id);
    request.setOrigin(raw(origin_of(place.title())));
    request.setNamedAt(place.title().getNamedAt());
    request.setName(name);
  };
  clusters_.ask({place.cluster}, kChangeTimeout, build,
                [=, this, on_renamed = std::move(on_renamed)](const auto& answers) {
                  if (!answers[0].message) return on_renamed(fail(answers[0].message.error()));
                  if (!clusters_.are_several()) return on_renamed({});
                  // From then on we know better than a cluster that is away.
                  clusters_.catch_up({place.cluster},
                                     [=](const auto& /*outcomes*/) { on_renamed({}); });
                });
}

// By origin, so that a call that is repeated cannot remove a later title of the same name.
void Router::remove_each(Removal removal) {
  if (removal.origins.empty()) {
    return clusters_.catch_up(clusters_.are_several() ? removal.clusters : std::vector<Cluster*>(),
                              [removal](const auto& /*outcomes*/) { removal.on_removed({}); });
  }
  const TitleId origin = removal.origins.extract(removal.origins.begin()).value();
  clusters_.ask(
      removal.clusters, kChangeTimeout,
      [origin](Message& message) { message->setRemoveTitle(raw(origin)); },
      [this, removal](const std::vector<Clusters::Answer>& answers) {
        std::optional<Error> failure = removal.silence;
        bool is_handed_on = false;
        for (const auto& [cluster, message] : answers) {
          if (!message) failure = message.error();
          is_handed_on |= message && cluster->has_log;
        }
        failure && !is_handed_on ? removal.on_removed(fail(*failure)) : remove_each(removal);
      });
}

// The clients that we have sent to a node since it reported its load count too. One that is full is
// chosen only if all are.
const NodeConfig* Router::least_loaded(const Place& place) {
  bool best_is_full = false;
  Load* best = nullptr;
  const NodeConfig* best_node = nullptr;
  for (const auto reported : place.found().getNetworkNodes()) {
    const NodeConfig* node = node_named(reported.getName());
    if (!node) continue;
    Load& load = loads_[node->name];
    if (ports_.now() >= load.stale_at)
      load = {reported.getLoad(), ports_.now() + kLoadsAreStaleAfter};
    if (best &&
        std::pair(best_is_full, best->estimate) <= std::pair(reported.getIsFull(), load.estimate))
      continue;
    best_is_full = reported.getIsFull();
    best = &load;
    best_node = node;
  }
  if (best) ++best->estimate;
  return best_node;
}

const NodeConfig* Router::node_named(const std::string& name) const {
  const NodeConfig* node = settings_.map.all().find_node(name);
  return node && node->role == NodeRole::kNetwork ? node : nullptr;
}

void Router::rank_holders(Search& search) {
  for (Cluster* cluster : clusters_.all()) {
    if (cluster->find(search.name) || !clusters_.are_several()) {
      search.likely.push_back(cluster);
    } else if (!cluster->is_down_without(search.name)) {
      search.rest.push_back(cluster);
    } else {
      search.unasked.push_back(cluster);
    }
  }
  if (search.likely.empty() && search.rest.empty()) search.doubt(*search.unasked.front());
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
  if (!place.found().hasTitle()) return search.doubt_those_not_vouched_for(place.found());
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
    if (settings_.viewers_can_share)
      last_viewers_[search.name] = {search.best->cluster, ports_.now()};
  }
  search.on_place(*search.best);
}

}  // namespace nadcast
