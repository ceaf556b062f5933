#include "filemanager/names/renames.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

constexpr Duration kWaiterLife = 3s;  // A caller that still waits repeats its call.
constexpr size_t kMostBytesKeptOfName = 200;

// A name that users can see, and that no other title has.
std::string name_beside(const Title& title) {
  return fmt::format("{} ({:016x})",
                     title.name.size() > kMostBytesKeptOfName ? "title" : title.name,
                     raw(title.origin));
}

}  // namespace

void Renames::rename(const Title& title, const std::string& name, TitleId entry) {
  journal_.note({"rename", title.name,
                 is_hidden_name(name) ? fmt::format("replaced \"{}\"", title.name)
                                      : fmt::format(R"(renamed "{}" to "{}")", title.name, name)});
  // Epochs begin again if all voters are wiped.
  const uint64_t serial = std::max(puts_.next_serial(), title.record->getNamedAt() + 1);
  enter(title, {title.origin, name, serial}, entry);
}

void Renames::follow(const Naming& naming) {
  puts_.rename_replica(naming);
  const TitleRef title = catalog_.some_of_family(naming.origin);
  if (title && naming.serial > catalog_.naming_of(naming.origin).serial)
    enter(*title, naming, TitleId{ports_.random_id()});
}

// On the title's own disks, so that whoever finds the title finds its name.
void Renames::enter(const Title& title, const Naming& naming, TitleId entry) {
  capnp::MallocMessageBuilder builder;
  auto file = builder.initRoot<wire::Title>();
  file.setId(raw(entry));
  file.setName(fmt::format("{}/name-{:016x}", naming.name, raw(entry)));
  file.setSerial(puts_.next_serial());
  file.setCopySerial(file.getSerial());
  title.layout.write_to(file.initLayout());
  file.setFileStripeBytes(title.layout.data_shards());
  naming.write_to(file.initNaming());
  file.getNaming().setFormerName(title.naming().name);
  catalog_.add(Title::from(file.asReader()).value());
}

void Renames::answer_when_settled(const Caller& caller, TitleId entry, TitleId renamed) {
  waiters_.try_emplace(caller, entry, renamed, ports_.now() + kWaiterLife);
  advance();
}

void Renames::advance() {
  catalog_.name_the_nameless();
  for (const TitleId origin : std::set(catalog_.nameless())) {
    const TitleRef loser = catalog_.find_by_origin(origin);
    if (catalog_.nameless().contains(origin)) settle(*loser);
  }
  std::erase_if(waiters_, [&](const auto& entry) {
    return entry.second.expiry < ports_.now() || !catalog_.find(entry.second.entry);
  });
  for (auto& [caller, waiter] : waiters_) {
    if (waiter.is_answered || !is_durable(waiter)) continue;
    waiter.is_answered = true;
    const Task answer = [this, to = caller] { to.answer(ports_, Result<>()); };
    peers_ ? peers_->tell_of(catalog_.naming_of(waiter.renamed), answer) : answer();
  }
}

bool Renames::is_durable(const Waiter& waiter) const {
  const std::vector<TitleRef> namings = catalog_.namings_kept_for(waiter.renamed);
  return catalog_.copies().is_durable(waiter.entry) &&
         !catalog_.nameless().contains(waiter.renamed) &&
         (namings.empty() || catalog_.copies().is_durable(namings.back()->id));
}

void Renames::settle(const Title& loser) {
  const TitleRef winner = catalog_.find(loser.name);
  if (!winner || (loser.is_rendition() && catalog_.nameless().contains(loser.family()))) return;
  const TitleId origin = loser.origin;
  const bool is_replaced = TitleId{winner->record->getReplaces()} == origin && !loser.is_replica();
  // Until then, a crash could leave the name with neither.
  if (is_replaced && !catalog_.copies().is_durable(winner->id)) return;
  if (is_replaced)
    return rename(loser, replaced_name(loser.name, origin), TitleId{ports_.random_id()});
  if (!catalog_.copies().has_read_all_that_are_up()) return;

  // Other clusters follow the removal of an origin, and a replica's may be well at home.
  if (loser.is_replica()) {
    while (const TitleRef copy = catalog_.find_by_origin(origin)) catalog_.remove(copy->id);
    return;
  }
  // The earlier claim was never acknowledged, and has come back with a disk that was away. If it
  // was a put, nobody counts on the title. If it was a renaming, somebody may.
  const bool is_wanted = !is_hidden_name(loser.name) && loser.record->getNamedAt() > 0;
  is_wanted ? rename(loser, name_beside(loser), TitleId{ports_.random_id()})
            : catalog_.remove(removal_of(origin));
}

void Renames::tick() {
  advance();
  catalog_.forget_settled_names();
  if (catalog_.namings_to_review().empty() || !catalog_.copies().has_read_all_that_are_up()) return;
  for (const TitleId origin : std::set(catalog_.namings_to_review())) {
    if (drop_needless_namings(origin)) catalog_.namings_to_review().erase(origin);
  }
}

bool Renames::drop_needless_namings(TitleId origin) {
  std::vector<TitleRef> namings = catalog_.namings_kept_for(origin);
  if (!namings.empty() && catalog_.some_of_family(origin)) {
    if (!catalog_.copies().is_durable(namings.back()->id)) return false;
    namings.pop_back();
  }
  for (const TitleRef& entry : namings) catalog_.remove(removal_of(entry->origin));
  return true;
}

}  // namespace nadcast
