#include "lab/sim_player.hpp"

#include <fmt/core.h>

namespace nadcast {

SimPlayer::SimPlayer(SimCluster& cluster, const std::string& name, const SyntheticTitle& title,
                     Duration buffer)
    : cluster_(cluster), title_(title), buffer_(buffer), began_(cluster.host().now()) {
  cluster.send({"GET", fmt::format("/watch/{}.m3u8", name)}, {}, [this](SimCluster::Reply master) {
    record_.master = std::move(master);
    record_.master.ok() ? fetch_next() : void(record_.finished = true);
  });
}

void SimPlayer::seek(size_t segment) {
  ++run_;
  next_ = segment;
  runs_dry_.reset();
  fetch_next();
}

void SimPlayer::fetch_next() {
  const std::string& master = record_.master.url;
  const std::string url = fmt::format("{}/0/{}.m4s", master.substr(0, master.rfind('/')), next_);
  cluster_.send({"GET", url}, {}, [this, run = run_](const SimCluster::Reply& reply) {
    if (run == run_) on_segment(reply);
  });
}

void SimPlayer::on_segment(const SimCluster::Reply& reply) {
  const Time now = cluster_.host().now();
  if (!reply.ok() || reply.body != title_.segments[next_]) ++record_.failures;
  if (record_.segments++ == 0) record_.start_up = now - began_;
  if (runs_dry_ && now > *runs_dry_) ++record_.stalls;
  runs_dry_ = std::max(now, runs_dry_.value_or(now)) + title_.segment_time;

  record_.finished = ++next_ == title_.segments.size();
  if (record_.finished) return;
  cluster_.host().after(std::max(*runs_dry_ - buffer_ - now, 0us), [this, run = run_] {
    if (run == run_) fetch_next();
  });
}

}  // namespace nadcast
