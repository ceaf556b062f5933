// A title's record together with its layout, checked once and then shared.
#pragma once

#include <algorithm>
#include <map>

#include "config/duration.hpp"
#include "striping/layout.hpp"

namespace nadcast {

// What a title is known by, through all the copies that restriping makes of it.
inline TitleId origin_of(wire::Title::Reader record) {
  return TitleId{record.getOrigin() != 0 ? record.getOrigin() : record.getId()};
}

inline bool is_file(wire::Title::Reader record) {
  return record.getFileStripeBytes() > 0;
}

inline bool is_live(wire::Title::Reader record) {
  return record.getRecording().getIsLive();
}

inline bool is_resumable(wire::Title::Reader record) {
  return record.getRecording().getIsResumable();
}

// Users' names have no slash. One that has belongs to the name before it, and is not listed.
inline bool is_hidden_name(std::string_view name) {
  return name.find('/') != std::string_view::npos;
}

inline std::string rendition_name(const std::string& title, uint32_t height) {
  return title + '/' + std::to_string(height) + 'p';
}

// Whether the cluster that has this record may rename or replace the title.
Result<> check_can_lose_name(wire::Title::Reader record);
// What a title is called once another has replaced it.
std::string replaced_name(const std::string& name, TitleId origin);

// The revision of a recording that was cut off, once its recorder is known to be gone. None can
// follow it, so disks free the stripes that lie past its end.
inline constexpr uint32_t kSealedRevision = UINT32_MAX;

// Whether its recorder could still add to it. A recorder counts revisions in twos, and the file
// manager takes the odd one between to end a recording that has fallen silent.
inline bool may_grow(wire::Title::Reader record) {
  return is_live(record) ||
         (record.getRevision() % 2 == 1 && record.getRevision() != kSealedRevision);
}

// The ids of the entries in which a disk keeps the cluster map and its horizon.
inline constexpr TitleId kMapEntry{2};
inline constexpr TitleId kHorizonEntry{3};

// The id of the tombstone that removes all copies of a title, and the other way round.
inline TitleId removal_of(TitleId origin) {
  return TitleId{~raw(origin)};
}

// Whether this disk has left the title's ring, or never joined it, and is to hold nothing of it.
bool is_done_with(wire::Title::Reader record, const std::string& disk);
// The layout, if a member of it has been replaced and this disk is one now. While it was a guest,
// an abandoned replacement may have given it the shards of another position.
std::optional<Layout> revised_layout_with(wire::Title::Reader record, const std::string& disk);

// Of all its levels, without parity.
uint64_t stored_bytes(wire::Title::Reader record);

// For a level whose stripes have these `ends`, and of which so many have been given up.
void write_span(wire::LevelSpan::Builder span, uint8_t level, const std::vector<uint64_t>& ends,
                size_t given_up);

struct StripeRange {
  uint8_t level = 0;
  uint32_t begin = 0;
  uint32_t end = 0;

  auto operator<=>(const StripeRange&) const = default;
};

// What is stored of each of its levels, in rising order.
std::vector<StripeRange> stored_stripes(wire::Title::Reader record);

// As wire::Naming.
struct Naming {
  TitleId origin{};
  std::string name;
  uint64_t serial = 0;

  static Naming from(wire::Naming::Reader naming) {
    return {TitleId{naming.getOrigin()}, naming.getName(), naming.getSerial()};
  }
  void write_to(wire::Naming::Builder naming) const;
};

// A title, or a file, which is stored the same way.
struct Title {
  TitleId id;  // Of this copy and its shards.
  TitleId origin;
  std::string name;
  Record<wire::Title> record;
  Layout layout;

  static Result<std::shared_ptr<const Title>> from(wire::Title::Reader record);

  bool is_replica() const { return record->getReplica(); }
  bool is_file() const { return nadcast::is_file(*record); }
  bool is_live() const { return nadcast::is_live(*record); }
  bool has_equal_units() const { return record->getLaps() > 0; }
  bool is_rendition() const { return record->getRenditionOf() != 0; }
  // The origin that a title and its renditions have in common, by which its viewers are known.
  TitleId family() const { return is_rendition() ? TitleId{record->getRenditionOf()} : origin; }

  // Whether it only keeps another title's new name.
  bool is_naming() const { return record->hasNaming(); }
  bool is_replaced() const {
    return !is_rendition() && record->getNamedAt() > 0 && is_hidden_name(name);
  }
  // The naming that it keeps, or else the last that its family had when its record was made.
  Naming naming() const;
  // The same title under that name of its family's.
  std::shared_ptr<const Title> renamed(const Naming& naming) const;

  // Of each cycle, in how many its streams read.
  uint32_t laps() const { return has_equal_units() ? record->getLaps() : kLapsPerCycle; }

  // At the mean bit rate.
  Unit unit_at(Duration time) const {
    const double share = seconds(time) / seconds(Duration(record->getDurationUs()) + 1us);
    return static_cast<Unit>(std::clamp(share, 0.0, 1.0) * record->getUnits());
  }

  // Of level 1.
  uint32_t stripes() const { return record->getUnits() / layout.data_shards(); }

  // Whether every stripe can be read without the disks at these positions of the ring.
  bool is_readable_without(const std::vector<uint32_t>& lost) const {
    return layout.is_readable_without(lost, std::max(stripes(), 1U));
  }
  // What each disk of its ring holds of it, on average.
  uint64_t bytes_per_disk() const { return layout.bytes_per_disk(stored_bytes(*record)); }

  // Whether the disk is in its ring, or a guest.
  bool concerns(const std::string& disk) const;

  // In rising order.
  std::vector<ShardKey> shards_on(const std::string& disk) const;
};

using TitleRef = std::shared_ptr<const Title>;

// Those in a catalog, the largest first.
std::vector<TitleRef> renditions_of(const Title& title,
                                    const std::map<std::string, TitleRef>& by_name);

inline Error name_in_use(const std::string& name) {
  return {Cause::CONFLICT, "the name \"" + name + "\" is already in use"};
}

inline Error name_being_put(const std::string& name) {
  return {Cause::CONFLICT, "the name \"" + name + "\" is in use by a put that is under way"};
}

inline Error title_removed() {
  return {Cause::NOT_FOUND, "the title has been removed"};
}

}  // namespace nadcast
