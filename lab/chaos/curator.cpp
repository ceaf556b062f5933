#include "lab/chaos/curator.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

namespace nadcast::chaos {
namespace {

constexpr int kMostTries = 90;
constexpr Duration kBetweenTries = 1s;
constexpr Duration kBetweenHalves = 1500ms;
constexpr size_t kSegments = 4;

std::string mp4_path(const std::string& name) {
  return "/watch/" + name + ".mp4";
}

}  // namespace

Curator::Curator(Trial& trial, size_t steps, Send send, OnDone on_done)
    : trial_(trial), steps_left_(steps), send_(std::move(send)), on_done_(std::move(on_done)) {
  put_new_title();
}

void Curator::get(const std::string& target, std::function<void(const Reply&)> use) {
  send_({"GET", target}, {}, std::move(use));
}

void Curator::take_next_step() {
  if (steps_left_-- == 0) return on_done_(states_.back().name, states_.back().mp4);
  // Where there are several clusters, the next step then has to reach the replicas.
  send_({"POST", "/api/titles/" + states_.back().name + "/demand?viewers=100",
         SimCluster::with_token()},
        {}, [](const Reply& /*reply*/) {});
  trial_.cluster.after(trial_.dice.between(0s, 5s), [this] {
    const uint64_t step = trial_.dice.below(4);
    step == 0 ? put_new_title() : step == 1 ? restore() : rename();
  });
}

void Curator::insist(const char* figure, const Attempt& attempt, const Task& then, int tries) {
  attempt([=, this, began = trial_.now()](const Reply& reply) {
    trial_.note("curator", fmt::format("{} of {}: {}", figure, states_.back().name,
                                       reply.ok() ? "done" : reply.problem()));
    if (reply.ok()) {
      trial_.count(figure);
      states_.back().acknowledged = trial_.now();
      return then();
    }
    if (tries == 0 ||
        (tries == kMostTries &&
         trial_.conditions.is_undisturbed({began - 3 * Conditions::kRejoinTime, trial_.now()})))
      trial_.violate(Checker::kService, "one of the curator's {} failed: {}", figure,
                     reply.problem());
    if (tries == 0) return on_done_("", "");
    trial_.cluster.after(kBetweenTries, [=, this] { insist(figure, attempt, then, tries - 1); });
  });
}

// Half of them fall silent half-way, and are resumed on another connection.
void Curator::put(const std::string& query, const Bytes& body,
                  std::function<void(const Reply&)> use) {
  const Entry entry{states_.back().name, states_.back().mp4.size()};
  const auto on_reply = [this, entry, use = std::move(use)](const Reply& reply) {
    if (!reply.ok()) doubtful_.insert(entry);
    use(reply);
  };
  const std::string target = fmt::format("/api/titles/{}/upload?replace=true&upload_id={:x}&{}",
                                         entry.first, trial_.dice.next() | 1, query);
  send_({"POST", target, SimCluster::with_token()}, {}, [=, this](const Reply& offer) {
    if (!offer.ok()) return on_reply(offer);
    const std::string url = nlohmann::json::parse(offer.body).at("url");
    if (trial_.dice.chance(0.5)) return send_({"PUT", url}, {{body}}, on_reply);
    resume(url, body, on_reply);
  });
}

void Curator::resume(const std::string& url, const Bytes& body,
                     std::function<void(const Reply&)> use) {
  const size_t half = body.size() / 2;
  // Either connection may be the one that is answered.
  const auto other = std::make_shared<std::optional<Reply>>();
  const auto on_reply = [other, use = std::move(use)](const Reply& reply) {
    if (!*other) return void(*other = reply);
    use((*other)->ok() ? **other : reply);
  };
  send_({"PUT", url}, {{body.slice(0, half), body.slice(half, body.size() - half)}, kBetweenHalves},
        on_reply);
  trial_.cluster.after(3 * kBetweenHalves / 2, [=, this] {
    get(url, [=, this](const Reply& report) {
      const size_t received = report.ok() && !report.body.empty()
                                  ? nlohmann::json::parse(report.body).value("received_bytes", 0U)
                                  : 0;
      if (received == 0) return on_reply(Reply::none());
      trial_.count("puts_resumed");
      const size_t offset = received - trial_.dice.below(received / 2 + 1);
      send_({"PUT", fmt::format("{}&offset={}", url, offset)},
            {{body.slice(offset, body.size() - offset)}}, on_reply);
    });
  });
}

void Curator::put_new_title() {
  SyntheticTitle::Shape shape = trial_.plan.shape;
  shape.segments = kSegments + states_.size();  // So that a listing tells them apart.
  shape.segment_bytes.clear();
  shape.variation = 0;
  const SyntheticTitle title(shape, trial_.dice.next());
  replace_with(states_.empty() ? "curated_puts" : "replacements", "mode=synthetic", title.upload(),
               title.mp4());
}

void Curator::restore() {
  get("/watch/" + states_.back().name + ".backup", [this](const Reply& backup) {
    if (!backup.ok()) return take_next_step();
    replace_with("restores", "mode=restore", Bytes::copy_of(backup.body), states_.back().mp4);
  });
}

// Before that it begins to watch the title, so as to finish on the old one.
void Curator::replace_with(const char* figure, const std::string& query, const Bytes& body,
                           std::string mp4) {
  const std::string name =
      states_.empty() ? std::string(kCuratedPrefix) + '0' : states_.back().name;
  get(mp4_path(name), [=, this, mp4 = std::move(mp4)](const Reply& watched) {
    states_.push_back({name, mp4, trial_.now()});
    insist(
        figure, [=, this](auto use) { put(query, body, std::move(use)); },
        [this, url = watched.ok() ? watched.url : ""] { check_outcome(url); }, kMostTries);
  });
}

void Curator::rename() {
  const std::string from = states_.back().name;
  // Of so few, so that names come back.
  std::string to = from;
  while (to == from) to = fmt::format("{}{}", kCuratedPrefix, trial_.dice.below(3));
  // What a failed put has left may have such a name.
  if (!doubtful_.empty()) to = fmt::format("{}{}", kCuratedPrefix, 3 + states_.size());
  states_.push_back({to, states_.back().mp4, trial_.now()});
  const auto request = [to](const std::string& name) {
    return HttpRequest{"POST", fmt::format("/api/titles/{}/rename?to={}", name, to),
                       SimCluster::with_token()};
  };
  // If an earlier attempt has renamed it, to rename it as itself waits until that is durable.
  const Attempt attempt = [=, this](const auto& use) {
    send_(request(to), {}, [=, this](const Reply& again) {
      again.head.status == 404 ? send_(request(from), {}, use) : use(again);
    });
  };
  insist("renamings", attempt, [this] { check_outcome(""); }, kMostTries);
}

void Curator::check_outcome(const std::string& former_url) {
  const State now = states_.back();
  const State before = states_.size() > 1 ? states_[states_.size() - 2] : now;
  // It was watched less than this long ago, and so must be there still.
  const bool is_kept =
      trial_.now() - now.begun < from_seconds(trial_.plan.cluster.keep_replaced_s) / 2;
  if (!former_url.empty() && is_kept) {
    get(former_url, [this, before](const Reply& reply) {
      if (reply.ok() ? reply.body != before.mp4 : reply.head.status == 404)
        trial_.violate(Checker::kDurability, "a viewer cannot finish the {} that was replaced",
                       before.name);
      trial_.count("replaced_titles_finished", reply.ok() ? 1 : 0);
    });
  }
  const auto check_former_name = [this, before](const Reply& reply) {
    const auto has_that_name = [&](const Entry& entry) { return entry.first == before.name; };
    if (reply.ok() && std::ranges::none_of(doubtful_, has_that_name))
      trial_.violate(Checker::kRemoval, "{} is served after it was renamed", before.name);
    take_next_step();
  };
  get(mp4_path(now.name), [=, this](const Reply& reply) {
    if (reply.head.status == 404)
      trial_.violate(Checker::kDurability, "{} is gone: {}", now.name, reply.problem());
    if (reply.ok() && reply.body != now.mp4)
      trial_.violate(Checker::kBytes, "{} is not what was last stored under that name", now.name);
    before.name == now.name ? take_next_step() : get(mp4_path(before.name), check_former_name);
  });
}

void Curator::check_listing(Time asked, const std::set<Entry>& listed) const {
  std::set<Entry> allowed;
  bool is_stored = false;
  for (auto state = states_.rbegin(); state != states_.rend() && !is_stored; ++state) {
    allowed.emplace(state->name, state->mp4.size());
    is_stored = state->acknowledged && *state->acknowledged < asked;
  }
  const auto is_allowed = [&](const Entry& entry) { return allowed.contains(entry); };
  const auto is_sure = [&](const Entry& entry) { return !doubtful_.contains(entry); };
  const auto is_stranger = [&](const Entry& entry) { return !is_allowed(entry) && is_sure(entry); };
  if (std::ranges::any_of(listed, is_stranger) || std::ranges::count_if(listed, is_sure) > 1 ||
      (is_stored && std::ranges::none_of(listed, is_allowed))) {
    trial_.violate(Checker::kDurability, "the list has {}, in place of one of {}", listed, allowed);
  }
}

}  // namespace nadcast::chaos
