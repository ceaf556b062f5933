// Who is in the cluster, as the map has it, and who is up, as their heartbeats tell it.
#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "actors/ports.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

// The feature level at which a node knows the map, and leases.
inline constexpr uint16_t kMapLevel = 2;
// The one at which a disk knows the mode `ring`, and a network node can leave tickets unlisted.
inline constexpr uint16_t kRingLevel = 3;

class Roster {
 public:
  struct Member {
    std::string name;
    NodeRole role{};
    std::string domain;
    bool is_voter = false;
    bool is_out = false;
    bool is_retired = false;
    uint32_t disks_on_link = 0;
    uint32_t address_digest = 0;  // Of a node that has joined. Any address will do for the others.

    Time added{};
    std::optional<Time> moved;  // When it joined, or got another address, in this term.
    std::optional<Time> last_heard;
    std::optional<Time> last_alive;  // Heard, or vouched for.
    uint32_t process_id = 0;
    bool aligned = false;
    uint16_t feature_level = 0;
    std::optional<Record<wire::Heartbeat::Identity>> identity;
    uint32_t other_load = 0;  // A network node's, apart from its tickets.
    std::optional<Record<wire::NetworkMemory>> memory;
    uint64_t scanned_bytes = 0;
    uint64_t scan_read_bytes = 0;
    std::optional<Record<wire::DiskReport>> report;
    MapVersion stored_map;

    // The incarnation of the disk that accepted our claim. A disk counts only in that incarnation.
    uint64_t joined_incarnation = 0;
    uint64_t incarnation = 0;

    // It had no epoch when we first heard it: it is new, was wiped, or has lost catalog entries.
    bool was_blank = false;

    bool is_disk() const { return role == NodeRole::kNad || role == NodeRole::kStorage; }
    bool joined() const { return incarnation != 0 && incarnation == joined_incarnation; }
    // Nobody waits for it, and it is given nothing new.
    bool is_leaving() const { return is_out || is_retired; }
  };

  // What the disks that are alive say about the cluster.
  struct Census {
    size_t heard = 0;
    uint64_t cluster = 0;            // The one that most of them name; 0 if all are empty.
    size_t named = 0;                // How many name it.
    std::vector<std::string> disks;  // Those that belong to that cluster, or are blank.
    std::set<uint64_t> managers;     // Whom those that name it obey.
    uint64_t highest_epoch = 0;
    uint64_t last_manager = 0;  // Who had that epoch.
  };

  Roster(const Clock& clock, const ManagerSettings& settings, std::string own_name);

  // To be called after each change of the map.
  void follow_map();

  // False if the sender is not in the map.
  bool on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat);
  void on_joined(const std::string& disk, wire::Inventory::Reader inventory);
  // The disk sends few heartbeats, and nothing speaks against it.
  void vouch_for(size_t disk);

  // All but this file manager.
  const std::map<std::string, Member>& members() const { return members_; }
  const Member* find(const std::string& actor) const;

  // In the map's order.
  const std::vector<std::string>& disks() const { return disks_; }

  // Each disk that has ever been in the map keeps its index. One that has left is never up.
  size_t indexes() const { return disk_members_.size(); }
  std::optional<size_t> index_of(const std::string& disk) const;
  const Member& disk(size_t index) const { return *disk_members_[index]; }

  // A voter that has been taken out of the configuration counts as down, until it is voted out.
  size_t voters() const { return voters_; }
  size_t majority() const { return std::clamp<size_t>(voters_in_map_, 1, voters_ / 2 + 1); }
  bool is_voter(const std::string& disk) const;
  size_t voters_among(const std::vector<std::string>& disks) const;
  bool are_most_voters_up() const { return voters_among(disks_up()) >= majority(); }

  // Whether these disks know of all that a majority has acknowledged, as far as any disk does.
  bool is_quorum(const std::vector<std::string>& disks) const;
  bool has_all_voters(const std::vector<std::string>& disks) const {
    return voters_among(disks) == voters_in_map_;
  }
  std::vector<std::string> blank_disks() const;

  // Whether the disk's epoch is so far ahead of every other's that it must be damaged.
  bool has_outlandish_epoch(const std::string& disk) const;

  // Alive is heard from lately. Up is also on cluster time and, for a disk, joined.
  bool is_alive(const std::string& actor) const;
  // Or else it has only just joined or moved, and has had no time to be heard.
  bool may_be_alive(const std::string& actor) const;
  bool has_just_moved(const Member& member) const {
    return member.moved >= clock_.now() - down_after_;
  }
  bool is_up(const std::string& actor) const;
  bool is_up(size_t disk) const { return is_up(*disk_members_[disk]); }
  Duration silence_of(const Member& member) const {
    return clock_.now() - member.last_alive.value_or(member.added);
  }
  // But for the other file managers, and those that are leaving.
  bool everyone_is_up() const;
  // Whether an actor is of a release that lacks this feature level. A network node that has not
  // been heard from may be.
  bool has_member_below(uint16_t feature_level) const;
  // One that has been heard from and knows nothing of the map; null if there is none.
  const Member* member_without_map() const;
  bool hears_a_disk() const;  // Within the last heartbeat and a half.
  std::vector<std::string> disks_up() const;
  std::vector<std::string> silent_disks() const;
  std::vector<std::string> disks_refusing_writes() const;
  std::vector<std::string> network_nodes_up() const;
  // Those of them that are not retired, unless all are.
  std::vector<std::string> network_nodes_for_work() const;
  Census census() const;

  // Of a disk that has been heard from.
  DeviceSpeed speed_of(size_t index) const;

 private:
  bool is_alive(const Member& member) const {
    return member.last_alive >= clock_.now() - down_after_;
  }
  bool is_up(const Member& member) const {
    return is_alive(member) && member.aligned && (!member.is_disk() || member.joined());
  }

  void enter(const NodeConfig& node, const std::string& actor);
  std::vector<std::string> disks_where(const std::function<bool(const Member&)>& test) const;

  const Clock& clock_;
  KnownMap map_;
  std::string own_name_;
  Duration down_after_;
  bool is_following_ = false;  // It has had its first map.
  bool is_new_ = true;         // No disk has come to us from a cluster.
  std::map<std::string, Member> members_;
  std::vector<std::string> disks_;
  mutable std::optional<uint16_t> lowest_level_;  // Asked for with every batch of the catalog.
  size_t voters_ = 0;
  size_t voters_in_map_ = 0;
  Member gone_;
  std::vector<Member*> disk_members_;
  std::unordered_map<std::string, size_t> disk_indexes_;
};

}  // namespace nadcast
