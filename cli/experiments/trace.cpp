// nadcast trace, and the flags that it shares with lab run.
#include <fstream>

#include "cli/client/api.hpp"
#include "cli/experiments/trace_options.hpp"
#include "cli/stop_signals.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "config/text_file.hpp"
#include "lab/live/live_client.hpp"
#include "lab/trace/chrome_json.hpp"
#include "lab/trace/collector.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast {
namespace {

// Enough of it to say which actors a name stands for.
Topology topology_of(const ClusterStatus& status) {
  Topology topology{.nodes = {}};
  for (const ClusterStatus::Node& node : status.nodes) {
    NodeConfig& entry = topology.nodes.emplace_back(node.name);
    entry.cluster = node.cluster.empty() ? node.name : node.cluster;
    for (const ClusterStatus::Disk& disk : status.disks) {
      if (disk.node == node.name) entry.disks.push_back({disk.name});
    }
  }
  return topology;
}

}  // namespace

TraceWish trace_wish(const TraceOptions& options) {
  Names known = message_type_names();
  known.insert(known.end(), kTraceKindNames.begin() + static_cast<size_t>(TraceKind::kRequest),
               kTraceKindNames.end());
  for (const std::string& type : options.types) {
    if (std::ranges::count(known, type) == 0)
      throw WrongCall(fmt::format("there is no type of message or event {}{}", shown(type),
                                  hint_for(type, known)));
  }
  TraceWish wish{
      options.file,
      {{options.types.begin(), options.types.end()}, {options.nodes.begin(), options.nodes.end()}}};
  if (options.from_s) wish.filter.from = Time(from_seconds(*options.from_s));
  if (options.until_s) wish.filter.until = Time(from_seconds(*options.until_s));
  if (wish.filter.from > wish.filter.until) throw WrongCall("the trace would end before it begins");
  wish.filter.most_bytes = options.most_mb * kMiB;
  if (options.viewer.empty()) return wish;
  wish.viewer = parse_viewer_id(options.viewer);
  if (!wish.viewer)
    throw WrongCall(
        fmt::format("a viewer is an id from viewers.csv, or the 16 digits in its URLs, not {}",
                    shown(options.viewer)));
  return wish;
}

void require_traced_nodes(const TraceOptions& options, const Topology& topology) {
  if (!options.nodes.empty())
    or_wrong_call(check_fault({FaultKind::kHeal, options.nodes}, topology));
}

// Ctrl-C ends it early, and keeps what it has.
void take_trace(const std::string& gateway, const TraceOptions& options, double seconds) {
  const Api api(gateway);
  TraceWish wish = trace_wish(options);
  const Topology topology =
      topology_of(parse_status(api.call({.url = api.url("/api/status")}).body));
  require_traced_nodes(options, topology);
  wish.filter.actors = targets_of({.targets = options.nodes}, topology);
  const std::string token = require_token();
  if (!std::ofstream(wish.file, std::ios::app))
    throw std::runtime_error(system_error("cannot write " + options.file).reason);

  const StopSignals signals;
  const std::unique_ptr<ClusterClient> cluster = make_live_client(api.url(""));
  TraceCollector collector(*cluster, token, with_decisions(wish.filter), /*period=*/500ms);
  const Time began = cluster->now();
  or_throw(collector.start());
  for (const Time end = cluster->now() + from_seconds(seconds);
       cluster->now() < end && !signals.wait_for(0us);)
    cluster->run_for(std::min<Duration>(end - cluster->now(), 100ms));

  Trace trace = collector.finish();
  order_by_cause(trace);
  link_to_viewers(trace);
  count_from(trace, trace.events.empty() ? began : std::min(began, trace.events.front().at));
  const size_t written = write_trace(wish.file, trace, wish.filter, wish.viewer);
  for (const std::string& omission : omissions_of(trace)) tell("warning: " + omission);
  tell(fmt::format("wrote {} events to {}", written, options.file));
}

}  // namespace nadcast
