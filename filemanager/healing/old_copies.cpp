#include "filemanager/healing/old_copies.hpp"

namespace nadcast {
namespace {

constexpr Duration kAskEvery = 2s;

// For a player that was sent to a title just before it was replaced.
constexpr Duration kTimeToArrive = 6s;

// A network node that is cut off from us may still be serving.
constexpr Duration kWaitForSilentNodes = 10min;

}  // namespace

void OldCopies::tick() {
  std::set<Leftover> leftovers;
  for (const TitleId id : parts_.catalog.old_copies()) leftovers.emplace(id, std::nullopt);
  for (const TitleId id : parts_.catalog.titles_with_guests()) {
    if (parts_.catalog.find_current(id) && !parts_.replacements.is_under_way(id))
      leftovers.emplace(id, parts_.catalog.find(id)->record->getRevision());
  }
  const Time now = parts_.ports.now();
  std::erase_if(last_asked_, [&](const auto& entry) {
    return now - entry.second > from_seconds(parts_.settings.keep_replaced_s);
  });
  std::erase_if(replaced_since_, [&](const auto& entry) {
    return !parts_.catalog.replaced().contains(entry.first);
  });
  for (const TitleId origin : parts_.catalog.replaced()) {
    const Time since = replaced_since_.try_emplace(origin, now).first->second;
    if (now - since >= kTimeToArrive && !may_have_viewers(origin))
      leftovers.emplace(parts_.catalog.find_by_origin(origin)->id, std::nullopt);
  }
  std::erase_if(releases_, [&](const auto& entry) { return !leftovers.contains(entry.first); });
  for (const Leftover& leftover : leftovers) {
    const TitleRef title = parts_.catalog.find(leftover.first);
    const TitleRef current = title ? parts_.catalog.find_by_origin(title->origin) : nullptr;
    if (!title || !parts_.catalog.copies().is_durable(current->id) ||
        ask_readers(leftover, title->origin))
      continue;
    if (leftover.second) {
      parts_.replacements.dismiss_guests(*title);
    } else {
      title == current ? free_replaced(*title) : parts_.catalog.remove(title->id);
    }
  }
}

bool OldCopies::may_have_viewers(TitleId origin) const {
  // Our predecessor may have been asked for it.
  const bool is_new_in_office =
      parts_.mandate.epoch > 1 &&
      parts_.ports.now() - started_ < from_seconds(parts_.settings.keep_replaced_s);
  return is_new_in_office || last_asked_.contains(origin);
}

// Each cluster frees its replica when its own viewers are done. The title goes last, as its
// tombstone removes it everywhere.
void OldCopies::free_replaced(const Title& title) {
  if (title.is_replica()) return parts_.catalog.remove(title.id);
  if (!parts_.peers || !parts_.peers->is_held_elsewhere(title.origin))
    parts_.catalog.remove(removal_of(title.origin));
}

bool OldCopies::ask_readers(const Leftover& leftover, TitleId origin) {
  const Time now = parts_.ports.now();
  Release& release = releases_.try_emplace(leftover, now).first->second;
  const auto build = [copy = leftover.first, revision = leftover.second](Message& message) {
    if (!revision) return message->setReleaseCopy(raw(copy));
    message->initReleaseRevisions().setTitle(raw(copy));
    message->getReleaseRevisions().setRevision(*revision);
  };
  const bool is_due = now >= release.next_asking;
  if (is_due) release.next_asking = now + kAskEvery;
  const auto ask = [&](const std::string& name) {
    calls_.call(name, kAskEvery, build,
                [this, leftover, name](const Result<wire::Envelope::Reader>& answer) {
                  const auto found = releases_.find(leftover);
                  if (answer && found != releases_.end()) found->second.released_by.insert(name);
                });
  };
  bool any = !parts_.clients.knows_all();
  for (const auto& [name, member] : parts_.roster.members()) {
    if (member.role != NodeRole::kNetwork || release.released_by.contains(name)) continue;
    any |= parts_.roster.silence_of(member) < kWaitForSilentNodes;
    if (is_due && parts_.roster.is_alive(name)) ask(name);
  }
  for (const std::string& client : parts_.clients.readers_of(origin)) {
    if (release.released_by.contains(client)) continue;
    any = true;
    if (is_due) ask(client);
  }
  return any;
}

}  // namespace nadcast
