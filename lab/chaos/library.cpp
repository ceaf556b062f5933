#include "lab/chaos/library.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "http/listing.hpp"
#include "lab/chaos/draw.hpp"

namespace nadcast::chaos {
namespace {

// A best-effort read may give up after this long without slack.
constexpr Duration kStarvationTime = 30s;

HttpRequest write_request(const char* method, const std::string& name) {
  if (!name.starts_with(kFilePrefix)) return SimCluster::title_request(method, name);
  return {method, download_path(name), SimCluster::with_token()};
}

std::string without_header(const SyntheticTitle& title) {
  return std::accumulate(title.segments.begin(), title.segments.end(), std::string());
}

bool is_kept(const Library::Edition& edition, Period period) {
  return edition.stored && *edition.stored < period.from &&
         (!edition.removal_sent || *edition.removal_sent > period.until);
}

}  // namespace

std::string download_path(const std::string& name) {
  return name.starts_with(kFilePrefix) ? "/api/files/" + name : "/watch/" + name + ".mp4";
}

void Library::run(const Errand& errand) {
  using enum Errand::Kind;
  switch (errand.kind) {
    case kDownload:
      return download(errand);
    case kGetShared:
      return get_shared(errand);
    case kList:
      return send({"GET", "/api/titles?files=true"},
                  [this, asked = trial_.now()](const Reply& reply) {
                    if (reply.ok()) check_listing(asked, reply);
                  });
    case kRacingPut:
      trial_.count("racing_puts");
      return put(errand, [] {});
    case kRecord:
    case kRecordInTwo:
      return record(errand);
    case kStreamKey:
      return try_stream_key(errand.title);
    case kCurate:
      return curate();
    case kPartialPut:
    case kStaleRemoval:
      return send_bad_request(errand);
    case kOpenPlaylist:
      trial_.count("playlists_never_played");
      return send({"GET", fmt::format("/watch/{}.m3u8?start={}", errand.title, errand.first_byte)},
                  [](const Reply& /*reply*/) {});
    case kPut:
    case kRemove:
      changes_[errand.title].push_back(errand.kind);
      if (changes_[errand.title].size() == 1) change_next(errand.title);
  }
}

bool Library::learn_index() {
  if (!trial_.plan.has_scans) return true;
  Edition& first = editions_.front();
  const std::string read = trial_.cluster.get(download_path(first.name)).body;
  return read.ends_with(without_header(first.title)) && !(first.mp4 = read).empty();
}

bool Library::was_kept(const std::string& name, Period period) const {
  return std::ranges::any_of(
      editions_, [&](const Edition& one) { return one.name == name && is_kept(one, period); });
}

std::vector<const Library::Edition*> Library::kept() const {
  std::vector<const Edition*> found;
  for (const Edition& edition : editions_) {
    if (edition.stored && !edition.removal_sent) found.push_back(&edition);
  }
  return found;
}

const Library::Edition* Library::identify(const std::string& name, Time asked,
                                          std::string_view what,
                                          const std::function<bool(const Edition&)>& matches) {
  // The newest first, as all begin with the same header.
  const auto found = std::find_if(editions_.rbegin(), editions_.rend(), [&](const Edition& one) {
    return one.name == name && matches(one);
  });
  if (found == editions_.rend()) {
    trial_.violate(Checker::kBytes, "{} is not what was stored as {}", what, name);
    return nullptr;
  }
  if (found->removed && *found->removed < asked) {
    trial_.violate(Checker::kRemoval, "{} is of the {} that was removed at {:.3f} s", what, name,
                   trial_.seconds_at(*found->removed));
  }
  return &*found;
}

// Counts the errand as under way until its reply has come.
ClusterClient::OnReply Library::checked(const HttpRequest& request,
                                        std::function<void(const Reply&)> use) {
  const auto open = under_way_.insert(fmt::format("{} {} at {:.3f} s", request.method,
                                                  request.target, trial_.seconds_at(trial_.now())));
  return [this, open, use = std::move(use)](const Reply& reply) {
    under_way_.erase(open);
    trial_.check_clarity(reply);
    use(reply);
  };
}

void Library::send(const HttpRequest& request, std::function<void(const Reply&)> use) {
  trial_.cluster.send(request, {}, checked(request, std::move(use)));
}

void Library::change_next(const std::string& name) {
  const Task done = [this, name] {
    changes_[name].pop_front();
    if (!changes_[name].empty()) change_next(name);
  };
  changes_[name].front() == Errand::Kind::kPut ? put({.title = name}, done) : remove(name, done);
}

Library::Edition& Library::new_edition(const std::string& name) {
  SyntheticTitle::Shape shape = trial_.plan.shape;
  if (name == kRecordingName || (trial_.plan.has_scans && editions_.empty())) shape.gop = kFrames;
  if (name == kRecordingName) shape.parts = 3;
  SyntheticTitle title(shape, trial_.dice.next());
  const auto has_its_size = [&](const Edition& one) {
    return one.mp4.size() == title.mp4().size();
  };
  while (shape.gop.empty() && std::ranges::any_of(editions_, has_its_size))
    title.segments.back() += '+';
  return editions_.emplace_back(
      name, title, name == kRecordingName ? without_header(title) : title.mp4(), trial_.now());
}

void Library::put(const Errand& errand, const Task& done) {
  const std::string& name = errand.title;
  Edition& edition = new_edition(name);
  HttpRequest request = write_request("PUT", name);
  if (!errand.disks.empty())
    request.target += fmt::format("?disks={}", fmt::join(errand.disks, ","));
  // Left to itself, a small file would have a code of its own.
  if (name.starts_with(kFilePrefix))
    request.target += fmt::format("?data_shards={}", trial_.plan.cluster.data_shards);
  const Bytes body =
      name.starts_with(kFilePrefix) ? Bytes::copy_of(edition.mp4) : edition.title.upload();
  const auto on_reply = checked(request, [this, &edition, done](const Reply& reply) {
    on_put(edition, reply);
    reply.ok() && trial_.plan.has_ladders && !edition.name.starts_with(kFilePrefix)
        ? put_ladder(edition, done)
        : done();
  });
  if (errand.takes == 0us) return trial_.cluster.send(request, body, on_reply);
  const size_t half = body.size() / 2;
  trial_.cluster.send_paced(
      request, {{body.slice(0, half), body.slice(half, body.size() - half)}, errand.takes / 2},
      on_reply);
}

void Library::on_put(Edition& edition, const Reply& reply) {
  trial_.note("user", fmt::format("put {} of {} bytes: {}", edition.name, edition.mp4.size(),
                                  reply.ok() ? "stored" : reply.problem()));
  trial_.count(reply.ok() ? "puts" : "puts_failed");
  const bool may_find_no_room = edition.name == kRecordingName && !trial_.plan.is_roomy();
  if (!reply.ok() && reply.head.status != 409 && !may_find_no_room &&
      trial_.conditions.is_undisturbed({edition.begun - 3 * Conditions::kRejoinTime, trial_.now()}))
    trial_.violate(Checker::kService, "the put of {} failed: {}", edition.name, reply.problem());
  if (!reply.ok()) return;
  if (edition.name.starts_with(kFilePrefix)) trial_.count("files");
  if (std::ranges::count(kept(), edition.name, &Edition::name) > 0)
    trial_.violate(Checker::kDurability, "two puts of {} were acknowledged", edition.name);
  edition.stored = trial_.now();
}

// While the title is its own: a later change of its name waits for `done`.
void Library::put_ladder(Edition& edition, const Task& done) {
  constexpr std::array<uint32_t, 2> kHeights{480, 240};
  std::vector<SyntheticTitle>& ladder = edition.title.ladder;
  if (ladder.size() == kHeights.size()) return done();
  const SyntheticTitle& smaller =
      ladder.emplace_back(edition.title.rendition(kHeights[ladder.size()]));
  HttpRequest request = rendition_request(edition.name, smaller.height, "");
  request.headers = SimCluster::with_token();
  const auto go_on = [this, &edition, done, began = trial_.now()](const Reply& reply) {
    trial_.count(reply.ok() ? "renditions" : "renditions_failed");
    if (!reply.ok() &&
        trial_.conditions.is_undisturbed({began - 3 * Conditions::kRejoinTime, trial_.now()}))
      trial_.violate(Checker::kService, "{} got no ladder: {}", edition.name, reply.problem());
    put_ladder(edition, done);
  };
  trial_.cluster.send(request, smaller.upload(), checked(request, go_on));
}

void Library::check_failed_recording() {
  if (!has_recording_failed_) return;
  const std::string name(kRecordingName);
  const Edition& edition = *std::ranges::find(editions_, name, &Edition::name);
  const Reply reply = trial_.cluster.get(download_path(name));
  if (reply.head.status == 404) return;
  const size_t first = reply.body.find(edition.title.segments.front());
  if (!reply.ok()) {
    trial_.violate(Checker::kDurability, "what was recorded cannot be read: {}", reply.problem());
  } else if (first == std::string::npos || !edition.mp4.starts_with(reply.body.substr(first))) {
    trial_.violate(Checker::kBytes, "what was recorded is not the beginning of the broadcast");
  }
}

// What it has in the end must be whole, like any other title.
void Library::curate() {
  constexpr size_t kSteps = 8;
  if (curator_) return;
  const auto send = [this](const HttpRequest& request, ClusterClient::PacedBody body, auto use) {
    auto on_reply = checked(request, std::move(use));
    body.parts.empty() ? trial_.cluster.send(request, {}, std::move(on_reply))
                       : trial_.cluster.send_paced(request, std::move(body), std::move(on_reply));
  };
  const auto on_done = [this, open = under_way_.insert("the curator's work")](
                           const std::string& name, const std::string& mp4) {
    under_way_.erase(open);
    if (!name.empty())
      editions_.emplace_back(name, editions_.front().title, mp4, trial_.now(), trial_.now());
  };
  curator_.emplace(trial_, kSteps, send, on_done);
}

// If the cluster carried out such a request, a later listing would show that too.
void Library::send_bad_request(const Errand& errand) {
  const bool is_put = errand.kind == Errand::Kind::kPartialPut;
  HttpRequest request = write_request(is_put ? "PUT" : "DELETE", errand.title);
  request.headers.insert(is_put ? std::pair("content-range", "bytes 4-7/8")
                                : std::pair("if-match", "\"0123456789abcdef\""));
  const auto open = under_way_.insert(request.method + ' ' + request.target);
  trial_.cluster.send(
      request, is_put ? Bytes::copy_of("tail") : Bytes(), [=, this](const Reply& reply) {
        under_way_.erase(open);
        if (reply.head.status == (is_put ? 400 : 412)) return trial_.count("bad_requests_refused");
        trial_.check_clarity(reply);
        if (reply.ok())
          trial_.violate(Checker::kErrors, "{} {} was carried out", request.method, request.target);
      });
}

// A put or a removal that has failed may have happened all the same.
void Library::remove(const std::string& name, const Task& done) {
  std::vector<Edition*> candidates;
  for (Edition& edition : editions_) {
    if (edition.name != name || edition.removed) continue;
    candidates.push_back(&edition);
    if (!edition.removal_sent) edition.removal_sent = trial_.now();
  }
  send(write_request("DELETE", name), [=, this](const Reply& reply) {
    trial_.note("user", fmt::format("rm {}: {}", name, reply.ok() ? "removed" : reply.problem()));
    trial_.count(reply.ok() ? "removals" : "removals_failed");
    for (Edition* edition : candidates) {
      if (reply.ok() && (edition->stored || candidates.size() == 1))
        edition->removed = trial_.now();
    }
    done();
  });
}

void Library::download(const Errand& errand) {
  HttpRequest request{"GET", download_path(errand.title)};
  if (errand.bytes > 0) {
    request.headers["range"] =
        fmt::format("bytes={}-{}", errand.first_byte, errand.first_byte + errand.bytes - 1);
  }
  send(request, [this, errand, asked = trial_.now()](const Reply& reply) {
    check_download(errand, asked, reply);
  });
}

void Library::get_shared(const Errand& errand) {
  const auto check = [this, errand, asked = trial_.now()](const Reply& reply) {
    check_download(errand, asked, reply);
  };
  send({"GET", "/watch/" + errand.title + ".m3u8?shared=true"}, [this, check](const Reply& master) {
    if (!master.ok()) return check(master);
    trial_.count("shared_playlists");
    send({"GET", master.url.substr(0, master.url.rfind('/')) + "/0/0.m4s"}, check);
  });
}

void Library::check_download(const Errand& errand, Time asked, const Reply& reply) {
  trial_.count(reply.ok()                 ? "downloads"
               : reply.head.status == 404 ? "downloads_of_absent_titles"
                                          : "downloads_failed");
  if (reply.head.status / 100 == 2) {
    identify(errand.title, asked, "a download", [&](const Edition& edition) {
      std::string_view wanted = edition.mp4;
      if (errand.kind == Errand::Kind::kGetShared) wanted = edition.title.segments.front();
      if (errand.bytes > 0) wanted = wanted.substr(errand.first_byte, errand.bytes);
      return reply.complete ? wanted == reply.body : wanted.starts_with(reply.body);
    });
  }
  if (reply.ok() || !was_kept(errand.title, {asked, trial_.now()})) return;
  if (reply.head.status == 404)
    return trial_.violate(Checker::kDurability, "{} is gone: {}", errand.title, reply.problem());

  // It takes the gateway, the file manager and whichever network node they choose.
  const Period period{asked - 2 * Conditions::kRejoinTime, trial_.now()};
  const auto is_fit = [&](const NodeConfig& node) {
    return !node.disks.empty() || trial_.conditions.can_serve(node.name, period);
  };
  const bool may_have_starved = !trial_.plan.is_roomy() && trial_.now() - asked >= kStarvationTime;
  if (std::ranges::all_of(trial_.cluster.whole().nodes, is_fit) && !may_have_starved)
    trial_.violate(Checker::kService, "a download of {} failed: {}", errand.title, reply.problem());
}

// If one of several clusters does not answer, the gateway lists what it last heard from it.
bool Library::may_lack_a_cluster(Time asked) const {
  const Period period{asked - Conditions::kRejoinTime, trial_.now()};
  const Conditions& conditions = trial_.conditions;
  return trial_.cluster.whole().clusters().size() > 1 &&
         (conditions.manager_is_away(period) || conditions.network_is_troubled(period) ||
          conditions.beyond_r(period));
}

void Library::check_listing(Time asked, const Reply& reply) {
  std::set<const Edition*> listed;
  std::set<Curator::Entry> curated;
  for (const auto& title : nlohmann::json::parse(reply.body)) {
    if (const std::string name = title.at("name"); name.starts_with(kCuratedPrefix)) {
      curated.emplace(name, title.at("size_bytes"));
      continue;
    }
    listed.insert(
        identify(title.at("name"), asked, "an entry of the list", [&](const Edition& one) {
          return one.name == kRecordingName || title.at("size_bytes") == one.mp4.size();
        }));
  }
  const bool may_be_stale =
      reply.head.headers.contains(kSilentClustersHeader) && may_lack_a_cluster(asked);
  if (curator_ && !may_be_stale) curator_->check_listing(asked, curated);
  for (const Edition& edition : editions_) {
    if (!is_kept(edition, {asked, trial_.now()}) || listed.contains(&edition) ||
        edition.name.starts_with(kCuratedPrefix))
      continue;
    if (may_be_stale) return trial_.count("listings_without_a_cluster");
    trial_.violate(Checker::kDurability, "{}, stored at {:.3f} s, is not listed", edition.name,
                   trial_.seconds_at(*edition.stored));
  }
}

}  // namespace nadcast::chaos
