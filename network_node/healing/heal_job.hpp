// One piece of healing: stripes are read, decoded where they must be, and dispersed again. A repair
// writes only one disk's bad shards; a replacement writes one member's to another disk; a restripe
// writes all, under a new id and layout; and a replication does so in another cluster.
#pragma once

#include "network_node/reading/manifests.hpp"
#include "network_node/settings.hpp"
#include "network_node/storing/stripe_copier.hpp"

namespace nadcast {

class HealJob : public std::enable_shared_from_this<HealJob> {
 public:
  struct Context {
    ReadContext& reads;
    Calls& calls;
    Manifests& manifests;
    const NetworkSettings& settings;
  };

  // `on_ended` is to let go of the job.
  HealJob(Context context, wire::Heal::Reader order, std::function<void(const Result<>&)> on_ended);

  void start();
  void on_written(wire::Written::Reader written);

  // The title that it writes to.
  TitleId target() const { return target_; }
  bool is_abroad() const { return order_->isReplicate(); }
  bool could_not_read() const { return !outcome_; }
  void report(wire::HealProgress::Builder progress) const;

 private:
  void on_playable(const Result<PlayableRef>& playable);
  void ask_for_place();
  void on_place(const Result<wire::Envelope::Reader>& answer);
  void write_to(wire::PutBegun::Reader place);
  void replace(const Layout& layout, wire::Heal::Replacement::Reader replacement);
  bool open_writer(const Result<Layout>& layout);
  void on_bad_shards(const Result<wire::Envelope::Reader>& answer);
  void advance();
  void on_flushed(const Result<>& flushed);
  void on_entered(const Result<wire::Envelope::Reader>& answer);
  void give_up(const Error& error) { end(fail(error)); }
  void end(const Result<>& result);

  // Wraps a member function as a callback that does nothing once the job has ended.
  template <class... Args>
  auto while_running(void (HealJob::*step)(Args...));

  Context context_;
  Record<wire::Heal> order_;
  std::function<void(const Result<>&)> on_ended_;

  PlayableRef source_;   // Null for a title that is only a record.
  uint64_t serial_ = 0;  // Of the put of a copy.
  TitleId target_{};
  std::optional<ShardWriter> writer_;
  std::optional<StripeCopier> copier_;
  Result<> outcome_;  // Of its reads.
  bool flushing_ = false;
  bool may_be_entered_ = false;
  Timer lease_timer_;
};

}  // namespace nadcast
