#include "lab/run/runner.hpp"

#include <fmt/core.h>

#include <set>

#include "config/json_input.hpp"
#include "lab/run/causes.hpp"
#include "lab/scenario/frames.hpp"
#include "lab/synthetic_title.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast {
namespace {

constexpr size_t kWideRing = 256;
constexpr uint32_t kTitlesAtOnce = 16;  // As many as one network node takes.
constexpr size_t kSteps = kBatches * kStepsPerBatch;
constexpr int kProgressSlices = 1000;

// Counters die with their process, so they are read this long before a fault.
constexpr Duration kLastReading = 50ms;

constexpr Duration kStatusPollPeriod = 100ms;
constexpr int kMostStatusPolls = 5000;
constexpr Duration kLongestReplication = 1h;

std::vector<Arrival> arrivals_of(const Scenario& scenario, uint64_t seed) {
  std::vector<Duration> lengths(scenario.titles.count);
  for (uint32_t title = 0; title < lengths.size(); ++title)
    lengths[title] = scenario.titles.duration_of(title);
  std::vector<Arrival> all;
  std::ranges::merge(
      draw_earlier_viewers(scenario.workloads, lengths, seed),
      draw_arrivals(scenario.workloads, scenario.titles.count, scenario.length(), seed),
      std::back_inserter(all), {}, &Arrival::at, &Arrival::at);
  return all;
}

class Runner {
 public:
  Runner(const Scenario& scenario, uint64_t seed, Testbed& testbed, const ShowProgress& progress)
      : scenario_(scenario), seed_(seed), testbed_(testbed), show_progress_(progress) {}

  Result<Observations> run(const Evidence& evidence) {
    if (evidence.logs) testbed_.keep_logs_in(*evidence.logs);
    if (!cluster_.await_health("ok", 60s + 2 * scenario_.cluster.down_after())) {
      return fail(Cause::UNAVAILABLE, "the cluster did not start: " +
                                          cluster_.fetch({"GET", "/healthz"}, {}, 2s).problem());
    }
    if (const Result<> stored = store_titles(); !stored) return fail(stored.error());
    for (uint32_t file = 0; file < scenario_.files.count; ++file) {
      show_progress_("storing files", static_cast<double>(file) / scenario_.files.count);
      if (const Result<> stored = file_users_.store(file); !stored) return fail(stored.error());
    }
    if (const Result<> announced = announce_titles(); !announced) return fail(announced.error());
    // The disks' counters come with their heartbeats, and are not to include the storing.
    if (scenario_.warm_up == 0us) cluster_.run_for(scenario_.cluster.heartbeat());
    meter_.read(cluster_);
    const std::optional<uint64_t> conflicts_before = testbed_.link_conflicts();
    if (const Result<> started = start_trace(evidence.trace); !started)
      return fail(started.error());
    const Time began = cluster_.now();
    start_users();
    const auto warm_up_steps = std::min<size_t>(
        kSteps, (scenario_.warm_up * kSteps + scenario_.measured - 1us) / scenario_.measured);
    seen_.warm_up = observe(0us, scenario_.warm_up, warm_up_steps);
    seen_.measured = observe(scenario_.warm_up, scenario_.measured, kSteps);
    if (refusal_) return fail(*refusal_);
    if (scenario_.interactive) await_recordings(scenario_.interactive->recordings());
    seen_.interactive = scenario_.interactive;
    if (conflicts_before) seen_.link_conflicts = *testbed_.link_conflicts() - *conflicts_before;
    seen_.round = scenario_.cluster.round();
    if (symptoms_) seen_.symptoms = symptoms_->changes();
    seen_.visits = audience_->dismiss();
    seen_.files = file_users_.use();
    seen_.first_problem = audience_->first_problem();
    if (seen_.first_problem.empty()) seen_.first_problem = seen_.files.first_problem;
    for (const ClusterClient::Reply& reply : recording_replies_) {
      if (seen_.first_problem.empty() && !reply.ok()) seen_.first_problem = reply.problem();
    }
    if (is_traced_) end_trace(began);
    seen_.episodes = seen_.trace ? episodes_of(scenario_, *seen_.trace) : episodes_of(scenario_);
    if (seen_.trace) {
      std::ranges::move(never_triggered(scenario_, *seen_.trace),
                        std::back_inserter(seen_.faults_not_struck));
      explain_visits(scenario_, seen_);
    }
    return std::move(seen_);
  }

 private:
  void strike_viewers(const ViewerFault& fault) {
    if (audience_->strike(fault)) return;
    seen_.faults_not_struck.push_back(
        fmt::format("{} at {} s", ViewerFault::kKinds.at(static_cast<size_t>(fault.reception.end)),
                    seconds(fault.at)));
  }

  // Only a trace tells when a fault with an `after` has struck.
  Result<> start_trace(std::optional<TraceFilter> filter) {
    const auto waits = [](const FaultStep& step) { return !step.fault.after.empty(); };
    if (!filter && std::ranges::any_of(scenario_.faults, waits)) filter = {.types = {"fault"}};
    if (!filter) return {};
    is_traced_ = true;
    return testbed_.start_trace(filter->counted_from(cluster_.now()));
  }

  void end_trace(Time began) {
    Trace& trace = seen_.trace.emplace(testbed_.end_trace());
    count_from(trace, began);
    // Live nodes record from a moment before the run.
    std::erase_if(trace.events, [](const TraceEvent& event) { return event.at < Time(); });
    order_by_cause(trace);
    link_to_viewers(trace);
  }

  // In order of popularity, which decides the disk that each starts on. On a very wide ring that
  // order hardly matters, and storing several at once lets each disk commit them together.
  Result<> store_titles() {
    const Config& config = scenario_.cluster;
    const bool is_wide = config.disk_count() / config.clusters().size() > kWideRing;
    const uint32_t at_once = is_wide && !config.deliveries ? kTitlesAtOnce : 1;
    for (uint32_t next = 0; next < scenario_.titles.count; next += at_once) {
      show_progress_("storing titles", static_cast<double>(next) / scenario_.titles.count);
      Result<> stored = store_together(next, std::min(next + at_once, scenario_.titles.count));
      if (!stored) return stored;
    }
    return store_ladders();
  }

  Result<> store_ladders() {
    for (size_t title = 0; title < titles_.size(); ++title) {
      for (const uint32_t height : scenario_.titles.ladder) {
        const Bytes body =
            titles_[title].ladder.emplace_back(titles_[title].rendition(height)).upload();
        const ClusterClient::Reply reply =
            cluster_.fetch(rendition_request(names_[title], height, testbed_.token()), body);
        if (!reply.ok())
          return fail(Cause::UNAVAILABLE, fmt::format("{}: {}", names_[title], reply.problem()));
      }
    }
    return {};
  }

  Result<> store_together(uint32_t first, uint32_t end) {
    const auto replies = std::make_shared<std::map<std::string, ClusterClient::Reply>>();
    for (uint32_t title = first; title < end; ++title) {
      const std::string& name = names_.emplace_back(TitleSet::name_of(title));
      cluster_.send(
          {"PUT", fmt::format("/api/titles/{}?mode=synthetic", name), bearer(testbed_.token())},
          make_title(title),
          [replies, name](ClusterClient::Reply reply) { (*replies)[name] = std::move(reply); });
    }
    if (!cluster_.run_until([&] { return replies->size() == end - first; }, 1h))
      return fail(Cause::UNAVAILABLE, fmt::format("cannot store {}: no answer", names_.back()));
    for (const auto& [name, reply] : *replies) {
      if (!reply.ok())
        return fail(Cause::UNAVAILABLE, fmt::format("cannot store {}: {}", name, reply.problem()));
    }
    return {};
  }

  // Announces so much demand for each title that the run's viewers cannot change their ranking.
  Result<> announce_titles() {
    if (!scenario_.titles.announced) return {};
    for (size_t title = 0; title < names_.size(); ++title) {
      const ClusterClient::Reply reply =
          cluster_.fetch({"POST",
                          fmt::format("/api/titles/{}/demand?viewers={}", names_[title],
                                      1'000'000'000 / (title + 1)),
                          bearer(testbed_.token())});
      if (!reply.ok())
        return fail(Cause::UNAVAILABLE, "cannot announce a title: " + reply.problem());
    }
    for (const Time end = cluster_.now() + kLongestReplication; cluster_.now() < end;) {
      show_progress_("replicating", 0);
      // By then the gateway has heard of every title and replica.
      cluster_.run_for(2 * scenario_.cluster.heartbeat());
      const Json status =
          Json::parse(cluster_.get("/api/status?streams=false").body, nullptr, false);
      if (status.is_object() && status.value("/replication/wanted"_json_pointer, 1) == 0) return {};
    }
    return fail(Cause::UNAVAILABLE, "the titles were not replicated within an hour");
  }

  Bytes make_title(uint32_t title) {
    const TitleSet& titles = scenario_.titles;
    const Config& cluster = scenario_.cluster;
    const Duration duration = titles.duration_of(title);
    const Duration step = cluster.deliveries ? titles.segment : cluster.round();
    const auto steps = static_cast<size_t>((duration + step - 1us) / step);
    const auto mean_bytes = static_cast<uint32_t>(titles.bytes_in(title, step));
    const uint64_t seed = seed_ * titles.count + title;

    std::vector<uint32_t> sizes;
    if (titles.has_frames)
      sizes = draw_frame_bytes(titles.bytes_in(title, 1s) * 8, step, steps, seed);
    if (cluster.deliveries)
      return titles_
          .emplace_back(
              SyntheticTitle::Shape{steps, step, mean_bytes, titles.variation, sizes, titles.gop},
              seed)
          .upload();
    // Only a title with a manifest can be ordered stripe by stripe.
    if (cluster.rehearse && cluster.chooses_sources()) sizes.resize(steps, mean_bytes);
    return sizes.empty() ? outline_upload(duration, mean_bytes) : outline_upload(duration, sizes);
  }

  void start_users() {
    std::vector<Duration> dry_run_times;
    for (uint32_t title = 0; title < names_.size() && !scenario_.cluster.deliveries; ++title)
      dry_run_times.push_back(scenario_.titles.duration_of(title));
    audience_.emplace(
        cluster_, Audience::Options{
                      names_, scenario_.buffer,
                      [this](uint32_t title, const Player::Segment& segment) {
                        return is_of(titles_[title], segment);
                      },
                      std::move(dry_run_times), [this](const Visit& visit) { on_left(visit); },
                      from_seconds(scenario_.cluster.max_wait_s), seed_,
                      [this](std::string_view authority) { return testbed_.node_at(authority); },
                      scenario_.is_direct});
    if (scenario_.interactive) start_recordings(scenario_.interactive->recordings());
    await_arrival(0);
    file_users_.start(*audience_, scenario_.warm_up);
    if (!scenario_.faults.empty()) {
      symptoms_.emplace(cluster_, scenario_.cluster, *audience_,
                        std::max(kStatusPollPeriod, scenario_.length() / kMostStatusPolls));
    }
    for (const ViewerFault& fault : scenario_.viewer_faults)
      audience_->at(fault.at, [this, &fault] { strike_viewers(fault); });
    for (const FaultStep& step : scenario_.faults) {
      audience_->at(step.at, [this, &step] { inject(step); });
      extra_readings_.insert(step.at - kLastReading);
      if (step.fault.lasts) extra_readings_.insert(step.at + *step.fault.lasts - kLastReading);
    }
  }

  // All recordings are of the same synthetic broadcast.
  void start_recordings(uint32_t count) {
    // Once the disks are full there may be no slack in which to read a manifest.
    for (const std::string& name : names_)
      cluster_.send({"HEAD", fmt::format("/watch/{}.m3u8", name)}, {},
                    [](const auto& /*reply*/) {});
    const TitleSet& titles = scenario_.titles;
    const auto segments = scenario_.length() / titles.segment;
    const SyntheticTitle broadcast(
        {.segments = static_cast<size_t>(segments),
         .segment_time = titles.segment,
         .mean_segment_bytes = static_cast<size_t>(titles.bytes_in(0, titles.segment)),
         .variation = titles.variation,
         .gop = titles.gop},
        seed_);
    broadcast_end_ = cluster_.now() + titles.segment * segments;
    const ClusterClient::PacedBody body{broadcast.live_upload(), titles.segment};
    const auto keep_reply =
        lifetime_.guard([this](const auto& reply) { recording_replies_.push_back(reply); });
    for (uint32_t number = 1; number <= count; ++number) {
      const auto target = fmt::format("/api/titles/recording{}?mode=synthetic&live=true", number);
      cluster_.send_paced({"PUT", target, bearer(testbed_.token())}, body, keep_reply);
    }
  }

  // Lets time pass until all recordings are answered, or are too far behind the broadcast's end.
  void await_recordings(uint32_t count) {
    const Time limit = broadcast_end_ + 2s + 3 * scenario_.cluster.round();
    cluster_.run_until([&] { return recording_replies_.size() == count; },
                       std::max(limit - cluster_.now(), 0us));
    seen_.unfinished_recordings =
        count - std::ranges::count_if(recording_replies_, &ClusterClient::Reply::ok);
  }

  // In an interactive run, one who has reached the end begins again.
  void on_left(const Visit& visit) {
    if (scenario_.interactive && visit.start_up)
      audience_->add_viewer(visit.title, Duration::max(), 0us, visit.speed);
  }

  void await_arrival(size_t index) {
    if (index == arrivals_.size()) return;
    audience_->at(arrivals_[index].at, [this, index] {
      const Arrival& arrival = arrivals_[index];
      audience_->add_viewer(arrival.title, arrival.watch, arrival.start, arrival.speed,
                            arrival.habits);
      await_arrival(index + 1);
    });
  }

  void inject(const FaultStep& step) {
    const Result<> injected = testbed_.inject(step.fault);
    if (injected || refusal_) return;
    refusal_ = {injected.error().cause,
                fmt::format("cannot inject {} at {} s: {}", name_of(step.fault.kind),
                            seconds(step.at), injected.error().reason)};
  }

  std::vector<Observations::Step> observe(Duration from, Duration span, size_t step_count) {
    std::vector<Observations::Step> steps;
    const auto count = static_cast<int64_t>(step_count);
    for (int64_t i = 0; i < count; ++i) {
      auto& step = steps.emplace_back(from + span * i / count, from + span * (i + 1) / count);
      while (!extra_readings_.empty() && *extra_readings_.begin() < step.until)
        read_at(extra_readings_.extract(extra_readings_.begin()).value(), step.counts);
      read_at(step.until, step.counts);
      step.was_read = !last_reading_failed_;
    }
    return steps;
  }

  void read_at(Duration time, Counts& counts) {
    // After a reading that waited in vain, trying those that were missed would only delay the run.
    const bool overdue = audience_->elapsed() > time && last_reading_failed_;
    for (Duration now = audience_->elapsed(); now < time; now = audience_->elapsed()) {
      show_progress_("running", seconds(now) / seconds(scenario_.length()));
      cluster_.run_for(std::min(time - now, scenario_.length() / kProgressSlices));
    }
    const std::optional<Counts> gained = overdue ? std::nullopt : meter_.read(cluster_);
    last_reading_failed_ = !gained;
    gained ? void(counts += *gained) : void(++seen_.missed_readings);
  }

  const Scenario& scenario_;
  uint64_t seed_;
  Testbed& testbed_;
  ClusterClient& cluster_ = testbed_.client();
  const ShowProgress& show_progress_;
  std::vector<Arrival> arrivals_ = arrivals_of(scenario_, seed_);
  FileUsers file_users_{cluster_, scenario_.files, testbed_.token(), seed_};
  std::vector<std::string> names_;
  std::vector<SyntheticTitle> titles_;
  std::optional<Audience> audience_;
  Time broadcast_end_{};
  std::vector<ClusterClient::Reply> recording_replies_;
  std::optional<SymptomWatch> symptoms_;
  Meter meter_;
  std::set<Duration> extra_readings_;
  bool last_reading_failed_ = false;
  bool is_traced_ = false;
  std::optional<Error> refusal_;
  Observations seen_;
  Lifetime lifetime_;
};

}  // namespace

Result<Observations> run_scenario(const Scenario& scenario, uint64_t seed, Testbed& testbed,
                                  const ShowProgress& show_progress, const Evidence& evidence) {
  return Runner(scenario, seed, testbed, show_progress).run(evidence);
}

}  // namespace nadcast
