// The mode `ring`: the file manager asks only the owners of the positions that a transaction needs,
// and tells only the few disks that a stream would reach before the news of it.
#pragma once

#include "filemanager/admission/disk_orders.hpp"
#include "filemanager/circle.hpp"
#include "striping/schedule/news.hpp"

namespace nadcast {

class RingOrders : public DiskOrders {
 public:
  RingOrders(const Parts& parts, Circle& circle)
      : DiskOrders(parts), circle_(circle), disks_(roster_.indexes()) {}

  void open() override;
  std::vector<size_t> reserve(TransactionId id, std::shared_ptr<const Proposal> proposal) override;
  void ask_all(TransactionId id, const std::vector<size_t>& silent) override;
  void settle(TransactionId id, const Proposal& proposal) override;

  bool on_report(size_t index, wire::DiskReport::Reader report) override;
  void on_joined(size_t disk) override { disks_[disk] = {.needs_whole = true}; }
  void add_disks() override { disks_.resize(roster_.indexes()); }
  void on_ring_changed(TitleId title, const std::vector<Ledgers::Stop>& before) override;

  bool has_requests() const override { return has_news_; }
  void flush() override;

 private:
  static constexpr Round kNever = INT64_MAX;

  struct Disk {
    bool needs_whole = false;
    bool is_to_be_told = false;
    Round needs_news_in = kNever;  // The first round in which it would act on what is new.
    Time whole_sent{};

    // Where its log ends. What we send it counts as `sent` at once, is `aged` after a turn, and
    // is then `carried` on by one disk a turn. It has `surely` what was carried a turn ago.
    uint64_t sent = 0;
    uint64_t aged = 0;
    uint64_t carried = 0;
    uint64_t surely = 0;
  };

  Offer::Part part_for(const StreamPlan& plan);
  std::vector<size_t> disks_asked(const Offer& offer);
  void tell_those_asked(const Offer& offer);
  void add(NewsItem item);
  void publish_ring(TitleId title);
  void drop_unwatched_rings();
  void on_change(const StreamPlan* before, const StreamPlan* after);
  void note_needs(const StreamPlan& plan, Round from, uint32_t rounds_early);
  void choose_whom_to_tell();
  void follow_turns();
  void follow_one_turn();
  void tell(size_t index, std::optional<Message>& whole);

  Circle& circle_;
  Turns turns_{settings_.turn()};
  std::vector<Disk> disks_;
  NewsLog log_;
  std::map<TitleId, TitleRing> rings_;  // Those that the disks know.
  int64_t turn_ = 0;
  Time next_drop_{};
  bool has_news_ = false;
  bool has_victim_ = false;
};

}  // namespace nadcast
