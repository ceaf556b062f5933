// The half of CatalogCopies that gives the disks what they lack, and tells when a change is
// durable.
#include <ranges>

#include "filemanager/catalog.hpp"

namespace nadcast {
namespace {

constexpr size_t kEntriesPerBatch = 256;
constexpr Duration kResendAfter = 1s;
constexpr Duration kWaiterLife = 2s;  // A caller that still waits repeats its call sooner.

std::vector<TitleId> first_of(const std::set<TitleId>& ids) {
  std::vector<TitleId> batch;
  std::ranges::copy(ids | std::views::take(kEntriesPerBatch), std::back_inserter(batch));
  return batch;
}

}  // namespace

void CatalogCopies::tick() {
  std::erase_if(copies_, [&](const auto& entry) { return !roster_.find(entry.first); });
  for (auto& [disk, copy] : copies_) ask_for_page(disk, copy);
  fetch_unknown();
  send_changes();
  answer_waiters();
}

void CatalogCopies::spread(TitleId id, const TitleRef& before, const TitleRef& after) {
  for (auto& [disk, copy] : copies_) {
    const bool has_shards = copy.unfinished.erase(id) > 0;
    // A page that is still to come will tell.
    if (!copy.has_listed(id) && !has_shards) continue;
    const Held* held = copy.find_unknown(id);
    if (held && after && held->revision >= after->record->getRevision()) continue;
    if (copy.is_whole || held || has_shards || (before && before->concerns(disk)) ||
        (after && after->concerns(disk))) {
      copy.lacks.insert(id);
      copy.to_forget.erase(id);
    }
  }
  send_soon();
}

void CatalogCopies::send_to_all(TitleId id) {
  for (auto& [disk, copy] : copies_) {
    if (copy.tombstones.contains(id)) continue;
    copy.lacks.insert(id);
    copy.to_forget.erase(id);
  }
  send_soon();
}

void CatalogCopies::keep_whole_on(const std::string& disk) {
  const auto found = copies_.find(disk);
  if (found == copies_.end() || found->second.is_whole) return;
  Copy& copy = found->second;
  copy.is_whole = true;
  copy.may_forget = false;
  for (const auto& [id, entry] : catalog_.entries()) {
    if (!copy.has_listed(id)) break;
    copy.lacks.insert(id);
    copy.to_forget.erase(id);
  }
  send_soon();
}

// It does not know which titles the disk holds, so it names all that the disk need not.
void CatalogCopies::keep_own_on(const std::string& disk) {
  const auto found = copies_.find(disk);
  if (found == copies_.end() || found->second.may_forget || !found->second.is_read() ||
      roster_.members().at(disk).feature_level < kMapLevel)
    return;
  Copy& copy = found->second;
  copy.may_forget = true;
  if (!std::exchange(copy.is_whole, false) && copy.passed == 0) return;
  for (const auto& [id, entry] : catalog_.entries()) {
    // A disk that has left a ring keeps the record, by which it refuses writes that come late.
    if (!entry.title || entry.title->concerns(disk) || entry.title->record->getRevision() > 0)
      continue;
    copy.lacks.erase(id);
    copy.to_forget.insert(id);
  }
  send_soon();
}

bool CatalogCopies::is_current_on(const std::string& disk) const {
  const auto found = copies_.find(disk);
  return found != copies_.end() && !found->second.unlisted_from && found->second.lacks.empty();
}

bool CatalogCopies::is_whole_on(const std::string& disk) const {
  if (!is_current_on(disk)) return false;
  const Copy& copy = copies_.at(disk);
  return copy.is_whole && copy.is_read() && !copy.batch &&
         (copy.passed >= to_pass_ || !knows_all_titles_);
}

void CatalogCopies::ask_to_pass(uint64_t serial) {
  to_pass_ = serial;
  send_soon();
}

bool CatalogCopies::have_voters_passed() const {
  const auto has_passed = [&](const auto& entry) {
    return roster_.is_voter(entry.first) && entry.second.passed >= to_pass_;
  };
  return std::cmp_equal(std::ranges::count_if(copies_, has_passed), roster_.voters());
}

void CatalogCopies::drop_tombstones(uint64_t through_sequence) {
  for (auto& [disk, copy] : copies_)
    std::erase_if(copy.unknown, [&](const Held& held) { return is_known(held); });
  catalog_.drop_tombstones(through_sequence);
  dropped_ = to_pass_;
  for (auto& [disk, copy] : copies_) {
    std::erase_if(copy.tombstones, [&its = copy, this](TitleId id) {
      if (!catalog_.is_removed(id)) its.to_forget.insert(id);
      return !catalog_.is_removed(id);
    });
  }
  send_soon();
}

void CatalogCopies::send_soon() {
  if (!send_timer_.pending()) send_timer_.after(0us, [this] { send_changes(); });
}

void CatalogCopies::send_changes() {
  for (auto& [disk, copy] : copies_) send_batch(disk, copy);
}

std::optional<CatalogCopies::Batch> CatalogCopies::next_batch(const Copy& copy) {
  Batch batch{.to_store = first_of(copy.lacks), .to_forget = first_of(copy.to_forget)};
  batch.passed = copy.may_forget ? 0 : copy.passed;
  // The first batch takes a voter past the very beginning, which shows that it was not wiped since.
  const uint64_t least = batch.to_store.empty() ? 0 : 1;
  if (is_open_ && knows_all_titles_ && copy.is_whole && copy.is_read() &&
      batch.to_store.size() == copy.lacks.size() && !roster_.has_member_below(kMapLevel))
    batch.passed = std::max({batch.passed, to_pass_, least});
  if (batch.to_store.empty() && batch.to_forget.empty() && batch.passed == copy.passed)
    return std::nullopt;
  batch.sequence = ++batches_;
  return batch;
}

void CatalogCopies::send_batch(const std::string& disk, Copy& copy) {
  if (!roster_.is_up(disk)) return;
  if (!copy.batch) copy.batch = next_batch(copy);
  if (!copy.batch || (copy.batch->sent && ports_.now() - *copy.batch->sent < kResendAfter)) return;
  Batch& batch = *copy.batch;
  batch.sent = ports_.now();

  Message message;
  auto request = message->initStoreEntries();
  request.setEpoch(mandate_.epoch);
  request.setSequence(batch.sequence);
  request.setLife(roster_.members().at(disk).joined_incarnation);
  // An id that is in the catalog no more had a tombstone.
  auto entries = request.initEntries(count_of(batch.to_store));
  for (unsigned i = 0; i < entries.size(); ++i) {
    entries[i].setId(raw(batch.to_store[i]));
    if (const TitleRef title = catalog_.find(batch.to_store[i]))
      entries[i].setTitle(*title->record);
  }
  write_ids(request.initForget(count_of(batch.to_forget)), batch.to_forget);
  if (dropped_ > 0 || batch.passed != copy.passed ||
      (is_open_ && !roster_.has_member_below(kMapLevel))) {
    request.initHorizon().setPassed(batch.passed);
    request.getHorizon().setDropped(dropped_);
  }
  ports_.send(disk, message);
}

void CatalogCopies::on_stored(const std::string& disk, wire::EntriesStored::Reader stored) {
  const auto found = copies_.find(disk);
  if (found == copies_.end() || !found->second.batch) return;
  Copy& copy = found->second;
  // A disk of the first release knows neither sequences nor horizons.
  const bool is_numbered = stored.getSequence() != 0;
  if (is_numbered && stored.getSequence() != copy.batch->sequence) return;
  if (is_numbered) copy.passed = copy.batch->passed;
  for (const TitleId id : copy.batch->to_forget) copy.to_forget.erase(id);
  copy.batch.reset();

  for (const uint64_t number : stored.getTombstones()) {
    const TitleId id{number};
    copy.lacks.erase(id);
    (catalog_.is_removed(id) ? copy.tombstones : copy.to_forget).insert(id);
  }
  const auto titles = stored.getTitles();
  const auto revisions = stored.getRevisions();
  for (unsigned i = 0; i < titles.size(); ++i) {
    const TitleRef title = catalog_.find(TitleId{titles[i]});
    if (title && (i < revisions.size() ? revisions[i] : 0) >= title->record->getRevision())
      copy.lacks.erase(title->id);
  }
  send_batch(disk, copy);
  answer_waiters();
}

void CatalogCopies::answer_when_durable(TitleId id, const Caller& caller) {
  if (is_durable(id)) return caller.answer(ports_, Result<>());
  waiters_[caller] = {id, catalog_.is_removed(id), ports_.now() + kWaiterLife};
}

void CatalogCopies::answer_waiters() {
  std::erase_if(waiters_, [&](const auto& entry) {
    const auto& [caller, waiter] = entry;
    if (waiter.expiry < ports_.now() || waiter.removal != catalog_.is_removed(waiter.id))
      return true;
    if (!is_durable(waiter.id)) return false;
    caller.answer(ports_, Result<>());
    return true;
  });
}

bool CatalogCopies::is_durable(TitleId id) const {
  // One slow disk must not hold up every change, and with them the viewers of a recording.
  const auto is_well = [&](const std::string& disk) {
    return roster_.is_up(disk) && !(*roster_.members().at(disk).report)->getSlow();
  };
  const auto is_awaited = [&](const auto& entry) {
    return entry.second.lacks.contains(id) && is_well(entry.first);
  };
  // Each disk's answer brings this question, so the search goes on where it last stopped.
  auto awaited = std::find_if(copies_.lower_bound(last_awaited_), copies_.end(), is_awaited);
  if (awaited == copies_.end()) awaited = std::ranges::find_if(copies_, is_awaited);
  if (awaited != copies_.end()) {
    last_awaited_ = awaited->first;
    return false;
  }
  const auto holds = [&](const auto& entry) {
    return entry.second.is_whole && entry.second.holds(id) && roster_.is_voter(entry.first);
  };
  return std::cmp_greater_equal(std::ranges::count_if(copies_, holds), roster_.majority());
}

bool CatalogCopies::are_removals_durable() const {
  const auto frees_a_name = [&](TitleId id) {
    const TitleRef title = catalog_.find(id);
    return title ? title->is_naming() : catalog_.is_removed(id);
  };
  const auto has_all = [&](const auto& entry) {
    const auto& [disk, copy] = entry;
    return roster_.is_voter(disk) && copy.is_whole && !copy.unlisted_from &&
           std::ranges::none_of(copy.lacks, frees_a_name);
  };
  return std::cmp_greater_equal(std::ranges::count_if(copies_, has_all), roster_.majority());
}

}  // namespace nadcast
