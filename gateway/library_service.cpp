#include "gateway/library_service.hpp"

#include <fmt/core.h>

#include "http/api_json.hpp"
#include "http/ladder_query.hpp"
#include "http/node_urls.hpp"
#include "http/play_path.hpp"
#include "http/responses.hpp"
#include "http/write_checks.hpp"

namespace nadcast {
namespace {

// Whether the put may go ahead, given what has its name now.
Result<> check_may_take_name(const HttpRequest& request, const PutQuery& query,
                             wire::Found::Reader found) {
  if (!found.hasTitle()) return check_preconditions(request, std::nullopt);
  const wire::Title::Reader title = found.getTitle();
  return check_preconditions(request, title).and_then([&]() -> Result<> {
    if (query.may_replace) return check_can_lose_name(title);
    if (query.wish.resumes && is_resumable(title)) return {};
    return fail(name_in_use(title.getName()));
  });
}

}  // namespace

void LibraryService::put(const Exchange& exchange, const Target& target) {
  if (const Result<> sound = check_put(exchange->request()); !sound)
    return respond_error(exchange, sound.error());
  find_place_to_put(exchange, target,
                    [exchange](const std::string& url) { redirect(exchange, url); });
}

// Video never passes through a gateway, so a client must follow the redirect.
Result<> LibraryService::check_put(const HttpRequest& request) const {
  if (!request.ignores_response() || request.headers.contains("expect"))
    return check_body_is_plain(request);
  const std::string reason =
      "ffmpeg does not follow the redirect to a network node unless it has -send_expect_100 1";
  ports_.warn("refused a put: " + reason);
  return fail(Cause::INVALID, reason);
}

void LibraryService::offer_upload(const Exchange& exchange, const Target& target) {
  find_place_to_put(exchange, target, [exchange](const std::string& url) {
    respond_json(exchange, 200, upload_json(url));
  });
}

void LibraryService::find_place_to_put(const Exchange& exchange, const Target& target,
                                       const UseUrl& use_url) {
  const std::string& name = target.path[2];
  const Result<PutQuery> query = check_name(name).and_then([&] { return PutQuery::parse(target); });
  if (!query) return respond_error(exchange, query.error());
  const Result<std::string> cluster = cluster_of(query->wish.disks);
  if (!cluster) return respond_error(exchange, cluster.error());
  if (query->height == 0) return allot(exchange, name, *cluster, *query, use_url);
  router_.with_original(exchange, name, [=, this](const Place& place) {
    if (is_file(place.title())) return respond_error(exchange, wrong_kind(place.title()));
    const Result<> met = check_preconditions(exchange->request(), place.title());
    if (!met) return respond_error(exchange, met.error());
    PutQuery of_original = *query;
    of_original.wish.rendition_of = origin_of(place.title());
    allot(exchange, name, place.cluster->name, of_original, use_url);
  });
}

void LibraryService::allot(const Exchange& exchange, const std::string& name,
                           const std::string& cluster, const PutQuery& query,
                           const UseUrl& use_url) {
  router_.allot(query.stored_name(name), cluster, [=, this](const Result<Place>& place) {
    if (!place) return respond_error(exchange, place.error());
    const wire::Found::Reader found = place->found();
    const Result<> allowed =
        check_may_take_name(query.height == 0 ? exchange->request() : HttpRequest(), query, found);
    if (!allowed) return respond_error(exchange, allowed.error());
    PutQuery granted = query;
    granted.wish.replaces = query.may_replace ? origin_of(found.getTitle()) : TitleId{};
    const Result<std::string> url = granted_url(exchange, *place, "put", name, granted.text());
    url ? use_url(*url) : respond_error(exchange, url.error());
  });
}

// At the network node with the least load. But one that has a put of this name may be keeping it
// for a client that was interrupted.
Result<std::string> LibraryService::granted_url(const Exchange& exchange, const Place& place,
                                                const char* route, const std::string& name,
                                                const std::string& query) {
  const NodeConfig* node = nullptr;
  for (const auto up : place.found().getNetworkNodes()) {
    if (up.getName() == place.found().getPuttingNode()) node = router_.node_named(up.getName());
  }
  if (!node) node = router_.least_loaded(place);
  if (!node) return fail(no_network_node());
  return fmt::format("{}/{}/{}?{}&grant={}", url_of(*node, exchange->request()), route,
                     percent_encode(name), query,
                     access_.grant_put(name, cluster_time(place.found().getClusterUs())));
}

void LibraryService::put_ladder(const Exchange& exchange, const Target& target) {
  const Result<LadderQuery> query = LadderQuery::parse(target);
  if (!query) return respond_error(exchange, query.error());
  const std::string& name = target.path[2];
  router_.with_original(exchange, name, [=, this](const Place& place) {
    if (is_file(place.title())) return respond_error(exchange, wrong_kind(place.title()));
    const Result<std::string> url =
        granted_url(exchange, place, "ladder", name,
                    query->text() + "&title_id=" + title_part(origin_of(place.title())));
    url ? redirect(exchange, *url) : respond_error(exchange, url.error());
  });
}

Result<std::string> LibraryService::cluster_of(const std::vector<std::string>& disks) const {
  std::string cluster;
  for (const std::string& disk : disks) {
    const auto node = std::ranges::find_if(settings_.map.all().nodes, [&](const NodeConfig& each) {
      return std::ranges::count(each.disks, disk, &DiskConfig::name) > 0;
    });
    if (node == settings_.map.all().nodes.end())
      return fail(Cause::INVALID, fmt::format("there is no disk \"{}\"", disk));
    if (!cluster.empty() && cluster != settings_.map.all().cluster_of(*node))
      return fail(Cause::INVALID, "the disks must all be in one cluster");
    cluster = settings_.map.all().cluster_of(*node);
  }
  return cluster;
}

void LibraryService::rename(const Exchange& exchange, const Target& target) {
  const std::string name = target.path[2];
  const std::string new_name = target.parameter("to");
  const Result<std::optional<TitleId>> wanted =
      check_name(new_name).and_then([&] { return title_asked_for(target); });
  if (!wanted) return respond_error(exchange, wanted.error());
  const auto rename_at = [=, this](const Place& place) {
    const Result<> allowed = check_preconditions(exchange->request(), place.title()).and_then([&] {
      return check_can_lose_name(place.title());
    });
    if (!allowed) return respond_error(exchange, allowed.error());
    router_.rename(place, new_name, [=](const Result<>& renamed) {
      renamed ? respond_json(exchange, 200, renamed_json(name, new_name))
              : respond_error(exchange, renamed.error());
    });
  };
  router_.with_original(exchange, name, rename_at, *wanted);
}

void LibraryService::remove(const Exchange& exchange, const Target& target) {
  const std::string& name = target.path[2];
  if (!check_name(name)) return respond_error(exchange, no_such_title(name));
  const Result<std::optional<TitleId>> wanted = title_asked_for(target);
  if (!wanted) return respond_error(exchange, wanted.error());
  const auto check = [=, only_files = target.path[1] == "files",
                      id = *wanted](wire::Title::Reader title) -> Result<> {
    if (id && id != origin_of(title)) return fail(no_such_id(name, *id));
    if (only_files && !is_file(title)) return fail(wrong_kind(title));
    return check_preconditions(exchange->request(), title);
  };
  router_.remove(name, check, [=](const Result<>& removed) {
    removed ? respond_json(exchange, 200, removed_json(name))
            : respond_error(exchange, removed.error());
  });
}

}  // namespace nadcast
