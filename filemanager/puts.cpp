#include "filemanager/puts.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

// Past this a cluster gets no replicas, and puts only if the others are as full.
constexpr double kMostFull = 0.9;

bool has_room(wire::DiskReport::Reader disk, double bytes, double most_full) {
  return static_cast<double>(disk.getUsedBytes()) + bytes <=
         most_full * static_cast<double>(disk.getCapacityBytes());
}

// Whether a copy of a recording has all that its source has now.
bool is_up_to_date(wire::Title::Reader copy, const Title& source) {
  if (copy.getResumesAt() > 0) return copy.getResumesAt() == source.record->getUnits();
  return source.record->getUnits() <= copy.getUnits() &&
         source.record->getRevision() <= copy.getRevision();
}

}  // namespace

Puts::Puts(const Clock& clock, const ManagerSettings& settings, const Roster& roster,
           Catalog& catalog, const uint64_t& epoch)
    : clock_(clock), settings_(settings), roster_(roster), catalog_(catalog), epoch_(epoch) {}

Result<Layout> Puts::begin(TitleId id, const std::string& name, const LayoutWish& wish,
                           const std::string& node) {
  if (const auto begun = puts_.find(id); begun != puts_.end() && begun->second.layout) {
    if (begun->second.refusal) return fail(*begun->second.refusal);
    return *begun->second.layout;
  }
  if (Result<> known = check_release_knows(name, wish); !known) return fail(known.error());
  if (const TitleRef present = catalog_.find(name);
      present && wish.resumes && is_resumable(*present->record))
    return begin_resuming(id, *present);
  const Result<> allowed = check_original(wish.rendition_of).and_then([&] {
    return check_name_is_free(id, name, wish.replaces);
  });
  if (!allowed) return fail(allowed.error());
  Result<Layout> layout = placement().place(next_number(), name, wish);
  // The cluster may have fewer disks by now than its original's group.
  if (!layout && wish.rendition_of != TitleId{} && wish.group_size) {
    LayoutWish anywhere = wish;
    anywhere.group_size.reset();
    layout = placement().place(next_number(), name, anywhere);
  }
  if (!layout) return layout;
  // By the catalog, as heartbeats would not yet show what has just been removed.
  for (const RingMember& member : layout->ring()) {
    const uint64_t capacity = (*roster_.members().at(member.disk).report)->getCapacityBytes();
    if (wish.is_file && settings_.counts_space &&
        catalog_.share_of(member.disk).bytes + layout->bytes_per_disk(wish.bytes.value_or(0)) >
            capacity)
      return fail(Cause::NO_SPACE,
                  fmt::format("{} has no room for its share of the file", member.disk));
  }
  puts_[id] = {clock_.now(), name, *layout, {}, wish.bytes.value_or(0), next_serial()};
  puts_[id].node = node;
  // The name is this cluster's already, and the put holds it from now on.
  if (has_name(wish.replaces, name)) puts_[id].hold = Hold::kSecured;
  return layout;
}

Result<> Puts::check_release_knows(const std::string& name, const LayoutWish& wish) const {
  const Roster::Member* old = roster_.member_without_map();
  if (!old || (!is_hidden_name(name) && !wish.resumes && wish.replaces == TitleId{})) return {};
  return fail(Cause::CONFLICT,
              fmt::format("ladders, stream keys, replacing and resuming need {} to be upgraded",
                          old->name));
}

// Of a rendition, if there is an origin.
Result<> Puts::check_original(TitleId origin, std::optional<uint64_t> duration_us) const {
  if (origin == TitleId{}) return {};
  const TitleRef original = catalog_.find_by_origin(origin);
  if (!original) return fail(title_removed());
  if (may_grow(*original->record) ||
      duration_us.value_or(original->record->getDurationUs()) != original->record->getDurationUs())
    return fail(Cause::CONFLICT, "a recording can have a ladder only once it has ended");
  return {};
}

void Puts::set_lost(const std::vector<TitleRef>& titles) {
  lost_.clear();
  for (const TitleRef& title : titles) lost_.insert(title->id);
}

bool Puts::wants_copy(TitleId put, TitleId origin) const {
  const TitleRef own = catalog_.find_by_origin(origin);
  if (!own) return true;
  const auto begun = puts_.find(put);
  if (begun != puts_.end() && begun->second.layout) return begun->second.name.empty();
  return lost_.contains(own->id) && !is_replicating(origin);
}

Result<Layout> Puts::begin_replica(TitleId id, wire::Title::Reader source) {
  if (const auto begun = puts_.find(id); begun != puts_.end() && begun->second.layout) {
    begun->second.renewed = clock_.now();
    return *begun->second.layout;
  }
  if (catalog_.is_removed(removal_of(origin_of(source)))) return fail(title_removed());

  if (!is_file(source) && Duration(source.getUnitUs()) != settings_.round())
    return fail(Cause::CONFLICT, "it was stored with another round_ms");
  const std::string name = source.getName();
  const bool has_name = catalog_.find_by_origin(origin_of(source)) != nullptr;
  if (Result<> free = has_name ? Result<>() : check_name_is_free(id, name); !free)
    return fail(free.error());
  Result<Layout> layout = Layout::from(source.getLayout()).and_then([&](const Layout& its) {
    LayoutWish wish = LayoutWish::like(its);
    if (wish.group_size > placement().narrowest_partition()) wish.group_size.reset();
    return placement().place(next_number(), name, wish);
  });
  if (!layout) return layout;

  if (Result<> fits = check_room_for(source, *layout, kMostFull); !fits) return fail(fits.error());
  puts_[id] = {clock_.now(),      has_name ? "" : name,  *layout,
               origin_of(source), source.getSizeBytes(), next_serial()};
  return layout;
}

Result<Layout> Puts::begin_copy(TitleId id, const Title& title) {
  return placement().place_again(title.layout, title.name).and_then([&](const Layout& layout) {
    return begin_copy_on(layout, id, title);
  });
}

Result<Layout> Puts::begin_copy_on(const Layout& layout, TitleId id, const Title& title) {
  if (Result<> fits = check_room_for(*title.record, layout, 1); !fits) return fail(fits.error());
  puts_[id] = {clock_.now(), "", layout, {}, title.record->getSizeBytes(), next_serial()};
  return layout;
}

void Puts::write_prospects(const std::string& name, wire::Found::Builder found) const {
  uint32_t allotted = catalog_.listed() - catalog_.replicas();
  for (const auto& [id, put] : puts_) {
    allotted += put.name.empty() || put.replica_of != TitleId{} ? 0 : 1;
    if (put.name != name) continue;
    found.setIsBeingPut(true);
    found.setPuttingNode(put.node);
  }
  found.setAllotted(allotted);
  found.setSecuresNames(true);
  const Result<Layout> layout = placement().place(next_number(), name);
  int64_t free_mb = layout ? INT32_MAX : -1;
  bool is_fit = layout.has_value() && settings_.map.all().is_founded();
  for (const RingMember& member : layout ? layout->ring() : std::vector<RingMember>()) {
    const wire::DiskReport::Reader report = **roster_.members().at(member.disk).report;
    const uint64_t used = std::min(report.getUsedBytes(), report.getCapacityBytes());
    free_mb = std::min(free_mb,
                       static_cast<int64_t>(report.getRefusesWrites()
                                                ? 0
                                                : (report.getCapacityBytes() - used) / kMiB + 1));
    is_fit &= !report.getRefusesWrites() && has_room(report, 0, kMostFull);
  }
  found.setIsUnfit(!is_fit);
  found.setSpare(static_cast<int32_t>(free_mb));
}

bool Puts::is_secured(TitleId id) const {
  const auto put = puts_.find(id);
  return put != puts_.end() && put->second.hold == Hold::kSecured;
}

bool Puts::needs_securing(wire::Title::Reader record) const {
  const TitleId id{record.getId()};
  // A copy has the name of its source, and what has been removed is refused anyway.
  if (record.getOrigin() != 0 || catalog_.is_removed(id)) return false;
  const TitleRef entered = catalog_.find(id);
  if (!entered)
    return !is_secured(id) && !has_name(TitleId{record.getReplaces()}, record.getName());
  if (entered->record->getReplaces() != 0) return false;
  // An earlier file manager may have left the record on a disk that was away since. But a recording
  // is revised only after it has been acknowledged.
  return entered->record->getCopySerial() >> 32 != epoch_ &&
         record.getRevision() <= entered->record->getRevision();
}

Result<> Puts::hold_for_securing(TitleId id, const std::string& name) {
  if (catalog_.find(id)) return {};
  if (Result<> free = check_name_is_free(id, name); !free) return free;
  Put& put = puts_[id];
  if (put.refusal) return fail(*put.refusal);
  put.name = name;
  put.hold = Hold::kBeingSecured;
  return {};
}

Result<> Puts::take_name(TitleId id, const std::string& name) {
  puts_.erase(id);
  return check_name_is_free(id, name);
}

void Puts::on_secured(TitleId id, const Result<>& outcome) {
  const auto found = puts_.find(id);
  if (found == puts_.end() || found->second.hold != Hold::kBeingSecured) return;
  Put& put = found->second;
  put.renewed = clock_.now();
  put.hold = outcome ? Hold::kSecured : Hold::kLocal;
  if (outcome) return;
  put.name.clear();
  put.refusal = outcome.error();
}

void Puts::stop_securing(TitleId id) {
  if (const auto put = puts_.find(id); put != puts_.end()) put->second.hold = Hold::kLocal;
}

std::vector<std::string> Puts::names_held() const {
  std::vector<std::string> names;
  for (const auto& [id, put] : puts_) {
    if (!put.name.empty()) names.push_back(put.name);
  }
  return names;
}

Result<> Puts::finish(wire::Title::Reader record) {
  const TitleId id{record.getId()};
  if (const TitleRef title = catalog_.find(id)) return revise(*title, record);
  if (record.hasRecording() && catalog_.is_removed(id)) return fail(title_removed());
  if (Result<> allowed = check_can_enter(record); !allowed) return allowed;

  capnp::MallocMessageBuilder numbered;
  numbered.setRoot(record);
  auto entry = numbered.getRoot<wire::Title>();
  entry.setPutSerial(0);
  entry.setResumesAt(0);
  entry.setCopySerial(next_serial());
  const TitleRef sibling = catalog_.find_by_origin(origin_of(record));
  entry.setSerial(sibling ? sibling->record->getSerial() : entry.getCopySerial());
  if (!sibling && !has_name(TitleId{record.getReplaces()}, record.getName())) entry.setReplaces(0);
  if (sibling) entry.setReplica(sibling->is_replica());
  return Title::from(entry.asReader()).map([&](const TitleRef& title) {
    puts_.erase(id);
    const bool has_grown = record.getResumesAt() > 0;
    if (has_grown) catalog_.remove_renditions_of(title->origin);
    catalog_.add(title);
    if (has_grown || title->is_rendition()) catalog_.announce(title->family());
  });
}

void Puts::abort(TitleId id) {
  // A copy that has been entered is whole, and may have viewers.
  if (const TitleRef title = catalog_.find(id); title && title->origin != id) return;
  const TitleRef entered = catalog_.find_by_origin(id);
  // The title that it has replaced may be gone.
  if (entered && entered->record->getReplaces() != 0) return;
  puts_.erase(id);
  if (entered) catalog_.remove(removal_of(id));
  catalog_.remove_everywhere(id);
}

void Puts::end_copy(TitleId id) {
  puts_.erase(id);
  if (!catalog_.find(id)) catalog_.remove_everywhere(id);
}

bool Puts::is_writing_to(const std::string& disk) const {
  return std::ranges::any_of(puts_, [&](const auto& entry) {
    return entry.second.layout && entry.second.layout->includes(disk);
  });
}

bool Puts::is_replicating(TitleId origin) const {
  return std::ranges::any_of(puts_,
                             [&](const auto& entry) { return entry.second.replica_of == origin; });
}

void Puts::rename_replica(const Naming& naming) {
  for (auto& [id, put] : puts_) {
    if (naming.serial > 0 && put.replica_of == naming.origin && !put.name.empty())
      put.name = naming.name;
  }
}

bool Puts::has_one_from_before(uint64_t serial) const {
  return std::ranges::any_of(puts_, [&](const auto& entry) {
    return entry.second.serial < serial && !catalog_.entries().contains(entry.first);
  });
}

void Puts::on_unfinished(TitleId id) {
  puts_.try_emplace(id, clock_.now());
}

void Puts::renew(TitleId id) {
  if (id != TitleId{}) puts_[id].renewed = clock_.now();
}

void Puts::expire() {
  end_silent_recordings();
  // One that cannot be given up yet must not keep its name from others.
  for (auto& [id, put] : puts_) {
    if (!has_lapsed(put)) continue;
    put.name.clear();
    put.hold = Hold::kLocal;
  }
  const bool all_known = roster_.has_all_voters(catalog_.copies().disks_read());
  std::erase_if(puts_, [&](const auto& entry) {
    const auto& [id, put] = entry;
    if (catalog_.find(id)) return !catalog_.recordings().contains(id);
    // Shards that we did not see begin are given up only when no voter can still hold their record.
    const bool ours = put.layout.has_value();
    if (!catalog_.is_removed(id) && (!has_lapsed(put) || !(ours || all_known))) return false;
    catalog_.remove_everywhere(id);
    return true;
  });
}

Result<> Puts::check_can_enter(wire::Title::Reader record) const {
  const TitleId id{record.getId()};
  const auto put = puts_.find(id);
  const bool is_ours = put != puts_.end() && put->second.layout;
  const uint64_t begun =
      is_ours && record.getPutSerial() == 0 ? put->second.serial : record.getPutSerial();
  if (const uint64_t dropped = catalog_.copies().dropped(); dropped > 0 && begun <= dropped) {
    if (record.hasRecording()) return fail(title_removed());
    return fail(Cause::UNAVAILABLE, "the put was given up, as it fell silent");
  }
  // An earlier file manager may have given it up, and told only a disk that is away now.
  if (!is_ours && !catalog_.is_removed(id) && !has_read_all_disks()) {
    return fail(Cause::UNAVAILABLE,
                "the file manager restarted during the put while a disk was down; try again");
  }
  if (record.getOrigin() == 0) {
    return check_original(TitleId{record.getRenditionOf()}, record.getDurationUs()).and_then([&] {
      return check_name_is_free(id, record.getName(), TitleId{record.getReplaces()});
    });
  }
  if (catalog_.is_removed(id)) return fail(Cause::UNAVAILABLE, "the copy was given up");
  if (const TitleRef source = catalog_.find_by_origin(origin_of(record))) {
    if (!record.hasRecording() || is_up_to_date(record, *source)) return {};
    return fail(Cause::UNAVAILABLE, "the recording has changed since its copy was begun");
  }
  if (!record.getReplica() || catalog_.is_removed(removal_of(origin_of(record))))
    return fail(title_removed());
  return check_name_is_free(id, record.getName());
}

bool Puts::has_read_all_disks() const {
  return catalog_.copies().disks_read().size() >= roster_.disks().size();
}

bool Puts::has_name(TitleId origin, const std::string& name) const {
  const TitleRef holder = catalog_.find(name);
  return holder && holder->origin == origin;
}

Result<> Puts::check_name_is_free(TitleId id, const std::string& name, TitleId replaces) const {
  if (catalog_.is_removed(removal_of(id))) {
    return fail(
        Cause::CONFLICT,
        fmt::format("\"{}\" was stored, but removed before the put was acknowledged", name));
  }
  if (catalog_.is_removed(id)) {
    return fail(Cause::UNAVAILABLE, "the put was given up, as its network node fell silent");
  }
  if (const TitleRef holder = catalog_.find(name)) {
    if (holder->origin != replaces) return fail(name_in_use(name));
    if (Result<> allowed = check_can_lose_name(*holder->record); !allowed) return allowed;
  }
  if (catalog_.is_unsettled(name))
    return fail(Cause::UNAVAILABLE,
                fmt::format("the name \"{}\" is changing hands; try again", name));
  for (const auto& [other, put] : puts_) {
    if (other != id && put.name == name) return fail(name_being_put(name));
  }
  return {};
}

Result<> Puts::check_room_for(wire::Title::Reader copy, const Layout& layout,
                              double most_full) const {
  if (!settings_.counts_space) return {};
  const auto share = static_cast<double>(layout.bytes_per_disk(stored_bytes(copy)));
  for (const RingMember& member : layout.ring()) {
    if (!roster_.is_up(member.disk)) continue;
    const wire::DiskReport::Reader report = **roster_.members().at(member.disk).report;
    if (!has_room(report, share, most_full)) {
      return fail(Cause::NO_SPACE, fmt::format("{} has no room for a copy", member.disk));
    }
  }
  return {};
}

Placement Puts::placement() const {
  return {settings_, roster_, [this](const std::string& disk) { return burden_of(disk); }};
}

// From the catalog, as heartbeats would not yet show a run of small puts.
Burden Puts::burden_of(const std::string& disk) const {
  auto [bytes, titles] = catalog_.share_of(disk);
  for (const auto& [id, put] : puts_) {
    if (!put.layout || !put.layout->includes(disk)) continue;
    bytes += put.layout->bytes_per_disk(put.bytes);
    ++titles;
  }
  const wire::DiskReport::Reader report = **roster_.members().at(disk).report;
  return {static_cast<double>(bytes) /
              static_cast<double>(std::max<uint64_t>(report.getCapacityBytes(), 1)),
          seconds(Duration(report.getBookedUs())) / seconds(settings_.round()), titles};
}

}  // namespace nadcast
