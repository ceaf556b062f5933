#include "striping/catalog_mirror.hpp"

namespace nadcast {

TitleRef CatalogMirror::find(const std::string& name) const {
  const auto found = shown_.by_name.find(name);
  return found == shown_.by_name.end() ? nullptr : found->second;
}

TitleRef CatalogMirror::find(TitleId id) const {
  const auto found = shown_.by_tombstone.find(id);
  return found == shown_.by_tombstone.end() || found->second->id != id ? nullptr : found->second;
}

TitleRef CatalogMirror::find_by_origin(TitleId origin) const {
  const auto found = shown_.by_tombstone.find(removal_of(origin));
  return found == shown_.by_tombstone.end() ? nullptr : found->second;
}

bool CatalogMirror::has_removed(TitleId origin) const {
  return shown_.tombstones.contains(removal_of(origin));
}

void CatalogMirror::write_position(wire::LogPosition::Builder position) const {
  position.setManager(coming_ ? coming_->manager : shown_.manager);
  position.setSequence(sequence_);
  position.setSnapshot(snapshot_);
}

void CatalogMirror::on_page(wire::LogPage::Reader page) {
  if (page.getIsFirst()) coming_ = Contents{page.getEnd().getManager()};
  Contents& contents = coming_ ? *coming_ : shown_;
  sequence_ = page.getEnd().getSequence();
  snapshot_ = page.getEnd().getSnapshot();
  for (const auto entry : page.getEntries()) {
    if (entry.hasTitle()) {
      contents.add(entry.getTitle());
    } else {
      contents.erase(TitleId{entry.getId()});
      contents.tombstones[TitleId{entry.getId()}] = sequence_;
    }
  }
  if (std::exchange(dropped_, page.getDropped()) != page.getDropped())
    std::erase_if(contents.tombstones, [&](const auto& entry) { return entry.second <= dropped_; });
  if (page.getHasMore() || !coming_) return;
  shown_ = std::move(*coming_);
  coming_.reset();
  is_known_ = true;
}

void CatalogMirror::on_list(capnp::List<wire::Title>::Reader list) {
  *this = {};
  for (const auto record : list) shown_.add(record);
  is_known_ = true;
}

void CatalogMirror::Contents::add(wire::Title::Reader record) {
  const Result<TitleRef> title = Title::from(record);
  if (!title) return;
  const TitleRef& added = *title;
  if (const auto before = by_name.find(added->name); before != by_name.end())
    erase(before->second->id);
  erase(added->id);
  erase(removal_of(added->origin));
  by_name[added->name] = by_tombstone[added->id] = by_tombstone[removal_of(added->origin)] = added;
  replicas += added->is_replica() ? 1 : 0;
}

void CatalogMirror::Contents::erase(TitleId tombstone) {
  const auto found = by_tombstone.find(tombstone);
  if (found == by_tombstone.end()) return;
  const TitleRef title = found->second;
  by_tombstone.erase(title->id);
  by_tombstone.erase(removal_of(title->origin));
  by_name.erase(title->name);
  replicas -= title->is_replica() ? 1 : 0;
}

}  // namespace nadcast
