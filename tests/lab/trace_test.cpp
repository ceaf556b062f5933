// Traces: their order, their links, their bounds and their file.
#include "lab/run/figures.hpp"
#include "lab/trace/chrome_json.hpp"
#include "lab/trace/collector.hpp"
#include "lab/trace/linking.hpp"
#include "tests/lab/simulate.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

using enum TraceKind;

const std::vector<std::string> kSmall{"titles.bit_rate=100000", "duration_s=20", "warmup_s=0",
                                      "arrival_rate=2", "workload.under_way=false"};

TraceEvent message(TraceKind kind, const char* actor, Duration at, uint64_t digest) {
  return {.name = "ping",
          .peers = {"other"},
          .kind = kind,
          .actor = actor,
          .at = Time(at),
          .digest = digest};
}

Observations observed(std::vector<std::string> settings, const std::optional<TraceFilter>& filter) {
  settings.insert(settings.begin(), kSmall.begin(), kSmall.end());
  const Scenario scenario = load_experiment("poisson", settings).value().runs.at(0).scenario;
  SimCluster cluster(scenario.cluster, 1);
  return run_scenario(scenario, 1, cluster, [](auto, auto) {}, {filter}).value();
}

size_t count(const Trace& trace, TraceKind kind, std::string_view name) {
  return std::ranges::count_if(trace.events, [&](const TraceEvent& event) {
    return event.kind == kind && event.name == name;
  });
}

TEST_CASE("a node's clock is bounded by the calls that read it") {
  ClockOffset offset;
  offset.add(Time(10ms), Time(5s + 14ms), Time(30ms));
  offset.add(Time(50ms), Time(5s + 51ms), Time(52ms));
  CHECK(offset.estimate() == 5s);
  // Its machine has restarted.
  offset.add(Time(90ms), Time(91ms), Time(99ms));
  CHECK(offset.estimate() == 0us);
}

TEST_CASE("no message arrives before it was sent, nor does the answer to it") {
  // The clock of b is 5 ms behind.
  Trace trace{{message(kSent, "a", 10ms, 7), message(kReceived, "b", 6ms, 7),
               message(kSent, "b", 7ms, 8), message(kReceived, "c", 8ms, 8),
               message(kReceived, "c", 1ms, 9)}};
  order_by_cause(trace);
  std::string order;
  for (const TraceEvent& event : trace.events)
    order += fmt::format("{} {}, ", event.actor, name_of(event.kind));
  CHECK(order == "c received, a sent, b received, b sent, c received, ");
  CHECK(trace.events[0].digest == 0);
  CHECK(trace.events[1].digest == trace.events[2].digest);
  CHECK(trace.events[3].digest == trace.events[4].digest);
  CHECK(trace.events[1].digest != trace.events[3].digest);
}

TEST_CASE("a trace changes no figure, and holds every message that was counted") {
  const Scenario scenario = load_experiment("poisson", kSmall).value().runs.at(0).scenario;
  const Observations traced = observed({}, TraceFilter());
  const Json figures = run_figures(scenario, traced);
  CHECK(figures == run_figures(scenario, observed({}, std::nullopt)));
  for (const char* type : {"requestStream", "reserve", "verdict", "settle"}) {
    CHECK(count(*traced.trace, kSent, type) == figures["overhead"]["by_type"][type]["messages"]);
    CHECK(count(*traced.trace, kReceived, type) == count(*traced.trace, kSent, type));
  }
  CHECK(count(*traced.trace, kDevice, "deviceRead") > 0);
  CHECK(count(*traced.trace, kDecision, "commit") == figures["overhead"]["transactions"]);
}

TEST_CASE("all that a viewer causes leads back to it, also in a batch of transactions") {
  const Trace trace =
      *observed(
           {R"(workload={"kind":"flash_crowd","at_s":1,"over_s":0,"viewers":12,"theta":1})",
            R"(faults=[{"at_s":0,"kind":"delay","target":"filemanager","messages":["requestStream"],"delay_ms":300},
                           {"at_s":1.2,"kind":"freeze","target":"filemanager","for_s":0.4}])"},
           TraceFilter())
           .trace;
  CHECK(std::ranges::any_of(trace.events, [](const TraceEvent& event) {
    return event.name == "verdict" && event.links.transactions.size() > 1 &&
           event.links.viewers.size() > 1;
  }));
  const Trace own = narrowed(trace, {}, 3);
  CHECK(own.events.size() < trace.events.size() / 4);
  for (const char* type :
       {"requestStream", "reserve", "verdict", "settle", "streamAdmitted", "shard"})
    CHECK_MESSAGE(count(own, kReceived, type) > 0, std::string(type));
  CHECK(count(own, kDevice, "deviceRead") > 0);
  CHECK(count(own, kRequest, "GET") > 0);
  CHECK(count(own, kSent, "heartbeat") == 0);
}

TEST_CASE("a trace keeps to its filter and its memory, and says what it dropped") {
  const TraceFilter filter{{"heartbeat"}, {"nad1"}, Time(5s), Time(10s)};
  const Trace narrow = narrowed(*observed({}, filter).trace, filter, {});
  CHECK(narrow.events.size() == 10);
  CHECK(count(narrow, kSent, "heartbeat") == 10);
  CHECK(omissions_of(narrow).empty());

  const Trace full = *observed({}, TraceFilter{.most_bytes = 100 * kKiB}).trace;
  CHECK(full.events.size() < 1000);
  CHECK(full.dropped > 1000);
  CHECK(contains(omissions_of(full).at(0), "events were dropped"));
}

TEST_CASE("a lost message is in the trace, and only the named type is lost") {
  const Trace trace =
      *observed(
           {R"(faults=[{"at_s":2,"kind":"loss","target":"nad2","rate":1,"messages":["settle"]}])"},
           TraceFilter())
           .trace;
  CHECK(count(trace, kDropped, "settle") > 0);
  for (const TraceEvent& event : trace.events) {
    if (event.kind == kDropped)
      CHECK((event.name == "settle" && event.peers.at(0) == "nad2" && event.digest != 0));
  }
}

TEST_CASE("a trace's file reads back the same, and no two slices of a thread overlap") {
  const ScratchDir dir;
  Trace trace = *observed({}, TraceFilter{.until = Time(5s)}).trace;
  trace.events.front().text = "\"quoted\"\n\\";
  write_trace(dir / "one.json", trace);
  write_trace(dir / "two.json", read_trace(dir / "one.json").value());
  CHECK(read_file(dir / "one.json") == read_file(dir / "two.json"));

  const Json file = Json::parse(read_file(dir / "one.json"));
  std::map<int64_t, int64_t> ends;
  size_t overlaps = 0;
  for (const Json& event : file["traceEvents"]) {
    if (event["ph"] == "X")
      overlaps += std::exchange(ends[event["tid"]], event["ts"].get<int64_t>() +
                                                        event["dur"].get<int64_t>()) > event["ts"]
                      ? 1
                      : 0;
  }
  CHECK(ends.size() > 20);
  CHECK(overlaps == 0);

  write_file(dir / "cut.json", read_file(dir / "one.json").substr(0, 5000));
  CHECK(contains(read_trace(dir / "cut.json").error().reason, "not a whole trace"));
}

}  // namespace
}  // namespace nadcast::test
