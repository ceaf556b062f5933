#include "filemanager/admission/ring_orders.hpp"

#include "actors/calls.hpp"

namespace nadcast {
namespace {

// Added to the time that news must be ahead of a stream, for clocks and links that differ.
constexpr Duration kSpareLead = 250ms;
constexpr Duration kDropRingsEvery = 30s;
// For disks that have been away.
constexpr uint64_t kSpareItemsKept = 1024;

// Whether `after` only has its follower stop reading, which frees time and is in no hurry.
bool only_ends_catchup(const StreamPlan& before, const StreamPlan& after) {
  return before.books_reads && !after.books_reads && before.destinations == after.destinations &&
         before.shared == after.shared && before.schedule.progress() == after.schedule.progress() &&
         before.booking_on(0).lag == after.booking_on(0).lag;
}

}  // namespace

void RingOrders::open() {
  log_.epoch = epoch_;
  turn_ = turns_.at(clock_.now());
  has_news_ = true;
}

std::vector<size_t> RingOrders::reserve(TransactionId id,
                                        std::shared_ptr<const Proposal> proposal) {
  Offer offer{id, proposal->use_contingency};
  for (const Change& change : proposal->changes) {
    if (!rings_.contains(change.after.title)) publish_ring(change.after.title);
    offer.parts.push_back(part_for(change.after));
  }
  std::vector<size_t> owners = disks_asked(offer);
  offer.asks_all = owners.empty();
  for (const size_t disk : owners) disks_[disk].is_to_be_told = true;
  log_.open.push_back(std::move(offer));
  has_news_ = true;
  has_victim_ |= proposal->has_victim;
  return owners;
}

void RingOrders::ask_all(TransactionId id, const std::vector<size_t>& silent) {
  for (const size_t disk : silent) circle_.suspect(disk);
  Offer& offer = *std::ranges::find(log_.open, id, &Offer::id);
  offer.asks_all = true;
  tell_those_asked(offer);
}

void RingOrders::settle(TransactionId id, const Proposal& proposal) {
  const auto offer = std::ranges::find(log_.open, id, &Offer::id);
  // Other disks let go of it when the news reaches them.
  offer->asks_all = false;
  tell_those_asked(*offer);
  log_.open.erase(offer);
  has_victim_ |= proposal.has_victim;
}

Offer::Part RingOrders::part_for(const StreamPlan& plan) {
  Offer::Part part{plan, std::max(plan.schedule.first_round, clock_.round() + 1), plan.ring_size};
  const int64_t unit = plan.schedule.unit_in(part.round);
  for (const Ledgers::Stop stop : ledgers_.stops_of(plan.title)) {
    const uint32_t ahead = modulo(stop.lowest_unit - unit, plan.ring_size);
    if (ahead < part.passed_over && circle_.is_trusted(stop.disk)) part.passed_over = ahead;
  }
  return part;
}

std::vector<size_t> RingOrders::disks_asked(const Offer& offer) {
  std::vector<size_t> asked;
  for (const Offer::Part& part : offer.parts) {
    for (const Ledgers::Stop stop : ledgers_.stops_of(part.plan.title)) {
      if (offer.asks_all ? roster_.is_up(stop.disk)
                         : part.is_owned_by(stop.lowest_unit) && circle_.is_trusted(stop.disk))
        asked.push_back(stop.disk);
    }
  }
  std::ranges::sort(asked);
  asked.erase(std::ranges::unique(asked).begin(), asked.end());
  return asked;
}

void RingOrders::tell_those_asked(const Offer& offer) {
  for (const size_t disk : disks_asked(offer)) disks_[disk].is_to_be_told = true;
  has_news_ = true;
}

bool RingOrders::on_report(size_t index, wire::DiskReport::Reader report) {
  if (log_.epoch == 0) return false;
  follow_turns();
  Disk& disk = disks_[index];
  const wire::RingReport::Reader ring = report.getRing();
  if (ring.getEpoch() != epoch_ || !log_.can_continue_from(ring.getNextItem())) {
    // The heartbeat may have crossed it.
    disk.needs_whole |= ports_.now() - disk.whole_sent > kLongestRoundTrip / 2;
    return disk.needs_whole;
  }
  const bool is_in_trouble =
      ring.getMissesHandOver() || ring.getIsBehind() || ring.getNextItem() < disk.surely;
  if (!is_in_trouble || ring.getEdition() >= log_.edition) return false;
  disk.sent = disk.surely = ring.getNextItem();
  return disk.is_to_be_told = true;
}

void RingOrders::on_ring_changed(TitleId title, const std::vector<Ledgers::Stop>& before) {
  if (!rings_.contains(title)) return;
  publish_ring(title);
  for (const auto& [id, plan] : told()) {
    if (plan.title == title) add(plan);
  }
  for (const size_t disk : changed_disks(before, ledgers_.stops_of(title)))
    disks_[disk].is_to_be_told = true;
}

void RingOrders::add(NewsItem item) {
  log_.add(std::move(item));
  has_news_ = true;
}

void RingOrders::publish_ring(TitleId title) {
  TitleRing ring{title};
  Unit next = 0;
  for (const Ledgers::Stop stop : ledgers_.stops_of(title)) {
    for (; next < stop.lowest_unit; ++next) ring.append(0);
    ring.append(circle_.number_of(stop.disk));
    ++next;
  }
  add(rings_[title] = std::move(ring));
}

void RingOrders::drop_unwatched_rings() {
  if (ports_.now() < next_drop_) return;
  next_drop_ = ports_.now() + kDropRingsEvery;
  std::set<TitleId> watched;
  for (const auto& [id, plan] : told()) watched.insert(plan.title);
  for (const Offer& offer : log_.open) {
    for (const Offer::Part& part : offer.parts) watched.insert(part.plan.title);
  }
  std::erase_if(rings_, [&](const auto& entry) {
    if (!watched.contains(entry.first)) add(entry.first);
    return !watched.contains(entry.first);
  });
}

void RingOrders::flush() {
  follow_turns();
  take_changes([this](const auto* before, const auto* after) { on_change(before, after); });
  drop_unwatched_rings();
  if (std::exchange(has_news_, false)) {
    ++log_.edition;
    choose_whom_to_tell();
  }
  std::optional<Message> whole;
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (disks_[i].is_to_be_told || disks_[i].needs_whole) tell(i, whole);
  }
  has_victim_ = false;
}

void RingOrders::on_change(const StreamPlan* before, const StreamPlan* after) {
  if (after && !rings_.contains(after->title)) publish_ring(after->title);
  after ? add(*after) : add(before->id());
  if (before && after && only_ends_catchup(*before, *after)) return;
  const Round now = clock_.round();
  if (before) note_needs(*before, now + 1, 0);
  if (after) note_needs(*after, std::max(now, after->schedule.first_round), 0);
  // A disk has to know of an interval by the time that the leader passes.
  if (after && after->interval) note_needs(*after, now, after->interval->lag);
}

// Each disk needs the plan so many rounds before its unit is due, from the round `from` on.
void RingOrders::note_needs(const StreamPlan& plan, Round from, uint32_t rounds_early) {
  const Schedule& schedule = plan.schedule;
  const int64_t first =
      std::max<int64_t>(schedule.unit_in(from + rounds_early), schedule.first_unit);
  for (const Ledgers::Stop stop : ledgers_.stops_of(plan.title)) {
    const int64_t unit = first + modulo(stop.lowest_unit - first, plan.ring_size);
    if (unit >= plan.end_unit) continue;
    Round& need = disks_[stop.disk].needs_news_in;
    need = std::min(need, schedule.round_of(static_cast<Unit>(unit)) - rounds_early);
  }
}

// News moves on by one disk a turn. We walk round the circle, and tell each disk that would
// otherwise get it without the time to make up for a lost hand-over. Nothing is left for later, so
// the news gets round in time even if this file manager ends now.
void RingOrders::choose_whom_to_tell() {
  const Duration lead = 2 * turns_.length + round_trip() + kSpareLead;
  const std::vector<size_t>& order = circle_.order();
  const auto urgency = [&](size_t disk) {
    return std::pair(!disks_[disk].is_to_be_told, disks_[disk].needs_news_in);
  };
  const auto first =
      static_cast<size_t>(std::ranges::min_element(order, {}, urgency) - order.begin());
  int64_t arrives_in = 0;  // A turn.
  for (size_t i = 0; i < order.size(); ++i) {
    Disk& disk = disks_[order[(first + i) % order.size()]];
    const Round need = std::exchange(disk.needs_news_in, kNever);
    const Time arrival = clock_.to_local(turns_.start_of(++arrives_in));
    disk.is_to_be_told |= i == 0 || (need != kNever && arrival + lead > clock_.start_of(need));
    if (disk.is_to_be_told) arrives_in = turn_;
  }
  // These have yet to get a seat.
  for (size_t i = 0; i < disks_.size(); ++i) {
    if (std::exchange(disks_[i].needs_news_in, kNever) != kNever && roster_.is_up(i))
      disks_[i].is_to_be_told = true;
  }
}

void RingOrders::follow_turns() {
  const int64_t now = turns_.at(clock_.now());
  if (now <= turn_) return;
  for (turn_ = std::max(turn_, now - std::ssize(disks_) - 3); turn_ < now; ++turn_)
    follow_one_turn();
  uint64_t oldest = log_.end();
  for (const size_t disk : circle_.order()) oldest = std::min(oldest, disks_[disk].surely);
  log_.drop_before(oldest - std::min(oldest, kSpareItemsKept));
}

void RingOrders::follow_one_turn() {
  const std::vector<size_t>& order = circle_.order();
  if (order.empty()) return;
  uint64_t coming = disks_[order.back()].carried;
  for (const size_t index : order) {
    Disk& disk = disks_[index];
    disk.surely = std::max(disk.surely, disk.carried);
    coming = std::exchange(disk.carried, std::max({disk.carried, coming, disk.aged}));
    disk.aged = disk.sent;
  }
}

// The whole schedule is the same for all but for the disk's number, so it is encoded once.
void RingOrders::tell(size_t index, std::optional<Message>& whole) {
  Disk& disk = disks_[index];
  const uint64_t from = std::max(std::exchange(disk.sent, log_.end()), disk.surely);
  disk.is_to_be_told = false;
  if (!std::exchange(disk.needs_whole, false) && log_.can_continue_from(from)) {
    Message message;
    log_.write_from(from, message->initNews());
    return void(send(index, message, has_victim_));
  }
  if (!whole) {
    std::deque<NewsItem> schedule;
    for (const auto& [title, ring] : rings_) schedule.emplace_back(ring);
    for (const auto& [id, plan] : told()) schedule.emplace_back(plan);
    log_.write_whole(schedule, whole.emplace()->initNews());
  }
  (*whole)->getNews().setDiskNumber(circle_.number_of(index));
  disk.whole_sent = ports_.now();
  send(index, *whole, /*has_victim=*/false);
}

}  // namespace nadcast
