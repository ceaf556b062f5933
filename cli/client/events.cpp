// nadcast events.
#include <thread>

#include "cli/client/api.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "config/json_input.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

constexpr Duration kPollPeriod = 250ms;

Json events_after(const Api& api, const std::string& id) {
  Json events = Json::parse(
      api.call({.url = api.url("/api/events?after=" + percent_encode(id))}).body, nullptr, false);
  if (!events.is_array() || !std::ranges::all_of(events, &Json::is_object))
    throw std::runtime_error("the reply is not a nadcast gateway's");
  return events;
}

void print_event(const Json& event, bool json) {
  if (json) return fmt::print("{}\n", shown(event));
  const std::string cluster = event.value("cluster", "");
  print_table({{fmt::format("{}  {:<7}  {:<7}  {}{}{}", event.value("time", ""),
                            event.value("level", ""), event.value("kind", ""), cluster,
                            cluster.empty() ? "" : ": ", event.value("text", ""))}});
}

}  // namespace

// While it follows, JSON comes an object to a line, and a gateway that is away is waited for.
void show_events(const std::string& gateway, bool follows, bool json) {
  const Api api(gateway);
  Json events = events_after(api, "");
  if (json && !follows) return fmt::print("{}\n", events.dump(2));
  std::string last;
  for (bool is_away = false;; std::this_thread::sleep_for(kPollPeriod)) {
    for (const Json& event : std::exchange(events, Json::array())) {
      print_event(event, json);
      last = event.value("id", "");
    }
    if (std::fflush(stdout) != 0 || !follows) return;
    try {
      events = events_after(api, last);
      is_away = false;
    } catch (const std::runtime_error&) {
      if (!std::exchange(is_away, true)) tell("the gateway does not answer; waiting for it");
    }
  }
}

}  // namespace nadcast
