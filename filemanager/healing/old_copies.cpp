#include "filemanager/healing/old_copies.hpp"

namespace nadcast {
namespace {

constexpr Duration kAskEvery = 2s;

// A network node that is cut off from us may still be serving.
constexpr Duration kWaitForSilentNodes = 10min;

}  // namespace

void OldCopies::tick() {
  std::set<Leftover> leftovers;
  for (const TitleId id : catalog_.old_copies()) leftovers.emplace(id, std::nullopt);
  for (const TitleId id : catalog_.titles_with_guests()) {
    if (catalog_.find_current(id) && !replacements_.is_under_way(id))
      leftovers.emplace(id, catalog_.find(id)->record->getRevision());
  }
  std::erase_if(releases_, [&](const auto& entry) { return !leftovers.contains(entry.first); });
  for (const Leftover& leftover : leftovers) {
    const TitleRef title = catalog_.find(leftover.first);
    if (!catalog_.copies().is_durable(catalog_.find_by_origin(title->origin)->id) ||
        ask_readers(leftover, title->origin))
      continue;
    leftover.second ? replacements_.dismiss_guests(*title) : catalog_.remove(title->id);
  }
}

bool OldCopies::ask_readers(const Leftover& leftover, TitleId origin) {
  const Time now = ports_.now();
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
  bool any = !clients_.knows_all();
  for (const auto& [name, member] : roster_.members()) {
    if (member.role != NodeRole::kNetwork || release.released_by.contains(name)) continue;
    any |= roster_.silence_of(member) < kWaitForSilentNodes;
    if (is_due && roster_.is_alive(name)) ask(name);
  }
  for (const std::string& client : clients_.readers_of(origin)) {
    if (release.released_by.contains(client)) continue;
    any = true;
    if (is_due) ask(client);
  }
  return any;
}

}  // namespace nadcast
