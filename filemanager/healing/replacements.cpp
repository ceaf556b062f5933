#include "filemanager/healing/replacements.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

// A disk is filled until it has this much of the mean, so that small differences move nothing.
constexpr double kNearlyEven = 0.8 * kFillOfStandIn;
constexpr size_t kMostPlanned = 16;
constexpr int kRevisionBitsPerEpoch = 10;

std::vector<std::string> guests_of(const Title& title) {
  return texts_in(title.record->getLayout().getGuests());
}

}  // namespace

// A recording's revisions are its recorder's.
bool Replacements::can_replace_in(const Title& title) const {
  return !title.record->hasRecording() && !is_under_way(title.id);
}

Replacements::Spaces Replacements::spaces() const {
  Spaces spaces;
  for (const std::string& disk : roster_.disks_up()) {
    const Roster::Member& member = roster_.members().at(disk);
    if (member.is_leaving() || (*member.report)->getRefusesWrites()) continue;
    spaces[disk] = {static_cast<double>(catalog_.share_of(disk).bytes),
                    std::max(static_cast<double>((*member.report)->getCapacityBytes()), 1.0)};
  }
  for (const auto& [id, open] : open_) {
    const auto bytes = static_cast<double>(open.title->bytes_per_disk());
    if (spaces.contains(open.disk)) spaces[open.disk].bytes += bytes;
    if (spaces.contains(open.leaver())) spaces[open.leaver()].bytes -= bytes;
  }
  return spaces;
}

std::optional<Replacement> Replacements::to_relieve(const TitleRef& title) const {
  const Placement placement(settings_, roster_);
  if (!can_replace_in(*title) || roster_.member_without_map() ||
      placement.could_be_wider(title->layout))
    return std::nullopt;
  // Those that are down go first. Unless every one has a substitute, the ring has to shrink.
  std::vector<uint32_t> leavers = placement.leavers_of(title->layout);
  std::ranges::stable_sort(leavers, {}, [&](uint32_t position) {
    return roster_.is_up(title->layout.ring()[position].disk);
  });
  const Spaces all = spaces();
  const auto bytes = static_cast<double>(title->bytes_per_disk());
  Layout layout = title->layout;
  std::optional<Replacement> first;
  for (const uint32_t position : leavers) {
    std::vector<std::string> disks = placement.substitutes_for(layout, position);
    std::erase_if(disks, [&](const std::string& disk) {
      return !all.contains(disk) || all.at(disk).fill(bytes) > 1;
    });
    if (disks.empty()) return std::nullopt;
    const std::string disk = std::ranges::min(
        disks, {}, [&](const std::string& each) { return all.at(each).fill(bytes); });
    layout = layout.with_disk(position, disk);
    if (!first) first = {title, position, disk};
  }
  return first;
}

// Groups take no part, as one may be where its owner wants it.
std::vector<Replacement> Replacements::to_even_out() const {
  std::vector<Replacement> planned;
  if (settings_.spares_among(roster_.disks().size()) == 0 || !roster_.everyone_is_up() ||
      roster_.member_without_map())
    return planned;
  Spaces all = spaces();
  Space total{0, 0};
  for (const auto& [disk, space] : all)
    total = {total.bytes + space.bytes, total.capacity + space.capacity};
  const Placement placement(settings_, roster_);
  for (const auto& [name, title] : catalog_.by_name()) {
    const auto emptiest =
        std::ranges::min_element(all, {}, [](const auto& entry) { return entry.second.fill(); });
    if (planned.size() == kMostPlanned || emptiest == all.end() ||
        emptiest->second.fill() >= kNearlyEven * total.fill())
      break;
    if (title->layout.is_group() || !can_replace_in(*title)) continue;
    for (const auto& [disk, space] : all) {
      if (space.fill() >= kNearlyEven * total.fill()) continue;
      const std::optional<Replacement> next = to_fill(disk, title, all, placement);
      if (!next) continue;
      all[disk].bytes += static_cast<double>(title->bytes_per_disk());
      all[next->leaver()].bytes -= static_cast<double>(title->bytes_per_disk());
      planned.push_back(*next);
      break;
    }
  }
  return planned;
}

// From the fullest member, if that is then still no emptier than the disk. So nothing moves back.
std::optional<Replacement> Replacements::to_fill(const std::string& disk, const TitleRef& title,
                                                 const Spaces& spaces,
                                                 const Placement& placement) const {
  if (title->layout.includes(disk)) return std::nullopt;
  const auto bytes = static_cast<double>(title->bytes_per_disk());
  std::multimap<double, uint32_t, std::greater<>> givers;
  for (uint32_t position = 0; position < title->layout.size(); ++position) {
    const auto giver = spaces.find(title->layout.ring()[position].disk);
    if (giver != spaces.end() && bytes > 0 &&
        giver->second.fill(-bytes) >= spaces.at(disk).fill(bytes))
      givers.emplace(giver->second.fill(), position);
  }
  for (const auto& [fill, position] : givers) {
    if (std::ranges::count(placement.substitutes_for(title->layout, position), disk) > 0)
      return Replacement{title, position, disk};
  }
  return std::nullopt;
}

bool Replacements::can_begin(const Replacement& replacement) const {
  const TitleRef title = catalog_.find(replacement.title->id);
  return catalog_.copies().is_durable(title->id) &&
         std::ranges::count(guests_of(*title), replacement.disk) == 0;
}

void Replacements::begin(const Replacement& replacement) {
  const TitleRef title = catalog_.find(replacement.title->id);
  open_[title->id] = {replacement};
  std::vector<std::string> guests = guests_of(*title);
  guests.push_back(replacement.disk);
  revise(*title, title->layout, guests);
}

void Replacements::end(TitleId title, bool has_succeeded) {
  Open& open = open_.at(title);
  open.is_written = has_succeeded;
  if (!has_succeeded || try_to_trade_places(open)) open_.erase(title);
}

void Replacements::tick() {
  std::erase_if(open_, [&](const auto& entry) {
    return entry.second.is_written && try_to_trade_places(entry.second);
  });
}

bool Replacements::try_to_trade_places(const Replacement& replacement) {
  const TitleRef title = catalog_.find_current(replacement.title->id);
  const Roster::Member* disk = roster_.find(replacement.disk);
  if (!title || title->layout.ring() != replacement.title->layout.ring() || !disk ||
      disk->is_leaving() || !roster_.is_up(replacement.disk))
    return true;
  if (!admission_.can_take_over_streams(replacement.disk, *title, replacement.position))
    return false;
  std::vector<std::string> guests = guests_of(*title);
  std::ranges::replace(guests, replacement.disk, replacement.leaver());
  revise(*title, title->layout.with_disk(replacement.position, replacement.disk), guests);
  return true;
}

std::string Replacements::hindrance() const {
  for (const auto& [id, open] : open_) {
    if (open.is_written)
      return fmt::format("\"{}\": {} has no time yet for its streams", open.title->name, open.disk);
  }
  return "";
}

void Replacements::dismiss_guests(const Title& title) {
  revise(title, title.layout, {});
}

// A later epoch's revision outranks one that an earlier file manager left on only a few disks.
void Replacements::revise(const Title& title, const Layout& layout,
                          const std::vector<std::string>& guests) {
  capnp::MallocMessageBuilder builder;
  builder.setRoot(*title.record);
  auto record = builder.getRoot<wire::Title>();
  const uint64_t first_of_epoch = epoch_ << kRevisionBitsPerEpoch;
  record.setRevision(std::max(record.getRevision() + 2, first_of_epoch < INT32_MAX
                                                            ? static_cast<uint32_t>(first_of_epoch)
                                                            : 0));
  layout.write_to(record.initLayout());
  write_texts(record.getLayout().initGuests(count_of(guests)), guests);
  catalog_.add(Title::from(record.asReader()).value());
}

}  // namespace nadcast
