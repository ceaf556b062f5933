// The part of Library that records, as an encoder would.
#include <nlohmann/json.hpp>

#include "lab/chaos/library.hpp"

namespace nadcast::chaos {
namespace {

constexpr Duration kBetweenTries = 1s;
constexpr int kMostTries = 60;
constexpr double kRounding = 0.05;  // Of a length in segments.

nlohmann::json json_in(const ClusterClient::Reply& reply) {
  return reply.ok() ? nlohmann::json::parse(reply.body) : nlohmann::json::object();
}

}  // namespace

void Library::record(const Errand& errand) {
  Edition& edition = new_edition(errand.title);
  trial_.conditions.set_recording(true, trial_.now());
  if (errand.kind == Errand::Kind::kRecord) {
    return send_broadcast(edition, edition.title.live_upload(), "",
                          [this, &edition](const Reply& reply) { end_recording(edition, reply); });
  }
  SyntheticTitle half = edition.title;
  half.segments.resize(half.segments.size() / 2);
  send_broadcast(edition, half.live_upload(), "&resume=true", [this, &edition](const Reply& reply) {
    resume_recording(edition, reply.ok() ? Reply::none() : reply, kMostTries);
  });
}

void Library::send_broadcast(Edition& edition, std::vector<Bytes> pieces, const std::string& query,
                             std::function<void(const Reply&)> use) {
  HttpRequest request = SimCluster::title_request("PUT", edition.name);
  request.target += "?live=true" + query;
  trial_.cluster.send_paced(request, {std::move(pieces), edition.title.segment_time},
                            checked(request, std::move(use)));
}

// Synthetic segments say where they belong, so it waits until it is known where the title ends.
void Library::resume_recording(Edition& edition, const Reply& last, int tries) {
  const bool was_refused_room = last.head.status == 503 && !trial_.plan.is_roomy();
  if (last.ok() || tries == 0 || was_refused_room) return end_recording(edition, last);
  send({"GET", "/api/titles/" + edition.name}, [=, this, &edition](const Reply& found) {
    const nlohmann::json title = json_in(found);
    const double length = title.value("duration_s", 0.0) / seconds(edition.title.segment_time);
    const auto had = static_cast<size_t>(std::ceil(length - kRounding));
    if (found.head.status == 404) return end_recording(edition, last);
    const auto try_again = [this, &edition, tries](const Reply& reply) {
      const auto open = under_way_.insert("the wait to resume " + edition.name);
      trial_.cluster.after(reply.ok() ? 0s : kBetweenTries, [=, this, &edition] {
        under_way_.erase(open);
        resume_recording(edition, reply, tries - 1);
      });
    };
    if (title.value("live", true)) return try_again(last);
    // They cannot go on from within a segment, as a real encoder's can.
    if (had == edition.title.segments.size() || length < static_cast<double>(had) - kRounding)
      return end_recording(edition, last);
    trial_.count("resumptions");
    send_broadcast(edition, edition.title.live_upload(had), "&resume=true", try_again);
  });
}

void Library::end_recording(Edition& edition, const Reply& reply) {
  on_put(edition, reply);
  has_recording_failed_ = !reply.ok();
  trial_.conditions.set_recording(false, trial_.now());
  trial_.count(reply.ok() ? "recordings" : "recordings_failed");
}

void Library::try_stream_key(const std::string& name) {
  const std::string path = "/api/titles/" + name + "/key";
  const auto knock = [this](const std::string& key, std::function<void(unsigned status)> use) {
    const auto open = under_way_.insert("an encoder's call");
    trial_.cluster.send({"GET", "/api/encoder", bearer(key)}, {},
                        [this, open, use = std::move(use)](const Reply& reply) {
                          under_way_.erase(open);
                          if (reply.head.status != 401) trial_.check_clarity(reply);
                          use(reply.head.status);
                        });
  };
  const auto revoke = [=, this](const std::string& key) {
    send({"DELETE", path, SimCluster::with_token()}, [=, this](const Reply& revoked) {
      if (!revoked.ok()) return;
      trial_.count("keys_revoked");
      knock(key, [this](unsigned status) {
        if (status == 200) trial_.violate(Checker::kRemoval, "a revoked stream key was taken");
      });
    });
  };
  send({"POST", path, SimCluster::with_token()}, [=, this](const Reply& made) {
    if (!made.ok()) return;
    const std::string key = json_in(made).at("key");
    knock(key, [=, this](unsigned status) {
      if (status == 401) trial_.violate(Checker::kDurability, "a good stream key was refused");
      revoke(key);
    });
  });
}

}  // namespace nadcast::chaos
