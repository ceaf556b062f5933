#include "filemanager/catalog.hpp"

#include <fmt/core.h>

#include <ranges>

namespace nadcast {
namespace {

constexpr size_t kEntriesPerMessage = 256;
constexpr Duration kResendAfter = 1s;
constexpr Duration kWaiterLife = 2s;  // A caller that still waits repeats its call sooner.

template <class Ids>
std::vector<TitleId> batch_of(const Ids& ids) {
  std::vector<TitleId> batch;
  std::ranges::copy(ids | std::views::take(kEntriesPerMessage), std::back_inserter(batch));
  return batch;
}

// Of an inventory or an acknowledgement.
template <class Reader>
std::map<TitleId, uint32_t> revisions_in(Reader message) {
  // Outside the loop, as each getter counts its whole list against the message's traversal limit.
  const auto titles = message.getTitles();
  const auto revisions = message.getRevisions();
  std::map<TitleId, uint32_t> by_title;
  for (unsigned i = 0; i < titles.size(); ++i)
    by_title[TitleId{titles[i]}] = i < revisions.size() ? revisions[i] : 0;
  return by_title;
}

std::set<TitleId> ids_in(capnp::List<uint64_t>::Reader list) {
  std::set<TitleId> ids;
  for (const uint64_t id : list) ids.insert(TitleId{id});
  return ids;
}

}  // namespace

Catalog::Catalog(Ports& ports, const Roster& roster, const uint64_t& epoch,
                 std::function<void(TitleId)> on_removed,
                 std::function<void(const Title&)> on_revised)
    : ports_(ports),
      roster_(roster),
      epoch_(epoch),
      on_removed_(std::move(on_removed)),
      on_revised_(std::move(on_revised)),
      send_timer_(ports.clock()) {}

void Catalog::on_inventory(const std::string& disk, wire::Inventory::Reader inventory) {
  const std::map<TitleId, uint32_t> titles = revisions_in(inventory);
  const std::set<TitleId> tombstones = ids_in(inventory.getTombstones());
  for (const TitleId id : tombstones) remove(id);

  DiskCopy& on_disk = disk_copies_[disk] = {};
  std::ranges::set_difference(tombstones_, tombstones,
                              std::inserter(on_disk.lacks, on_disk.lacks.end()));
  for (const auto& [id, title] : by_id_) {
    const auto held = titles.find(id);
    if (held == titles.end() || held->second < title->record->getRevision())
      on_disk.lacks.insert(id);
  }
  for (const auto& [id, revision] : titles) {
    if ((!find(id) || revision > revision_of(id)) && !is_removed(id))
      on_disk.to_fetch[id] = revision;
  }
  tick();
}

void Catalog::on_entries(capnp::List<wire::CatalogEntry>::Reader entries) {
  for (const auto entry : entries) {
    if (const Result<TitleRef> title = Title::from(entry.getTitle())) {
      add(*title);
      continue;
    }
    ports_.warn(fmt::format("the record of title {:016x} is unreadable", entry.getId()));
    for (auto& [disk, on_disk] : disk_copies_) on_disk.to_fetch.erase(TitleId{entry.getId()});
  }
  if (entries.size() > 0) fetch_sent_.reset();
  fetch_unknown();
}

void Catalog::on_stored(const std::string& disk, wire::EntriesStored::Reader stored) {
  const auto found = disk_copies_.find(disk);
  if (found == disk_copies_.end()) return;
  DiskCopy& on_disk = found->second;
  for (const uint64_t id : stored.getTombstones()) on_disk.lacks.erase(TitleId{id});
  for (const auto& [id, revision] : revisions_in(stored)) {
    if (!is_removed(id) && revision >= revision_of(id)) on_disk.lacks.erase(id);
  }
  on_disk.sent.reset();
  send_batch(disk, on_disk);
  answer_waiters();
}

void Catalog::tick() {
  send_changes();
  fetch_unknown();
  answer_waiters();
}

std::vector<std::string> Catalog::disks_read() const {
  std::vector<std::string> disks;
  for (const auto& [disk, on_disk] : disk_copies_) {
    if (roster_.is_up(disk) && on_disk.to_fetch.empty()) disks.push_back(disk);
  }
  return disks;
}

bool Catalog::is_current_on(const std::string& disk) const {
  const auto found = disk_copies_.find(disk);
  return found != disk_copies_.end() && found->second.lacks.empty();
}

TitleRef Catalog::find(TitleId id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second;
}

TitleRef Catalog::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

TitleRef Catalog::find_by_origin(TitleId origin) const {
  const auto found = copies_.find(origin);
  return found == copies_.end() ? nullptr : found->second.back();
}

TitleRef Catalog::find_copy_or_replica(TitleId id) const {
  if (TitleRef copy = find(id)) return copy;
  TitleRef current = find_by_origin(id);
  return current && current->is_replica() ? current : nullptr;
}

Catalog::Share Catalog::share_of(const std::string& disk) const {
  const auto found = shares_.find(disk);
  return found == shares_.end() ? Share() : found->second;
}

bool Catalog::has_use_for(const std::string& disk) const {
  return share_of(disk).titles > 0 || std::ranges::any_of(with_guests_, [&](TitleId id) {
           return std::ranges::count(texts_in(find(id)->record->getLayout().getGuests()), disk) > 0;
         });
}

void Catalog::add(const TitleRef& title) {
  if (is_removed(title->id)) return;
  if (find(title->id)) return revise(title);
  if (const TitleRef rival = find(title->name); rival && rival->origin != title->origin) {
    const bool is_later = title->record->getSerial() >= rival->record->getSerial();
    remove(removal_of(is_later ? rival->origin : title->origin));
  }
  // All copies of a title have its name.
  const TitleRef sibling = find_by_origin(title->origin);
  if (is_removed(removal_of(title->origin)) || (sibling && sibling->name != title->name))
    return remove(title->id);
  by_id_[title->id] = title;
  count_shares(*title, +1);
  if (may_grow(*title->record)) recordings_.insert(title->id);
  copies_[title->origin].push_back(title);
  choose_current(title->origin, title->name);
  spread(title->id);
}

void Catalog::remove(TitleId id) {
  if (!tombstones_.insert(id).second) return;
  spread(id);
  if (const auto copies = copies_.find(removal_of(id)); copies != copies_.end()) {
    for (const TitleRef& copy : std::vector(copies->second)) remove(copy->id);
  }
  const auto entry = by_id_.extract(id);
  if (!entry) return;
  const TitleRef& title = entry.mapped();
  old_copies_.erase(id);
  recordings_.erase(id);
  std::erase(copies_.at(title->origin), title);
  count_shares(*title, -1);
  choose_current(title->origin, title->name);
  on_removed_(id);
}

void Catalog::revise(const TitleRef& title) {
  const TitleRef before = find(title->id);
  const bool is_the_same = title->name == before->name && title->origin == before->origin &&
                           title->is_replica() == before->is_replica() &&
                           title->layout.size() == before->layout.size();
  if (!is_the_same || title->record->getRevision() <= before->record->getRevision()) return;
  count_shares(*before, -1);
  count_shares(*title, +1);
  by_id_[title->id] = title;
  std::ranges::replace(copies_.at(title->origin), before, title);
  by_name_[title->name] = copies_.at(title->origin).back();
  recordings_.erase(title->id);
  if (may_grow(*title->record)) recordings_.insert(title->id);
  if (title->is_live() != before->is_live() || title->layout.ring() != before->layout.ring())
    ++version_;
  spread(title->id);
  on_revised_(*title);
}

uint32_t Catalog::revision_of(TitleId id) const {
  const TitleRef title = find(id);
  return title ? title->record->getRevision() : 0;
}

void Catalog::choose_current(TitleId origin, const std::string& name) {
  ++version_;
  if (const TitleRef before = find(name); before && before->is_replica()) --replica_count_;
  std::vector<TitleRef>& copies = copies_.at(origin);
  if (copies.empty()) {
    copies_.erase(origin);
    by_name_.erase(name);
    return;
  }
  std::ranges::sort(copies, {}, [](const TitleRef& copy) {
    return std::pair(copy->record->getCopySerial(), copy->id);
  });
  for (const TitleRef& copy : copies) old_copies_.insert(copy->id);
  old_copies_.erase(copies.back()->id);
  assert(!is_removed(copies.back()->id));
  by_name_[name] = copies.back();
  if (copies.back()->is_replica()) ++replica_count_;
}

void Catalog::count_shares(const Title& title, int sign) {
  if (title.record->getLayout().getGuests().size() > 0)
    sign > 0 ? void(with_guests_.insert(title.id)) : void(with_guests_.erase(title.id));
  for (const RingMember& member : title.layout.ring()) {
    Share& share = shares_[member.disk];
    share.bytes += sign * title.bytes_per_disk();
    share.titles += sign;
  }
}

void Catalog::answer_when_durable(TitleId id, const Caller& caller) {
  waiters_[caller] = {id, is_removed(id), ports_.now() + kWaiterLife};
  answer_waiters();
}

void Catalog::spread(TitleId id) {
  for (auto& [disk, on_disk] : disk_copies_) {
    const auto held = on_disk.to_fetch.find(id);
    const bool has_record = held != on_disk.to_fetch.end() && !is_removed(id);
    if (has_record && held->second > revision_of(id)) continue;
    if (!has_record || held->second < revision_of(id)) on_disk.lacks.insert(id);
    on_disk.to_fetch.erase(id);
  }
  send_timer_.no_later_than(ports_.now(), [this] { send_changes(); });
}

void Catalog::send_changes() {
  for (auto& [disk, on_disk] : disk_copies_) send_batch(disk, on_disk);
}

void Catalog::send_batch(const std::string& disk, DiskCopy& on_disk) {
  const bool awaited = on_disk.sent && ports_.now() - *on_disk.sent < kResendAfter;
  if (on_disk.lacks.empty() || awaited || !roster_.is_up(disk)) return;
  on_disk.sent = ports_.now();

  const std::vector<TitleId> ids = batch_of(on_disk.lacks);
  Message message;
  auto request = message->initStoreEntries();
  request.setEpoch(epoch_);
  auto entries = request.initEntries(count_of(ids));
  for (unsigned i = 0; i < entries.size(); ++i) {
    entries[i].setId(raw(ids[i]));
    if (const TitleRef title = find(ids[i])) entries[i].setTitle(*title->record);
  }
  ports_.send(disk, message);
}

// From one disk at a time, as they mostly hold the same; and by turns, in case one cannot answer.
void Catalog::fetch_unknown() {
  if (fetch_sent_ && ports_.now() - *fetch_sent_ < kResendAfter) return;
  std::vector<std::string> holders;
  for (const auto& [disk, on_disk] : disk_copies_) {
    if (!on_disk.to_fetch.empty() && roster_.is_up(disk)) holders.push_back(disk);
  }
  if (holders.empty()) return;
  const std::string& disk = holders[fetches_++ % holders.size()];
  const std::vector<TitleId> ids = batch_of(std::views::keys(disk_copies_.at(disk).to_fetch));
  Message message;
  write_ids(message->initFetchEntries(count_of(ids)), ids);
  ports_.send(disk, message);
  fetch_sent_ = ports_.now();
}

void Catalog::answer_waiters() {
  std::erase_if(waiters_, [&](const auto& entry) {
    const auto& [caller, waiter] = entry;
    if (waiter.expiry < ports_.now() || waiter.removal != is_removed(waiter.id)) return true;
    if (!is_durable(waiter.id)) return false;
    caller.answer(ports_, Result<>());
    return true;
  });
}

bool Catalog::is_durable(TitleId id) const {
  size_t holders = 0;
  for (const auto& [disk, on_disk] : disk_copies_) {
    const bool holds = !on_disk.lacks.contains(id);
    if (!holds && roster_.is_up(disk)) return false;
    holders += holds && roster_.is_voter(disk) ? 1 : 0;
  }
  return holders >= roster_.majority();
}

bool Catalog::are_removals_durable() const {
  const auto has_all = [&](const auto& entry) {
    return roster_.is_voter(entry.first) &&
           std::ranges::none_of(entry.second.lacks, [&](TitleId id) { return is_removed(id); });
  };
  return std::cmp_greater_equal(std::ranges::count_if(disk_copies_, has_all), roster_.majority());
}

}  // namespace nadcast
