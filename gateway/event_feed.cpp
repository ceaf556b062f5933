#include "gateway/event_feed.hpp"

#include <fmt/chrono.h>

#include "http/json_output.hpp"
#include "http/responses.hpp"

namespace nadcast {

EventFeed::EventFeed(Ports& ports, const GatewaySettings& settings, Calls& calls,
                     const Clusters& clusters)
    : ports_(ports), settings_(settings), calls_(calls), clusters_(clusters) {
  timer_.after(settings_.heartbeat(), [this] { poll(); });
}

void EventFeed::note(ClusterEvent event, const std::string& cluster) {
  ports_.log(event.text, event.is_warning ? LogLevel::kWarning : LogLevel::kInfo);
  add(std::move(event), cluster, 0us);
}

// An id is the gateway's incarnation and a number, so that one from before a restart skips nothing.
void EventFeed::serve(const Exchange& exchange, const Target& target) {
  const std::string prefix = fmt::format("{:08x}-", incarnation_ >> 32);
  const std::string after = target.parameter("after");
  const uint64_t seen = after.starts_with(prefix)
                            ? parse_number<uint64_t>(after.substr(prefix.size())).value_or(0)
                            : 0;
  Json list = Json::array();
  uint64_t number = count_ - entries_.size();
  for (const auto& [event, cluster, at, unix_time] : entries_) {
    if (++number <= seen) continue;
    list.push_back(
        {{"id", prefix + std::to_string(number)},
         {"time", fmt::format("{:%FT%TZ}", fmt::gmtime(unix_time.time_since_epoch().count()))},
         {"age_s", seconds(ports_.now() - at)},
         {"level", event.is_warning ? "warning" : "info"},
         {"kind", event.kind},
         {"cluster", cluster},
         {"subject", event.subject},
         {"text", event.text}});
  }
  respond_json(exchange, 200, text_of(list));
}

void EventFeed::poll() {
  for (const Cluster* cluster : clusters_.all()) {
    Source& source = sources_.try_emplace(cluster->name, *cluster).first->second;
    if (!std::exchange(source.is_being_asked, true)) ask(source);
  }
  timer_.after(2 * settings_.heartbeat(), [this] { poll(); });
}

void EventFeed::ask(Source& source) {
  const auto build = [&source](Message& message) {
    message->initGetEvents().setManager(source.manager);
    message->getGetEvents().setAfter(source.last);
  };
  const Duration patience = std::max(settings_.down_after() / 2, kLongestRoundTrip);
  calls_.call(source.cluster.membership, patience, build, [=, this, &source](const auto& answer) {
    if (answer) return take(source, answer->getEvents());
    // A file manager of an earlier release ignores that call, and answers this one.
    calls_.call(
        source.cluster.membership, kLongestRoundTrip,
        [](Message& message) { message->setGetSummary(); },
        [this, &source](const auto& summary) { set_silent(source, !summary); });
  });
}

void EventFeed::take(Source& source, wire::Events::Reader events) {
  set_silent(source, false);
  if (std::exchange(source.manager, events.getManager()) != events.getManager()) source.last = 0;
  for (const auto event : events.getList()) {
    if (event.getNumber() <= source.last) continue;
    source.last = event.getNumber();
    add({event.getKind(), event.getSubject(), event.getText(), event.getIsWarning()},
        source.cluster.name, Duration(std::min<uint64_t>(event.getAgeUs(), INT64_MAX / 4)));
  }
}

void EventFeed::set_silent(Source& source, bool is_silent) {
  source.is_being_asked = false;
  if (std::exchange(source.is_silent, is_silent) == is_silent) return;
  // After a failover it is not the silent one that answers.
  const std::string& manager = source.cluster.manager();
  if (std::exchange(source.last_named, manager) != manager && !is_silent) return;
  note({is_silent ? "down" : "up", manager,
        manager + (is_silent ? " does not answer" : " answers again"), is_silent},
       source.cluster.name);
}

void EventFeed::add(ClusterEvent event, const std::string& cluster, Duration age) {
  if (entries_.size() == Journal::kMostKept) entries_.pop_front();
  entries_.push_back({std::move(event), cluster, ports_.now() - age,
                      ports_.unix_time() - std::chrono::round<std::chrono::seconds>(age)});
  ++count_;
}

}  // namespace nadcast
