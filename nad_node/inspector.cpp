#include "nad_node/inspector.hpp"

#include <algorithm>

#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr Duration kFirstScrubAfter = 5s;
constexpr Duration kRestBetweenPasses = 30s;
constexpr Duration kBetweenAuditsOfRecording = 20s;

// Small shards are read in bursts, which wakes an idle disk less often.
constexpr Duration kShortestPause = 250ms;

// The arm rests for so many times the length of each read, at least.
constexpr int kRestPerRead = 9;

// So much is audited in one piece of work.
constexpr size_t kTitlesPerAudit = 256;
constexpr size_t kShardsPerAudit = 1024;

struct Audit {
  std::vector<TitleId> left;
  std::vector<ShardKey> missing;

  void run(ShardStore& store, const std::string& disk) {
    for (size_t shards = 0; !left.empty() && shards < kShardsPerAudit; left.pop_back()) {
      const Bytes record = store.record_of(left.back());
      if (record.empty()) continue;
      capnp::FlatArrayMessageReader message(as_words(record));
      const Result<TitleRef> title = Title::from(message.getRoot<wire::Title>());
      const std::vector<ShardKey> keys =
          title ? (*title)->shards_on(disk) : std::vector<ShardKey>();
      if (keys.empty()) continue;
      std::ranges::set_difference(keys, store.shards_of(left.back()), std::back_inserter(missing));
      shards += keys.size();
    }
  }
};

}  // namespace

Inspector::Inspector(Ports& ports, const DiskSettings& settings, Drive& drive, ShardReads& reads,
                     Damage& damage)
    : ports_(ports),
      settings_(settings),
      drive_(drive),
      reads_(reads),
      damage_(damage),
      timer_(ports.clock()) {
  if (!settings.inspects) return;
  const std::vector<TitleId>& titles = drive.holdings_at_start().to_audit;
  unaudited_.insert(titles.begin(), titles.end());
  audit_next();
  if (settings.scrub_mb_per_s == 0) return;
  reads.on_damage([this] { hurry(); });
  // From anywhere, or a disk that restarts often would never get to its last titles.
  cursor_.title = TitleId{ports.random_id()};
  timer_.after(kFirstScrubAfter, [this] { scrub_after(cursor_); });
}

void Inspector::audit(TitleId title) {
  if (!settings_.inspects) return;
  unaudited_.insert(title);
  audit_next();
}

void Inspector::on_stored(wire::Title::Reader record) {
  const TitleId id{record.getId()};
  const Time now = ports_.now();
  const std::vector<StripeRange> kept = stored_stripes(record);
  for (const auto [level, begin, end] : kept) damage_.forget(id, level, 0, begin);
  // A recording that broke off has shards past its end, which no repair would write. Until they are
  // freed, a read can still find them damaged.
  if (record.getRevision() == kSealedRevision) {
    drive_.reclaim([this, id, kept] {
      for (const auto [level, begin, end] : kept) {
        damage_.forget(id, level, 0, begin);
        damage_.forget(id, level, end, kMaxUnits);
      }
    });
  }
  std::erase_if(recordings_audited_,
                [&](const auto& entry) { return now - entry.second > kBetweenAuditsOfRecording; });
  if (!is_live(record) || recordings_audited_.try_emplace(id, now).second) audit(id);
}

void Inspector::report(wire::DiskReport::Builder report) const {
  report.setUnaudited(count_of(unaudited_) + (auditing_ ? 1 : 0));
  report.setScrubbedBytes(scrubbed_bytes_);
}

void Inspector::audit_next() {
  if (auditing_ || unaudited_.empty()) return;
  auditing_ = true;
  const auto work = std::make_shared<Audit>();
  while (!unaudited_.empty() && work->left.size() < kTitlesPerAudit)
    work->left.push_back(unaudited_.extract(unaudited_.begin()).value());
  drive_.in_slack([work, disk = ports_.name()](ShardStore& store) { work->run(store, disk); },
                  [this, work] {
                    for (const ShardKey& key : work->missing) damage_.mark(key);
                    unaudited_.insert(work->left.begin(), work->left.end());
                    auditing_ = false;
                    audit_next();
                  });
}

void Inspector::scrub(const StoredShard& shard) {
  cursor_ = shard.key;
  reads_.verify(shard, [this, bytes = shard.place.size] {
    scrubbed_bytes_ += bytes;
    pace(bytes);
  });
}

void Inspector::scrub_after(const ShardKey& key) {
  const auto next = std::make_shared<std::optional<StoredShard>>();
  drive_.in_slack([next, key](ShardStore& store) { *next = store.shard_after(key); },
                  [this, next] {
                    if (*next) return scrub(**next);
                    cursor_ = ShardStore::kBeforeAllShards;
                    passes_in_a_hurry_ = std::max(passes_in_a_hurry_ - 1, 0);
                    const bool rests = passes_without_rest_-- <= 0 && passes_in_a_hurry_ == 0;
                    timer_.after(rests ? kRestBetweenPasses : 0us,
                                 [this] { scrub_after(cursor_); });
                  });
  drive_.work();
}

void Inspector::pace(uint32_t bytes) {
  const Time now = ports_.now();
  const Duration read = drive_.speed().time_to_read(bytes);
  const Duration at_rate = from_seconds(bytes / (settings_.scrub_mb_per_s * kMiB));
  next_scrub_ = std::max(next_scrub_, now - read) +
                (passes_in_a_hurry_ > 0 ? 2 * read : std::max(at_rate, (1 + kRestPerRead) * read));
  timer_.at(next_scrub_ - now < kShortestPause ? now : next_scrub_,
            [this] { scrub_after(cursor_); });
}

// Damage seldom comes alone: the rest of this pass and all of the next take half the arm's time.
void Inspector::hurry() {
  passes_in_a_hurry_ = 2;
  next_scrub_ = ports_.now();
  if (timer_.pending()) timer_.after(0us, [this] { scrub_after(cursor_); });
}

}  // namespace nadcast
