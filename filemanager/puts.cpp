#include "filemanager/puts.hpp"

#include <fmt/core.h>

#include "filemanager/placement.hpp"

namespace nadcast {

Puts::Puts(const Clock& clock, const Config& config, const Roster& roster, Catalog& catalog,
           const uint64_t& epoch)
    : clock_(clock), config_(config), roster_(roster), catalog_(catalog), epoch_(epoch) {}

Result<Layout> Puts::begin(TitleId id, const std::string& name) {
  if (const auto begun = puts_.find(id); begun != puts_.end() && begun->second.layout) {
    return *begun->second.layout;
  }
  if (Result<> free = check_name_is_free(id, name); !free) return fail(free.error());
  Result<Layout> layout = choose_layout(name);
  if (layout) puts_[id] = {clock_.now(), name, *layout};
  return layout;
}

Result<> Puts::finish(wire::Title::Reader record) {
  const TitleId id{record.getId()};
  if (catalog_.find(id)) return {};
  if (Result<> allowed = check_can_enter(record); !allowed) return allowed;

  capnp::MallocMessageBuilder numbered;
  numbered.setRoot(record);
  auto entry = numbered.getRoot<wire::Title>();
  entry.setCopySerial(epoch_ << 32 | ++entered_);
  if (record.getOrigin() == 0) entry.setSerial(entry.getCopySerial());
  return Title::from(entry.asReader()).map([&](const TitleRef& title) {
    puts_.erase(id);
    catalog_.add(title);
  });
}

void Puts::abort(TitleId id) {
  puts_.erase(id);
  catalog_.remove(catalog_.find_by_origin(id) ? Catalog::removal_of(id) : id);
  catalog_.remove(id);
}

void Puts::end_copy(TitleId id) {
  puts_.erase(id);
  if (!catalog_.find(id)) catalog_.remove(id);
}

void Puts::on_unfinished(TitleId id) {
  puts_.try_emplace(id, clock_.now());
}

void Puts::renew(TitleId id) {
  if (id != TitleId{}) puts_[id].renewed = clock_.now();
}

void Puts::expire() {
  const bool all_known = whole_catalog_known();
  std::erase_if(puts_, [&](const auto& entry) {
    const auto& [id, put] = entry;
    if (catalog_.find(id) || catalog_.is_removed(id)) return true;
    // Shards that we did not see begin are given up only when no disk can still hold their record.
    const bool ours = put.layout.has_value();
    if (clock_.now() - put.renewed < 3 * config_.down_after() || !(ours || all_known)) return false;
    catalog_.remove(id);
    return true;
  });
}

Result<> Puts::check_can_enter(wire::Title::Reader record) const {
  const TitleId id{record.getId()};
  // An earlier file manager may have given it up, and told only a disk that is away now.
  if (const auto put = puts_.find(id); (put == puts_.end() || !put->second.layout) &&
                                       !catalog_.is_removed(id) && !whole_catalog_known()) {
    return fail(Cause::UNAVAILABLE,
                "the file manager restarted during the put while a disk was down; try again");
  }
  if (record.getOrigin() == 0) return check_name_is_free(id, record.getName());
  if (catalog_.is_removed(id)) return fail(Cause::UNAVAILABLE, "the copy was given up");
  return catalog_.find_by_origin(origin_of(record)) ? Result<>() : fail(title_removed());
}

Result<> Puts::check_name_is_free(TitleId id, const std::string& name) const {
  if (catalog_.is_removed(id)) {
    return fail(Cause::UNAVAILABLE, "the put was given up, as its network node fell silent");
  }
  if (catalog_.find(name)) return fail(name_in_use(name));
  for (const auto& [other, put] : puts_) {
    if (other == id || put.name != name) continue;
    return fail(Cause::CONFLICT,
                fmt::format("the name \"{}\" is in use by a put that is under way", name));
  }
  return {};
}

Result<Layout> Puts::choose_layout(const std::string& name) const {
  const uint32_t number = count_of(catalog_.by_name()) + count_of(puts_);
  return place_title(config_, number, name,
                     [&](const std::string& disk) { return roster_.is_up(disk); })
      .map_error([](const Error& error) {
        return Error{Cause::UNAVAILABLE, "too few disks are up: " + error.reason};
      });
}

}  // namespace nadcast
