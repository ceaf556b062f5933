#include "nad_node/catalog_store.hpp"

namespace nadcast {
namespace {

constexpr size_t kEntriesPerPage = 8192;
constexpr size_t kBytesPerFetch = 512 * kKiB;

bool is_reserved(uint64_t id) {
  return TitleId{id} == kMapEntry || TitleId{id} == kHorizonEntry;
}

StoredEntry horizon_entry(wire::Horizon::Reader horizon) {
  capnp::MallocMessageBuilder builder;
  auto record = builder.initRoot<wire::Title>();
  record.setHorizon(horizon);
  return {kHorizonEntry, Record<wire::Title>(record.asReader()).bytes()};
}

}  // namespace

CatalogStore::CatalogStore(Ports& ports, Drive& drive, Damage& damage, Inspector& inspector)
    : ports_(ports), drive_(drive), damage_(damage), inspector_(inspector) {
  const Holdings& held = drive.holdings_at_start();
  for (size_t i = 0; i < held.titles.size(); ++i)
    revisions_.emplace_hint(revisions_.end(), held.titles[i], held.revisions[i]);
  for (const TitleId id : held.tombstones) revisions_[id] = std::nullopt;
  if (held.horizon.empty()) return;
  const Record<wire::Title> record = title_in(held.horizon);
  passed_ = record->getHorizon().getPassed();
  dropped_ = record->getHorizon().getDropped();
}

void CatalogStore::write_page(TitleId first, bool is_paged, wire::Inventory::Builder page) const {
  std::vector<TitleId> titles;
  std::vector<uint32_t> revisions;
  std::vector<TitleId> tombstones;
  for (auto entry = revisions_.lower_bound(first); entry != revisions_.end(); ++entry) {
    const auto& [id, revision] = *entry;
    if (is_paged && titles.size() + tombstones.size() == kEntriesPerPage) {
      page.setNextId(raw(id));
      break;
    }
    (revision ? titles : tombstones).push_back(id);
    if (revision) revisions.push_back(*revision);
  }
  page.setFirstId(raw(first));
  write_ids(page.initTitles(count_of(titles)), titles);
  page.setRevisions(kj::arrayPtr(revisions.data(), revisions.size()));
  write_ids(page.initTombstones(count_of(tombstones)), tombstones);
  if (passed_ == 0 && dropped_ == 0) return;
  page.initHorizon().setPassed(passed_);
  page.getHorizon().setDropped(dropped_);
}

// What does not fit in the answer is asked for again.
void CatalogStore::on_fetch(const std::string& from, capnp::List<uint64_t>::Reader ids) {
  if (!drive_.can_take_chore()) return;
  std::vector<TitleId> wanted;
  for (const uint64_t id : ids) wanted.push_back(TitleId{id});
  const auto found = std::make_shared<std::vector<StoredEntry>>();
  const auto fetch = [wanted, found](ShardStore& store) {
    size_t bytes = 0;
    for (auto id = wanted.begin(); id != wanted.end() && bytes < kBytesPerFetch; ++id) {
      if (Bytes record = store.record_of(*id); !record.empty())
        bytes += found->emplace_back(*id, std::move(record)).record.size();
    }
  };
  drive_.chore(fetch, [this, from, found] {
    Message message;
    auto list = message->initEntries(count_of(*found));
    for (unsigned i = 0; i < list.size(); ++i) {
      list[i].setId(raw((*found)[i].title));
      capnp::FlatArrayMessageReader record(as_words((*found)[i].record));
      list[i].setTitle(record.getRoot<wire::Title>());
    }
    ports_.send(from, message);
  });
}

void CatalogStore::on_store(const std::string& from, wire::StoreEntries::Reader request) {
  const std::pair batch(request.getEpoch(), request.getSequence());
  if (!drive_.can_take_chore() || (batch.first == last_batch_.first && batch < last_batch_)) return;
  last_batch_ = batch;

  std::vector<TitleId> to_forget;
  for (const uint64_t id : request.getForget()) {
    if (!is_reserved(id)) to_forget.push_back(TitleId{id});
  }
  std::vector<StoredEntry> entries;
  for (const auto entry : request.getEntries()) {
    if (is_reserved(entry.getId())) continue;
    entries.push_back({TitleId{entry.getId()},
                       entry.hasTitle() ? Record<wire::Title>(entry.getTitle()).bytes() : Bytes()});
  }
  if (request.hasHorizon()) entries.push_back(horizon_entry(request.getHorizon()));
  drive_.chore(
      [to_forget, entries, upgrades = request.hasHorizon()](ShardStore& store) {
        if (upgrades) store.upgrade_format();
        store.forget(to_forget);
        store.store_entries(entries);
      },
      [this, from, kept = Record<wire::StoreEntries>(request)] {
        apply(*kept);
        follow_up(*kept, [this, from, kept] { acknowledge(from, *kept); });
      });
}

// By the same rules as the store.
void CatalogStore::apply(wire::StoreEntries::Reader request) {
  for (const uint64_t id : request.getForget()) revisions_.erase(TitleId{id});
  for (const auto entry : request.getEntries()) {
    if (is_reserved(entry.getId())) continue;
    std::optional<uint32_t>& held = revisions_.try_emplace(TitleId{entry.getId()}, 0).first->second;
    if (!entry.hasTitle()) held.reset();
    if (held) held = std::max(*held, entry.getTitle().getRevision());
  }
  if (!request.hasHorizon()) return;
  passed_ = request.getHorizon().getPassed();
  dropped_ = request.getHorizon().getDropped();
}

// Space is free by the time that a removal is acknowledged, so the next put can count on it.
void CatalogStore::follow_up(wire::StoreEntries::Reader request, const Task& then) {
  bool frees = false;
  bool trims = false;
  for (const auto entry : request.getEntries()) {
    const wire::Title::Reader title = entry.getTitle();
    if (!entry.hasTitle() || is_done_with(title, ports_.name())) {
      damage_.forget(TitleId{entry.getId()});
      frees = true;
    }
    if (entry.hasTitle()) inspector_.on_stored(title);
    trims |= title.getRecording().getStartUs() > 0 || title.getRevision() == kSealedRevision ||
             revised_layout_with(title, ports_.name());
  }
  if (frees) return drive_.reclaim(then);
  then();
  if (trims && !std::exchange(is_trimming_, true)) drive_.reclaim([this] { is_trimming_ = false; });
}

void CatalogStore::acknowledge(const std::string& to, wire::StoreEntries::Reader request) const {
  std::vector<TitleId> titles;
  std::vector<uint32_t> revisions;
  std::vector<TitleId> tombstones;
  for (const auto entry : request.getEntries()) {
    (entry.hasTitle() ? titles : tombstones).push_back(TitleId{entry.getId()});
    if (entry.hasTitle()) revisions.push_back(entry.getTitle().getRevision());
  }
  Message message;
  auto stored = message->initEntriesStored();
  stored.setSequence(request.getSequence());
  write_ids(stored.initTitles(count_of(titles)), titles);
  stored.setRevisions(kj::arrayPtr(revisions.data(), revisions.size()));
  write_ids(stored.initTombstones(count_of(tombstones)), tombstones);
  ports_.send(to, message);
}

}  // namespace nadcast
