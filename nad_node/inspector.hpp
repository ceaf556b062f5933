// Finds a disk's bad shards before a viewer does, in slack time. An audit holds a title's record
// against the index, which shows what is missing; the scrub reads what is there.
#pragma once

#include <map>
#include <set>

#include "nad_node/settings.hpp"
#include "nad_node/shard_reads.hpp"

namespace nadcast {

class Inspector {
 public:
  // Audits every title, and begins to scrub.
  Inspector(Ports& ports, const DiskSettings& settings, Drive& drive, ShardReads& reads,
            Damage& damage);

  void audit(TitleId title);
  // The same, though for a recording that grows only now and then. Forgets the damage of stripes
  // that the record no longer has.
  void on_stored(wire::Title::Reader record);

  void report(wire::DiskReport::Builder report) const;

 private:
  void audit_next();
  void scrub(const StoredShard& shard);
  void scrub_after(const ShardKey& key);
  void pace(uint32_t bytes);
  void hurry();

  Ports& ports_;
  const DiskSettings& settings_;
  Drive& drive_;
  ShardReads& reads_;
  Damage& damage_;

  std::set<TitleId> unaudited_;
  bool auditing_ = false;

  // Passes that end with no rest after them. The first began in the middle.
  int passes_without_rest_ = 1;
  int passes_in_a_hurry_ = 0;
  ShardKey cursor_;
  Time next_scrub_{};
  uint64_t scrubbed_bytes_ = 0;
  Timer timer_;
  std::map<TitleId, Time> recordings_audited_;
};

}  // namespace nadcast
