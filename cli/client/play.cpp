// nadcast play: reads a title straight from the disks, for any player of this machine.
#include <fmt/core.h>

#include "cli/client/direct_reader.hpp"
#include "cli/commands.hpp"
#include "cli/stop_signals.hpp"
#include "cli/terminal.hpp"

namespace nadcast {

void play(const std::string& gateway, const std::string& name, const std::string& id,
          uint16_t port) {
  const Api api(gateway);
  if (name.empty()) throw WrongCall("the name is empty");
  if (api.find_title(name, id).is_file)
    throw std::runtime_error(fmt::format(R"("{}" is a file; fetch it with get --direct)", name));
  const StopSignals stop;
  const DirectReader reader(api, name, id, port);
  const std::string url = reader.api().watch_url(name, ".m3u8");
  // So that a cluster that cannot be reached from here fails the command, and not the player.
  reader.api().call({.url = url});
  fmt::print("{}\n", url);
  std::fflush(stdout);
  tell("open that in a player; Ctrl-C ends it");
  if (!stop.wait_for(reader.lasts()))
    throw std::runtime_error("the capability has expired; run play again");
}

}  // namespace nadcast
