// The part of Puts that revises, ends and resumes recordings.
#include "filemanager/puts.hpp"

namespace nadcast {

// As a new copy, since its last recorder may have written past its end, or may be writing still.
Result<Layout> Puts::begin_resuming(TitleId id, const Title& recording) {
  if (Duration(recording.record->getUnitUs()) != settings_.round())
    return fail(Cause::CONFLICT, "the recording was begun with another round_ms");
  // The host that crashed may have taken disks along. It can go on without R of its own.
  const Layout& own = recording.layout;
  const auto is_down = [this](const RingMember& member) { return !roster_.is_up(member.disk); };
  const Layout layout = placement().place_again(own, recording.name).value_or(own);
  if (std::cmp_greater(std::ranges::count_if(layout.ring(), is_down), layout.parity_shards()))
    return fail(Cause::UNAVAILABLE, "too few disks are up to resume the recording");
  return begin_copy_on(layout, id, recording).map([&](const Layout& begun) {
    puts_.at(id).resumes = recording.id;
    return begun;
  });
}

TitleRef Puts::resumed_by(TitleId id) const {
  return catalog_.find(puts_.at(id).resumes);
}

bool Puts::is_being_resumed(TitleId copy) const {
  return std::ranges::any_of(puts_, [&](const auto& entry) {
    return entry.second.resumes == copy && !has_lapsed(entry.second);
  });
}

Result<> Puts::revise(const Title& title, wire::Title::Reader record) {
  if (title.record->getRevision() == kSealedRevision && record.getRevision() != kSealedRevision)
    return fail(Cause::CONFLICT, "the recording was taken to have ended");
  if (record.getRevision() <= title.record->getRevision()) return {};
  if (is_being_resumed(title.id))
    return fail(Cause::CONFLICT, "another source has taken the recording over");
  if (!catalog_.find_current(title.id))
    return fail(Cause::CONFLICT, "the recording has been restriped or taken over meanwhile");
  capnp::MallocMessageBuilder numbered;
  numbered.setRoot(record);
  auto entry = numbered.getRoot<wire::Title>();
  entry.setPutSerial(0);
  entry.setResumesAt(0);
  entry.setSerial(title.record->getSerial());
  entry.setCopySerial(title.record->getCopySerial());
  return Title::from(entry.asReader()).map([&](const TitleRef& revised) { catalog_.add(revised); });
}

// A recorder that is only cut off can go on afterwards. It is gone for good once every network node
// is heard, and none of them lists its put.
void Puts::end_silent_recordings() {
  for (const TitleId id : std::set(catalog_.recordings())) {
    if (!has_lapsed(puts_.try_emplace(id, clock_.now()).first->second) || is_being_resumed(id))
      continue;
    const TitleRef title = catalog_.find(id);
    const bool is_gone = std::ranges::all_of(roster_.members(), [&](const auto& member) {
      return member.second.role != NodeRole::kNetwork || roster_.is_up(member.first);
    });
    if (!is_gone && !title->is_live()) continue;
    capnp::MallocMessageBuilder ended;
    ended.setRoot(*title->record);
    auto record = ended.getRoot<wire::Title>();
    record.setRevision(is_gone ? kSealedRevision : record.getRevision() + 1);
    record.getRecording().setIsLive(false);
    catalog_.add(Title::from(record.asReader()).value());
  }
}

}  // namespace nadcast
