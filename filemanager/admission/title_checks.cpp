#include "filemanager/admission/title_checks.hpp"

#include <fmt/format.h>

namespace nadcast {

Result<> check_disks(const Title& title, const Roster& roster, Ledgers& ledgers) {
  if (!ledgers.is_readable_from(title.id, [&](size_t disk) { return roster.is_up(disk); })) {
    std::vector<std::string> down;
    for (const RingMember& member : title.layout.ring()) {
      if (!roster.is_up(member.disk)) down.push_back(member.disk);
    }
    return fail(Cause::UNAVAILABLE,
                fmt::format("the title can spare {} of its disks, but these are down: {}",
                            title.layout.parity_shards(), fmt::join(down, ", ")));
  }
  return {};
}

bool is_surely_readable(const Title& title, const Roster& roster, Ledgers& ledgers) {
  const auto is_sound = [&](size_t disk) {
    if (!roster.is_up(disk)) return false;
    const wire::DiskReport::Reader report = **roster.disk(disk).report;
    for (const auto damage : report.getDamage()) {
      if (damage.getTitle() == raw(title.id)) return false;
    }
    return report.getDamagedTitles() <= report.getDamage().size();
  };
  return ledgers.is_readable_from(title.id, is_sound);
}

Result<> check_playable(const Title& title, Unit first_unit, Duration round, Ledgers& ledgers) {
  if (title.is_file()) return fail(Cause::CONFLICT, "a file cannot be streamed");
  if (first_unit >= (title.is_live() ? kMaxUnits : title.record->getUnits()))
    return fail(Cause::INVALID, "the title ends before that");
  if (const Duration unit(title.record->getUnitUs()); unit != round) {
    return fail(Cause::CONFLICT,
                fmt::format("the title was stored with round_ms {}, and streams only with that",
                            unit / 1ms));
  }
  if (title.record->getBurstUnits() > kLongestBurst)
    return fail(Cause::CONFLICT,
                "the title plays faster than a unit a round; put it with a larger unit_kb");
  if (ledgers.outlook(title, {}).capacity == 0)
    return fail(Cause::CONFLICT, "the title's peak bit rate is more than its disks can carry");
  return {};
}

}  // namespace nadcast
