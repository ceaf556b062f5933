#include "lab/chaos/library.hpp"

#include <nlohmann/json.hpp>

namespace nadcast::chaos {
namespace {

// A best-effort read may give up after this long without slack.
constexpr Duration kStarvationTime = 30s;

bool is_kept(const Library::Edition& edition, Period period) {
  return edition.stored && *edition.stored < period.from &&
         (!edition.doubted || *edition.doubted > period.until);
}

}  // namespace

void Library::run(const Errand& errand) {
  if (errand.kind == Errand::Kind::kDownload) return download(errand);
  if (errand.kind == Errand::Kind::kList) {
    return send({"GET", "/api/titles"}, {}, [this, asked = trial_.now()](const Reply& reply) {
      if (reply.ok()) check_listing(asked, reply.body);
    });
  }
  changes_[errand.title].push_back(errand.kind);
  if (changes_[errand.title].size() == 1) change_next(errand.title);
}

bool Library::was_kept(const std::string& name, Period period) const {
  return std::ranges::any_of(
      editions_, [&](const Edition& one) { return one.name == name && is_kept(one, period); });
}

std::vector<const Library::Edition*> Library::kept() const {
  std::vector<const Edition*> found;
  for (const Edition& edition : editions_) {
    if (edition.stored && !edition.doubted) found.push_back(&edition);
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

void Library::send(HttpRequest request, const Bytes& body, std::function<void(const Reply&)> use) {
  ++under_way_;
  trial_.cluster.send(std::move(request), body, [this, use = std::move(use)](const Reply& reply) {
    --under_way_;
    trial_.check_clarity(reply);
    use(reply);
  });
}

void Library::change_next(const std::string& name) {
  const Task done = [this, name] {
    changes_[name].pop_front();
    if (!changes_[name].empty()) change_next(name);
  };
  changes_[name].front() == Errand::Kind::kPut ? put(name, done) : remove(name, done);
}

void Library::put(const std::string& name, const Task& done) {
  SyntheticTitle title(trial_.plan.shape, trial_.dice.next());
  const auto has_its_size = [&](const Edition& one) {
    return one.mp4.size() == title.mp4().size();
  };
  while (std::ranges::any_of(editions_, has_its_size)) title.segments.back() += '+';
  Edition& edition = editions_.emplace_back(name, title, title.mp4());
  send(SimCluster::title_request("PUT", name), title.upload(),
       [this, &edition, done](const Reply& reply) {
         trial_.note("user", fmt::format("put {} of {} bytes: {}", edition.name, edition.mp4.size(),
                                         reply.ok() ? "stored" : reply.problem()));
         trial_.count(reply.ok() ? "puts" : "puts_failed");
         if (reply.ok()) edition.stored = trial_.now();
         done();
       });
}

// A put or a removal that has failed may have happened all the same.
void Library::remove(const std::string& name, const Task& done) {
  std::vector<Edition*> candidates;
  for (Edition& edition : editions_) {
    if (edition.name != name || edition.removed) continue;
    candidates.push_back(&edition);
    if (!edition.doubted) edition.doubted = trial_.now();
  }
  send(SimCluster::title_request("DELETE", name), {}, [=, this](const Reply& reply) {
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
  HttpRequest request{"GET", fmt::format("/watch/{}.mp4", errand.title)};
  if (errand.bytes > 0) {
    request.headers["range"] =
        fmt::format("bytes={}-{}", errand.first_byte, errand.first_byte + errand.bytes - 1);
  }
  send(std::move(request), {}, [this, errand, asked = trial_.now()](const Reply& reply) {
    check_download(errand, asked, reply);
  });
}

void Library::check_download(const Errand& errand, Time asked, const Reply& reply) {
  trial_.count(reply.ok()                 ? "downloads"
               : reply.head.status == 404 ? "downloads_of_absent_titles"
                                          : "downloads_failed");
  if (reply.head.status / 100 == 2) {
    identify(errand.title, asked, "a download", [&](const Edition& edition) {
      std::string_view wanted = edition.mp4;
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
  if (std::ranges::all_of(trial_.plan.cluster.nodes, is_fit) && !may_have_starved)
    trial_.violate(Checker::kService, "a download of {} failed: {}", errand.title, reply.problem());
}

void Library::check_listing(Time asked, const std::string& body) {
  std::set<const Edition*> listed;
  for (const auto& title : nlohmann::json::parse(body)) {
    listed.insert(
        identify(title.at("name"), asked, "an entry of the list",
                 [&](const Edition& one) { return title.at("size_bytes") == one.mp4.size(); }));
  }
  for (const Edition& edition : editions_) {
    if (!is_kept(edition, {asked, trial_.now()}) || listed.contains(&edition)) continue;
    trial_.violate(Checker::kDurability, "{}, stored at {:.3f} s, is not listed", edition.name,
                   trial_.seconds_at(*edition.stored));
  }
}

}  // namespace nadcast::chaos
