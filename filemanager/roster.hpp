// Who is in the cluster, and who is up, as their heartbeats tell it.
#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "actors/ports.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Roster {
 public:
  struct Member {
    std::string node;
    NodeRole role{};
    std::optional<Time> last_heard;
    uint32_t process_id = 0;
    bool aligned = false;
    uint16_t feature_level = 0;
    uint32_t other_load = 0;  // A network node's, apart from its tickets.
    uint64_t scanned_bytes = 0;
    uint64_t scan_read_bytes = 0;
    std::optional<Record<wire::DiskReport>> report;

    // The incarnation of the disk that accepted our claim. A disk counts only in that incarnation.
    uint64_t joined_incarnation = 0;
    uint64_t incarnation = 0;

    // It had no epoch when we first heard it: it is new, was wiped, or has lost catalog entries.
    bool was_blank = false;

    bool is_disk() const { return role == NodeRole::kNad || role == NodeRole::kStorage; }
    bool joined() const { return incarnation != 0 && incarnation == joined_incarnation; }
  };

  // What the disks that have been heard from say about the cluster.
  struct Census {
    size_t heard = 0;
    uint64_t cluster = 0;            // The one that most of them name; 0 if all are empty.
    size_t named = 0;                // How many name it.
    std::vector<std::string> disks;  // Those that belong to that cluster, or are blank.
    std::set<uint64_t> managers;     // Whom those that name it obey.
    uint64_t highest_epoch = 0;
  };

  Roster(const Clock& clock, const ManagerSettings& settings);

  // False if the sender is not in the configuration.
  bool on_heartbeat(const std::string& from, wire::Heartbeat::Reader heartbeat);
  void on_joined(const std::string& disk, uint64_t incarnation) {
    members_.at(disk).joined_incarnation = incarnation;
  }

  const std::map<std::string, Member>& members() const { return members_; }

  // In the configuration's order.
  const std::vector<std::string>& disks() const { return disks_; }
  std::optional<size_t> index_of(const std::string& disk) const;
  const Member& disk(size_t index) const { return *disk_members_[index]; }
  size_t majority() const { return disks_.size() / 2 + 1; }

  // Whether these disks know of all that a majority has acknowledged, as far as any disk does.
  bool is_quorum(const std::vector<std::string>& disks) const;
  std::vector<std::string> blank_disks() const;

  // Whether the disk's epoch is so far ahead of every other's that it must be damaged.
  bool has_outlandish_epoch(const std::string& disk) const;

  // Alive is heard from lately. Up is also on cluster time and, for a disk, joined.
  bool is_alive(const std::string& actor) const;
  bool is_up(const std::string& actor) const;
  bool is_up(size_t disk) const { return is_up(*disk_members_[disk]); }
  bool everyone_is_up() const;
  // Whether an actor is of a release that lacks this feature level. A network node that has not
  // been heard from may be.
  bool has_member_below(uint16_t feature_level) const;
  bool hears_a_disk() const;  // Within the last heartbeat and a half.
  std::vector<std::string> disks_up() const;
  std::vector<std::string> silent_disks() const;
  std::vector<std::string> disks_refusing_writes() const;
  std::vector<std::string> network_nodes_up() const;
  Census census() const;

  // Of a disk that has been heard from.
  DeviceSpeed speed_of(size_t index) const;

 private:
  bool is_alive(const Member& member) const {
    return member.last_heard >= clock_.now() - down_after_;
  }
  bool is_up(const Member& member) const {
    return is_alive(member) && member.aligned && (!member.is_disk() || member.joined());
  }

  std::vector<std::string> disks_where(const std::function<bool(const Member&)>& test) const;

  const Clock& clock_;
  Duration down_after_;
  bool is_new_ = true;  // No disk has come to us from a cluster.
  std::map<std::string, Member> members_;
  std::vector<std::string> disks_;
  std::vector<const Member*> disk_members_;
  std::unordered_map<std::string, size_t> disk_indexes_;
};

}  // namespace nadcast
