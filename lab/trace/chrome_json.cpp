#include "lab/trace/chrome_json.hpp"

#include <fmt/compile.h>

#include <fstream>

#include "config/json_input.hpp"
#include "http/url.hpp"
#include "lab/trace/linking.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostLanes = 1000;

// Perfetto shows an actor as a process. Slices of one thread must not overlap, so each kind of
// event gets as many threads as it has slices at once.
class Tracks {
 public:
  explicit Tracks(std::ostream& out) : out_(out) {}

  // Gives the event's "pid" and "tid", and writes their names before their first use.
  std::pair<size_t, size_t> place(const TraceEvent& event) {
    const auto [entry, is_new] = actors_.try_emplace(event.actor, Actor{actors_.size() + 1});
    Actor& actor = entry->second;
    if (is_new) write_name("process_name", actor.pid, 0, event.actor);
    const TraceKind kind = event.is_message() ? TraceKind::kSent : event.kind;
    std::vector<Lane>& lanes = actor.lanes[kind];
    auto lane =
        std::ranges::find_if(lanes, [&](const Lane& one) { return one.busy_until <= event.at; });
    if (lane == lanes.end() && lanes.size() == kMostLanes) --lane;
    if (lane == lanes.end()) {
      lane = lanes.insert(lane, {++threads_});
      write_name("thread_name", actor.pid, lane->tid,
                 event.is_message() ? "messages" : name_of(kind));
    }
    lane->busy_until = event.end();
    return {actor.pid, lane->tid};
  }

 private:
  struct Lane {
    size_t tid = 0;
    Time busy_until{};
  };
  struct Actor {
    size_t pid = 0;
    std::map<TraceKind, std::vector<Lane>> lanes;
  };

  void write_name(std::string_view what, size_t pid, size_t tid, std::string_view name) {
    out_ << fmt::format(R"({{"name":"{}","ph":"M","ts":0,"pid":{},"tid":{},"args":{{"name":{}}}}},)"
                        "\n",
                        what, pid, tid, shown(name));
  }

  std::ostream& out_;
  std::map<std::string, Actor> actors_;
  size_t threads_ =
      100'000;  // Apart from the processes' ids, which Perfetto takes for threads too.
};

// One line of the file. A trace has many, so this avoids the JSON library where it can.
class Line {
 public:
  template <class Format, class... Args>
  void add(const Format& format, const Args&... args) {
    fmt::format_to(std::back_inserter(text_), format, args...);
  }

  void add_text(std::string_view before, std::string_view text) {
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    text_ += before;
    if (!std::ranges::all_of(text, is_plain)) return void(text_ += shown(text));
    text_.append(1, '"').append(text).append(1, '"');
  }

  // Ids are text, as JavaScript's numbers would round them.
  template <class Format>
  void add_ids(std::string_view before, const std::vector<uint64_t>& ids, Format format) {
    for (const uint64_t id : ids) add_text(std::exchange(before, ","), format(id));
    if (!ids.empty()) text_ += ']';
  }

  void end(std::string_view ending, std::ostream& out) {
    out << (text_ += ending);
    text_.clear();
  }

 private:
  std::string text_;
};

void add_args(Line& line, const TraceEvent& event) {
  const auto in_hex = [](uint64_t id) { return fmt::format(FMT_COMPILE("{:016x}"), id); };
  line.add_text(R"(,"args":{"actor":)", event.actor);
  if (event.is_message() && !event.peers.empty()) {
    const bool is_at_receiver = event.kind == TraceKind::kReceived;
    line.add_text(R"(,"from":)", is_at_receiver ? event.peers[0] : event.actor);
    line.add_text(R"(,"to":)", is_at_receiver ? event.actor : event.peers[0]);
    line.add(FMT_COMPILE(R"(,"bytes":{})"), event.bytes);
  } else if (!event.peers.empty()) {
    line.add(FMT_COMPILE(R"(,"peers":{})"), shown(event.peers));
  }
  if (!event.text.empty()) line.add_text(R"(,"text":)", event.text);
  line.add_ids(R"(,"viewers":[)", event.links.viewers, viewer_id);
  line.add_ids(R"(,"tickets":[)", event.links.tickets, in_hex);
  line.add_ids(R"(,"streams":[)", event.links.streams, in_hex);
  line.add_ids(R"(,"transactions":[)", event.links.transactions,
               [](uint64_t id) { return std::to_string(id); });
}

template <class Parse>
std::vector<uint64_t> ids_in(const nlohmann::json& args, const char* key, Parse parse) {
  std::vector<uint64_t> ids;
  for (const std::string& id : args.value(key, std::vector<std::string>()))
    ids.push_back(parse(id).value());
  return ids;
}

TraceEvent event_from(const nlohmann::json& json) {
  const nlohmann::json& args = json.at("args");
  const auto in_hex = [](const std::string& id) { return parse_number<uint64_t>(id, 16); };
  TraceEvent event{json.at("name"),
                   args.value("text", ""),
                   {ids_in(args, "viewers", parse_viewer_id), ids_in(args, "tickets", in_hex),
                    ids_in(args, "streams", in_hex),
                    ids_in(args, "transactions",
                           [](const std::string& id) { return parse_number<uint64_t>(id); })},
                   args.value("peers", std::vector<std::string>()),
                   Duration(json.at("dur").get<int64_t>()),
                   static_cast<TraceKind>(
                       choice_in(json.at("cat").get<std::string>(),
                                 {kTraceKindNames.begin(), kTraceKindNames.end()}, "cat", "")),
                   args.at("actor"),
                   Time(Duration(json.at("ts").get<int64_t>())),
                   args.value("bytes", uint64_t{0}),
                   json.value("bind_id", uint64_t{0})};
  if (event.is_message())
    event.peers = {args.at(event.kind == TraceKind::kReceived ? "from" : "to")};
  return event;
}

}  // namespace

size_t write_trace(const std::filesystem::path& path, const Trace& trace, const TraceFilter& filter,
                   std::optional<uint64_t> viewer) {
  std::ofstream out(path);
  out << fmt::format(R"({{"displayTimeUnit":"ms","otherData":{},"traceEvents":[)"
                     "\n",
                     shown(Json{{"dropped", trace.dropped}, {"gaps", trace.gaps}}));
  Tracks tracks(out);
  Line line;
  size_t written = 0;
  for (const TraceEvent& event : trace.events) {
    if (!is_wanted(event, filter, viewer)) continue;
    if (written++ > 0) out << ",\n";
    const auto [pid, tid] = tracks.place(event);
    line.add_text(R"({"name":)", event.name);
    line.add(FMT_COMPILE(R"(,"cat":"{}","ph":"X","ts":{},"dur":{},"pid":{},"tid":{})"),
             name_of(event.kind), event.at.time_since_epoch().count(), event.length.count(), pid,
             tid);
    if (event.is_message() && event.digest != 0) {
      line.add(FMT_COMPILE(R"(,"bind_id":{},"flow_{}":true)"), event.digest,
               std::string_view(event.kind == TraceKind::kSent ? "out" : "in"));
    }
    add_args(line, event);
    line.end("}}", out);
  }
  if (!(out << "\n]}\n" << std::flush))
    throw std::runtime_error(
        fmt::format("cannot write {}: {}", path.string(), std::strerror(errno)));
  return written;
}

Result<Trace> read_trace(const std::filesystem::path& path) try {
  std::ifstream in(path);
  if (!in)
    return fail(Cause::NOT_FOUND,
                fmt::format("cannot read {}: {}", path.string(), std::strerror(errno)));
  const nlohmann::json json = nlohmann::json::parse(in);
  Trace trace{.dropped = json.at("otherData").at("dropped"), .gaps = json["otherData"].at("gaps")};
  for (const nlohmann::json& entry : json.at("traceEvents")) {
    if (entry.at("ph") == "X") trace.events.push_back(event_from(entry));
  }
  return trace;
} catch (const std::exception&) {
  return fail(Cause::INVALID, path.string() + " is not a whole trace of nadcast's");
}

std::vector<std::string> omissions_of(const Trace& trace) {
  std::vector<std::string> omissions = trace.gaps;
  if (trace.dropped > 0)
    omissions.push_back(
        fmt::format("{} events were dropped, as the trace was full", trace.dropped));
  return omissions;
}

}  // namespace nadcast
