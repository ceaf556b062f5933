// Prints a digest of every message of a simulated run, to show that a change has left the roles'
// behaviour as it was. With --full it prints the messages, to find where two runs part.
//
//   message_trace [--full] SCENARIO SEED [KEY=VALUE...]
#include <fmt/core.h>

#include "lab/chaos/campaign.hpp"
#include "lab/chaos/chaos.hpp"
#include "lab/run/stream_search.hpp"
#include "lab/scenario/experiment.hpp"
#include "striping/dispersal.hpp"
#include "striping/mixed.hpp"

namespace nadcast {
namespace {

struct Digest {
  bool is_full = false;
  uint64_t messages = 0;
  uint64_t digest = 0;

  bool operator()(const SentMessage& sent) {
    ++messages;
    digest = mixed(digest ^ microseconds(sent.time));
    for (const Bytes& part : {sent.packet.envelope, sent.packet.payload})
      digest = mixed(digest ^ crc32c(part.span()));
    if (!is_full) return true;
    capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
    fmt::print("{:.6f} {}\n", seconds(sent.time.time_since_epoch()),
               reader.getRoot<wire::Envelope>().toString().flatten().cStr());
    return true;
  }
};

Result<> run(const std::string& scenario, uint64_t seed,
             const std::vector<std::string>& assignments, Digest& trace) {
  if (scenario == chaos::kScenarioName) {
    return chaos::Campaign::from(seed, assignments).map([&](const chaos::Campaign& campaign) {
      chaos::run_plan(campaign.plan_of(seed), {}, {.tap = std::ref(trace)});
    });
  }
  const Result<Experiment> experiment = load_experiment(scenario, assignments);
  if (!experiment) return fail(experiment.error());
  const auto make_cluster = [&](const Config& config) {
    auto cluster = std::make_unique<SimCluster>(config, seed);
    cluster->host().tap(std::ref(trace));
    return cluster;
  };
  for (const Experiment::Run& each : experiment->runs) {
    const auto seen = observe(each.scenario, seed, make_cluster, [](std::string_view, double) {});
    if (!seen) return fail(seen.error());
  }
  return {};
}

}  // namespace
}  // namespace nadcast

int main(int count, char** arguments) try {
  std::vector<std::string> words(arguments + 1, arguments + count);
  nadcast::Digest trace{.is_full = std::erase(words, "--full") > 0};
  const nadcast::Result<> ran =
      nadcast::run(words.at(0), std::stoull(words.at(1)), {words.begin() + 2, words.end()}, trace);
  if (!ran) throw std::runtime_error(ran.error().reason);
  fmt::print("{} messages, digest {:016x}\n", trace.messages, trace.digest);
} catch (const std::exception& error) {
  std::fprintf(stderr, "message_trace [--full] SCENARIO SEED [KEY=VALUE...]: %s\n", error.what());
  return 2;
}
