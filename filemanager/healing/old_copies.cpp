#include "filemanager/healing/old_copies.hpp"

namespace nadcast {
namespace {

constexpr Duration kAskEvery = 2s;

// A network node that is cut off from us may still be serving.
constexpr Duration kWaitForSilentNodes = 10min;

}  // namespace

void OldCopies::tick() {
  const std::set<TitleId> copies = catalog_.old_copies();
  std::erase_if(releases_, [&](const auto& entry) { return !copies.contains(entry.first); });
  for (const TitleId id : copies) {
    Release& release = releases_.try_emplace(id, ports_.now(), ports_.now()).first->second;
    const TitleId successor = catalog_.find_by_origin(catalog_.find(id)->origin)->id;
    if (catalog_.is_durable(successor) && !ask_readers(id, release)) catalog_.remove(id);
  }
}

bool OldCopies::ask_readers(TitleId copy, Release& release) {
  const Time now = ports_.now();
  const bool is_due = now >= release.next_asking;
  if (is_due) release.next_asking = now + kAskEvery;
  bool any = false;
  for (const auto& [name, member] : roster_.members()) {
    if (member.role != NodeRole::kNetwork || release.released_by.contains(name)) continue;
    const bool is_alive = roster_.is_alive(name);
    any |= is_alive || now - release.began < kWaitForSilentNodes;
    if (!is_alive || !is_due) continue;
    calls_.call(
        name, kAskEvery, [copy](Message& message) { message->setReleaseCopy(raw(copy)); },
        [this, copy, node = name](const Result<wire::Envelope::Reader>& answer) {
          const auto found = releases_.find(copy);
          if (answer && found != releases_.end()) found->second.released_by.insert(node);
        });
  }
  return any;
}

}  // namespace nadcast
