#include "filemanager/status.hpp"

#include <fmt/format.h>

namespace nadcast {

std::string problem_of(const ManagerSettings& settings, const Roster& roster, Survey& survey,
                       bool is_open) {
  const size_t disks = roster.disks().size();
  const size_t down = disks - roster.disks_up().size();
  if (!is_open) {
    const std::vector<std::string> blank = roster.blank_disks();
    const bool blames_blank =
        !blank.empty() && disks - roster.silent_disks().size() >= roster.majority();
    // Those that are silent show as down, but these would seem to be up.
    std::vector<std::string> slow = roster.disks();
    std::erase_if(slow, [&](const std::string& disk) {
      return !roster.is_alive(disk) || roster.members().at(disk).joined();
    });
    const bool blames_slow =
        !slow.empty() && blank.empty() && disks - roster.silent_disks().size() >= roster.majority();
    return fmt::format(
        "the file manager is starting, and needs {} of the {} disks{}{}", roster.majority(), disks,
        blames_slow
            ? fmt::format("; these have yet to list what they hold: {}", fmt::join(slow, ", "))
            : "",
        blames_blank
            ? fmt::format("; these are empty, so it needs more: {}", fmt::join(blank, ", "))
            : "");
  }
  if (down > settings.parity_shards && (disks - down < roster.majority() || !survey.can_serve()))
    return fmt::format("{} of the {} disks are down", down, disks);
  return roster.network_nodes_up().empty() ? "no network node is up" : "";
}

void write_actors(wire::Status::Builder status, const Ports& own, const Roster& roster,
                  Survey& survey, bool is_open) {
  auto actors = status.initActors(count_of(roster.members()) + 1);
  const auto describe = [&](unsigned i, const std::string& name, bool up, uint32_t process_id) {
    actors[i].setName(name);
    actors[i].setUp(up);
    actors[i].setProcessId(process_id);
  };
  describe(0, own.name(), true, own.process_id());
  const std::map<std::string, uint32_t>& titles = survey.titles_by_disk();
  unsigned i = 0;
  for (const auto& [name, member] : roster.members()) {
    describe(++i, name, is_open ? roster.is_up(name) : roster.is_alive(name), member.process_id);
    status.setScannedBytes(status.getScannedBytes() + member.scanned_bytes);
    status.setScanReadBytes(status.getScanReadBytes() + member.scan_read_bytes);
    actors[i].setLoad(member.other_load);
    if (member.report) actors[i].setDisk(**member.report);
    if (const auto held = titles.find(name); held != titles.end())
      actors[i].setTitles(held->second);
  }
}

}  // namespace nadcast
