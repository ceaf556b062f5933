// Where a request is to go: to which cluster, and to which of its network nodes.
#pragma once

#include <set>
#include <unordered_map>

#include "gateway/clusters.hpp"
#include "gateway/settings.hpp"
#include "http/url.hpp"

namespace nadcast {

// A cluster, and its answer to `findTitle`.
struct Place {
  Cluster* cluster = nullptr;
  Record<wire::Envelope> answer;

  wire::Found::Reader found() const { return answer->getFound(); }
  wire::Title::Reader title() const { return found().getTitle(); }
  bool can_serve() const { return !found().getIsUnfit() && found().getNetworkNodes().size() > 0; }
};

Error no_such_title(const std::string& name);
Error wrong_kind(wire::Title::Reader title);
inline Error no_network_node() {
  return {Cause::UNAVAILABLE, "no network node is up"};
}

// The `title_id` of a query, which picks one of the titles that have a name.
Result<std::optional<TitleId>> title_asked_for(const Target& target);
Error no_such_id(const std::string& name, TitleId origin);

class Router {
 public:
  using OnPlace = std::function<void(const Result<Place>&)>;

  Router(Ports& ports, const GatewaySettings& settings, Clusters& clusters);

  // A cluster that holds the title, and if any can, one that can serve it. For a viewer, who has a
  // `start`: one where it can share a stream, or else the one with the most room. It answers the
  // request if there is none.
  void with_title(const Exchange& exchange, const Target& target, const std::string& name,
                  std::optional<Duration> start, std::function<void(const Place&)> use);

  // What the title that had the `former` name is called now. It may have been replaced.
  void with_present_name(const Exchange& exchange, TitleId origin, const std::string& former,
                         std::function<void(const std::string&)> use);

  // As with_title(), but the cluster in which it is no replica, if that answers.
  void with_original(const Exchange& exchange, const std::string& name,
                     std::function<void(const Place&)> use, std::optional<TitleId> wanted = {});
  // For a name that is no user's.
  void find_hidden(const std::string& name, OnPlace on_place);

  // The cluster that is `wanted`, or else the one that has been given the fewest titles; or one in
  // which the name is in use, and by no replica if there is a choice. That cluster's file manager
  // has the last word on the name.
  void allot(const std::string& name, const std::string& wanted, OnPlace on_place);

  // Removes each title of that name that passes the check, or fails as the check did if none does.
  // From every cluster that answers. The others follow when they return.
  using Check = std::function<Result<>(wire::Title::Reader)>;
  using OnChanged = std::function<void(const Result<>&)>;
  void remove(const std::string& name, const Check& check, const OnChanged& on_removed);
  // At the place that with_original() gives.
  void rename(const Place& place, const std::string& name, OnChanged on_renamed);

  // Null if none is up.
  const NodeConfig* least_loaded(const Place& place);
  const NodeConfig* node_named(const std::string& name) const;

 private:
  struct Search;

  struct Load {
    uint32_t estimate = 0;
    Time stale_at{};
  };

  struct LastViewer {
    Cluster* cluster = nullptr;
    Time sent{};
  };

  struct Removal {
    std::set<TitleId> origins;
    std::vector<Cluster*> clusters;  // Those that answer.
    std::optional<Error> silence;    // Of one that does not.
    OnChanged on_removed;
  };

  void remove_each(Removal removal);
  void choose_among_namesakes(const std::shared_ptr<Search>& search, std::optional<TitleId> wanted);
  void rank_holders(Search& search);
  void ask_next(const std::shared_ptr<Search>& search);
  void ask_the_rest(const std::shared_ptr<Search>& search);
  void consider(Search& search, const Clusters::Answer& answer);
  void conclude(const Search& search);

  Ports& ports_;
  const GatewaySettings& settings_;
  Clusters& clusters_;
  std::unordered_map<std::string, Load> loads_;               // Of every network node.
  std::unordered_map<std::string, LastViewer> last_viewers_;  // By title.
};

}  // namespace nadcast
