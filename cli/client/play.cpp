// nadcast play: reads a title straight from the disks, for any player of this machine.
#include <fmt/core.h>

#include "cli/client/direct_reader.hpp"
#include "cli/commands.hpp"
#include "cli/stop_signals.hpp"
#include "cli/terminal.hpp"
#include "config/authority.hpp"
#include "http/play_path.hpp"

namespace nadcast {
namespace {

constexpr Duration kLookEvery = 1s;
constexpr Duration kRenewBefore = 10min;

// Nothing while the cluster is away.
std::optional<Invitation> ask_again(const Api& gateway, const Invitation& old) try {
  return DirectReader::ask_for_invitation(gateway, old.name, title_part(old.origin));
} catch (const std::runtime_error&) {
  return std::nullopt;
}

// A player's URLs say all there is to know, so it plays on from a new reader at the same port.
void keep_invited(const Api& gateway, std::optional<DirectReader>& reader,
                  const StopSignals& stop) {
  const auto port = static_cast<uint16_t>(std::stoul(Authority::parse(reader->api().url("")).port));
  Time expires = EventLoop::now() + reader->invitation().lasts;
  for (bool is_in_doubt = false; !stop.wait_for(kLookEvery);) {
    const bool is_due = EventLoop::now() > expires - kRenewBefore;
    is_in_doubt |= reader->take_trouble();
    if (!is_due && !is_in_doubt) continue;
    std::optional<Invitation> fresh = ask_again(gateway, reader->invitation());
    if (!fresh && EventLoop::now() > expires)
      throw std::runtime_error("the capability has expired, and the gateway gives no other");
    is_in_doubt = !fresh;
    if (!fresh || (!is_due && fresh->managers == reader->invitation().managers)) continue;
    expires = EventLoop::now() + fresh->lasts;
    reader.emplace(std::move(*fresh), port);
  }
}

}  // namespace

void play(const std::string& gateway, const std::string& name, const std::string& id,
          uint16_t port) {
  const Api api(gateway);
  if (name.empty()) throw WrongCall("the name is empty");
  if (api.find_title(name, id).is_file)
    throw std::runtime_error(fmt::format(R"("{}" is a file; fetch it with get --direct)", name));
  const StopSignals stop;
  std::optional<DirectReader> reader(std::in_place, DirectReader::ask_for_invitation(api, name, id),
                                     port);
  const std::string url = reader->api().watch_url(name, ".m3u8");
  // So that a cluster that cannot be reached from here fails the command, and not the player.
  reader->api().call({.url = url});
  fmt::print("{}\n", url);
  std::fflush(stdout);
  tell("open that in a player; Ctrl-C ends it");
  keep_invited(api, reader, stop);
}

}  // namespace nadcast
