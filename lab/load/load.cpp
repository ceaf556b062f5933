#include "lab/load/load.hpp"

#include "lab/load/mp4_reference.hpp"
#include "lab/run/figures.hpp"
#include "lab/run/tally.hpp"

namespace nadcast {
namespace {

constexpr Duration kProgressPeriod = 100ms;

// Keeps a viewer who is refused at once from asking without pause.
constexpr Duration kShortestVisit = 1s;

// For one title: how many viewers got these bytes, by track, segment and fingerprint.
using Received = std::map<std::tuple<size_t, size_t, Fingerprint>, uint64_t>;

struct Verdict {
  uint64_t wrong_segments = 0;
  uint64_t wrong_bytes = 0;
  std::string first_problem;
};

Result<> check(ClusterClient& cluster, const std::string& title, const Received& received,
               const std::function<void(double)>& on_progress, Verdict& verdict) {
  std::vector<size_t> wanted;
  for (const auto& [segment, viewers] : received) {
    const auto& [track, index, got] = segment;
    wanted.resize(track + 1);  // The keys come in rising order.
    wanted[track] = index + 1;
  }
  const auto right = fingerprint_fragments(cluster, title, wanted, on_progress);
  if (!right) {
    return fail(right.error().cause,
                fmt::format("cannot check the bytes of \"{}\" against its MP4: {}", title,
                            right.error().reason));
  }
  for (const auto& [segment, viewers] : received) {
    const auto& [track, index, got] = segment;
    if (index < (*right)[track].size() && got == (*right)[track][index]) continue;
    if (verdict.wrong_segments == 0) {
      verdict.first_problem =
          fmt::format("segment {} of track {} of \"{}\" differs from the MP4", index, track, title);
    }
    verdict.wrong_segments += viewers;
    verdict.wrong_bytes += viewers * got.size;
  }
  return {};
}

Json load_figures(const LoadPlan& plan, const std::deque<Visit>& visits) {
  const auto count = [&](Visit::Outcome outcome) {
    return std::ranges::count(visits, outcome, &Visit::outcome);
  };
  using enum Visit::Outcome;
  Json figures{{"viewers", plan.viewers},
               {"duration_s", figure(seconds(plan.duration))},
               {"concurrent_viewers",
                figure(Tally::of(visits, plan.ramp, plan.duration).concurrent_viewers())},
               {"served", count(kServed)},
               {"refused", count(kDefected)},
               {"failed", count(kFailed)},
               {"waiting", count(kWaiting)},
               {"mean_wait_s", figure(Tally::of(visits, 0us, Duration::max()).mean_wait_s())}};
  figures.update(playback_figures(visits, 0us));
  return figures;
}

}  // namespace

Json run_load(ClusterClient& cluster, const LoadPlan& plan, const ShowProgress& show_progress) {
  std::vector<Received> received(plan.titles.size());
  const auto keep_for_later = [&](uint32_t title, const Player::Segment& segment) {
    ++received[title][{segment.track, segment.index, Fingerprint::of(segment.bytes)}];
    return true;
  };
  std::optional<Audience> audience;
  const auto add_viewer = [&](Duration time, uint32_t title) {
    audience->at(time, [&, title] { audience->add_viewer(title); });
  };
  const auto begin_again = [&](const Visit& visit) {
    add_viewer(std::max(visit.watched_until, visit.arrived + kShortestVisit), visit.title);
  };
  audience.emplace(cluster, Audience::Options{.titles = plan.titles,
                                              .buffer = plan.buffer,
                                              .verify = keep_for_later,
                                              .on_finished = begin_again,
                                              .is_direct = plan.is_direct});
  for (uint32_t i = 0; i < plan.viewers; ++i)
    add_viewer(plan.ramp * i / plan.viewers, i % count_of(plan.titles));

  for (Duration now = 0us; now < plan.duration; now = audience->elapsed()) {
    show_progress("playing", seconds(now) / seconds(plan.duration));
    cluster.run_for(std::min(plan.duration - now, kProgressPeriod));
  }
  Json figures = load_figures(plan, audience->dismiss());

  Verdict verdict{.first_problem = audience->first_problem()};
  for (size_t i = 0; i < received.size(); ++i) {
    const auto on_progress = [&](double share) {
      show_progress("checking bytes",
                    (static_cast<double>(i) + share) / static_cast<double>(received.size()));
    };
    const Result<> checked = check(cluster, plan.titles[i], received[i], on_progress, verdict);
    if (checked) continue;
    figures["unchecked_titles"].push_back(plan.titles[i]);
    figures.emplace("check_problem", checked.error().reason);
  }
  figures["wrong_segments"] = verdict.wrong_segments;
  figures["wrong_bytes"] = verdict.wrong_bytes;
  if (!verdict.first_problem.empty()) figures["first_problem"] = verdict.first_problem;
  return figures;
}

}  // namespace nadcast
