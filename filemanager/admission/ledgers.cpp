#include "filemanager/admission/ledgers.hpp"

namespace nadcast {
namespace {

// Until a disk has told its speed.
constexpr DeviceSpeed kInstant{0us, UINT64_MAX};

}  // namespace

Ledgers::Ledgers(const ManagerSettings& settings, const Roster& roster, const Catalog& catalog)
    : settings_(settings), roster_(roster), catalog_(catalog) {
  add_disks();
}

std::vector<TitleId> Ledgers::add_disks() {
  std::vector<TitleId> incomplete;
  if (disks_.size() == roster_.indexes()) return incomplete;
  while (disks_.size() < roster_.indexes()) {
    const uint32_t on_link = std::max(roster_.disk(disks_.size()).disks_on_link, 1U);
    disks_.push_back({kInstant, on_link, Ledger(settings_, kInstant, on_link)});
  }
  for (auto& [title, ring] : rings_) {
    ring.lowest_unit_by_disk.resize(disks_.size());
    if (ring.stops.size() < ring.title->layout.size()) incomplete.push_back(title);
  }
  std::ranges::sort(incomplete);
  return incomplete;
}

bool Ledgers::has_other_ring(const Title& title) const {
  const auto known = rings_.find(title.id);
  return known != rings_.end() && known->second.title->layout.ring() != title.layout.ring();
}

bool Ledgers::has_room_on(size_t disk, Unit lowest_unit, std::span<const StreamPlan* const> plans) {
  std::vector<Rebooking> asked;
  for (const StreamPlan* plan : plans)
    asked.push_back({std::nullopt, plan->booking_on(lowest_unit)});
  return disks_[disk].ledger.fits(asked, /*use_contingency=*/true);
}

bool Ledgers::seems_to_fit(const StreamPlan& plan, bool use_contingency) {
  return std::ranges::all_of(stops_of(plan.title), [&](Stop stop) {
    return disks_[stop.disk].ledger.fits(plan.booking_on(stop.lowest_unit), use_contingency) ||
           !roster_.is_up(stop.disk);
  });
}

bool Ledgers::seems_to_fit(std::span<const Change> changes, bool use_contingency) {
  std::vector<Rebooking> asked;
  for (size_t disk = 0; disk < disks_.size(); ++disk) {
    asked.clear();
    for (const Change& change : changes) {
      if (const auto lowest_unit = ring_of(change.after.title).lowest_unit_by_disk[disk])
        asked.push_back(change.on(*lowest_unit));
    }
    if (!disks_[disk].ledger.fits(asked, use_contingency) && roster_.is_up(disk)) return false;
  }
  return true;
}

Outlook Ledgers::outlook(const Title& title, const Schedule& schedule) {
  const Ring& ring = ring_of(title.id);
  const auto on = [&](Stop stop) {
    const Slot slot = schedule.slot_on(stop.lowest_unit, title.layout.size());
    // Of a stream that skips laps, the first.
    const Pace first_lap{1, slot.period, schedule.first_round};
    return disks_[stop.disk].ledger.outlook(
        {.slot = slot,
         .unit_bytes = ring.unit_bytes,
         .headroom = ring.headroom,
         .laps = title.laps() < kLapsPerCycle ? first_lap.laps_at(slot.phase) : Laps{0}});
  };
  Outlook least = on(ring.slowest);
  // Without spares the disks of a ring all have the same streams, and the slowest speaks for them.
  if (settings_.spares_among(disks_.size()) == 0) return least;
  for (const Stop stop : ring.stops) {
    if (const Outlook here = on(stop); here.room < least.room) least = here;
  }
  return least;
}

bool Ledgers::could_ever_carry(const Title& title, const Demand& demand) {
  const Ring& ring = ring_of(title.id);
  const Booking booking{.unit_bytes = demand.all_bytes(),
                        .headroom = demand.writes ? 0 : ring.headroom,
                        .demand = demand};
  return disks_[ring.slowest.disk].ledger.outlook(booking).capacity > 0;
}

double Ledgers::booked_share() const {
  double sum = 0;
  for (const Disk& disk : disks_) sum += disk.ledger.booked_share();
  return sum;
}

bool Ledgers::has_time_for(const StreamPlan& running) {
  const auto [disk, lowest_unit] = ring_of(running.title).slowest;
  const Booking reads{.slot = running.booking_on(lowest_unit).slot,
                      .unit_bytes = running.peak_unit_bytes,
                      .headroom = running.headroom,
                      .keeps_headroom = false};
  return running.books_reads || disks_[disk].ledger.fits(reads, /*use_contingency=*/false);
}

void Ledgers::book(const StreamPlan& plan) {
  for (const Stop stop : stops_of(plan.title))
    disks_[stop.disk].ledger.book(plan.booking_on(stop.lowest_unit));
}

void Ledgers::release(const StreamPlan& plan) {
  for (const Stop stop : stops_of(plan.title))
    disks_[stop.disk].ledger.release(plan.booking_on(stop.lowest_unit));
}

void Ledgers::hold(std::span<const Change> changes) {
  for (const Change& change : changes) {
    for (const Stop stop : stops_of(change.after.title))
      disks_[stop.disk].ledger.book(change.on(stop.lowest_unit).gain());
  }
}

void Ledgers::let_go(std::span<const Change> changes) {
  for (const Change& change : changes) {
    for (const Stop stop : stops_of(change.after.title))
      disks_[stop.disk].ledger.release(change.on(stop.lowest_unit).gain());
  }
}

bool Ledgers::on_joined(size_t disk) {
  const DeviceSpeed speed = roster_.speed_of(disk);
  const uint32_t on_link = roster_.disk(disk).disks_on_link;
  if (disks_[disk].speed == speed && disks_[disk].disks_on_link == on_link) return false;
  disks_[disk].speed = speed;
  disks_[disk].disks_on_link = on_link;
  for (Disk& each : disks_) each.ledger = Ledger(settings_, each.speed, each.disks_on_link);
  for (auto& [title, ring] : rings_) find_slowest(ring);
  return true;
}

const Ledgers::Ring& Ledgers::ring_of(TitleId id) {
  const auto [entry, is_new] = rings_.try_emplace(id);
  Ring& ring = entry->second;
  if (!is_new) return ring;
  const TitleRef title = catalog_.find(id);
  const Layout& layout = title->layout;
  ring.lowest_unit_by_disk.resize(disks_.size());
  ring.title = title;
  ring.unit_bytes = title->record->getPeakUnitBytes();
  ring.headroom = settings_.headroom ? layout.headroom() : 0;
  for (uint32_t position = 0; position < layout.size(); ++position) {
    const std::optional<size_t> disk = roster_.index_of(layout.ring()[position].disk);
    if (!disk) continue;
    ring.stops.push_back({*disk, layout.lowest_unit_at(position)});
    ring.lowest_unit_by_disk[*disk] = layout.lowest_unit_at(position);
  }
  std::ranges::sort(ring.stops, {}, &Stop::lowest_unit);
  find_slowest(ring);
  return ring;
}

bool Ledgers::is_readable_from(TitleId title, const std::function<bool(size_t disk)>& test) {
  const Layout& layout = ring_of(title).title->layout;
  Ring& ring = rings_.at(title);
  const auto passes = [&](Stop stop) { return test(stop.disk); };
  if (std::ranges::count_if(ring.stops, passes) + layout.parity_shards() >= layout.size())
    return true;

  std::vector<uint32_t> lost;
  for (uint32_t position = 0; position < layout.size(); ++position) {
    const std::optional<size_t> disk = roster_.index_of(layout.ring()[position].disk);
    if (!disk || !test(*disk)) lost.push_back(position);
  }
  // A recording grows, and its new stripes may lie on any of the disks.
  if (ring.title->is_live()) return catalog_.find(title)->is_readable_without(lost);
  if (lost != ring.last_lost) ring.was_readable = ring.title->is_readable_without(lost);
  ring.last_lost = std::move(lost);
  return ring.was_readable;
}

void Ledgers::find_slowest(Ring& ring) const {
  if (ring.stops.empty()) return;
  // Among equals always the same disk, whose ledger is then the one that stays in the CPU's cache.
  ring.slowest = std::ranges::max(ring.stops, {}, [&](Stop stop) {
    return std::pair(disks_[stop.disk].speed.time_to_read(ring.unit_bytes), stop.disk);
  });
}

}  // namespace nadcast
