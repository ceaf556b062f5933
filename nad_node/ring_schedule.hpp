// A disk's copy of the schedule in mode `ring`. It applies news in order, keeps the latest for its
// successors, and grants or denies the offers whose positions it owns.
#pragma once

#include "nad_node/delivery.hpp"
#include "striping/schedule/news.hpp"

namespace nadcast {

class RingSchedule {
 public:
  // Takes the transactions that were granted, and those that were denied.
  using OnVerdict =
      std::function<void(const std::vector<TransactionId>&, const std::vector<TransactionId>&)>;

  RingSchedule(Clock& clock, Duration lease, StreamTable& streams, Delivery& delivery,
               OnVerdict on_verdict)
      : clock_(clock),
        lease_(lease),
        streams_(streams),
        delivery_(delivery),
        on_verdict_(std::move(on_verdict)) {}

  // News that does not follow on from what the disk has is kept until it does.
  void take(wire::News::Reader news);
  bool is_behind() const { return wanted_edition_ > log_.edition; }

  const NewsLog& log() const { return log_; }
  void drop_before(uint64_t item) { log_.drop_before(item); }
  // The file manager is in another mode.
  void forget();

 private:
  struct Decision {
    bool is_granted = false;
    bool was_asked_of_all = false;
  };

  // False if something is missing in between.
  bool try_to_apply(wire::News::Reader news);
  void apply(wire::News::Reader news, wire::NewsBody::Reader body);
  void note(const NewsItem& item, std::map<StreamId, std::optional<StreamOrder>>& orders);
  std::optional<StreamOrder> order_for(const StreamPlan& plan) const;
  void decide_offers();

  Clock& clock_;
  Duration lease_;
  StreamTable& streams_;
  Delivery& delivery_;
  OnVerdict on_verdict_;

  NewsLog log_;
  uint32_t own_number_ = 0;
  boost::unordered_flat_map<TitleId, Unit> lowest_units_;  // Of the titles whose rings it is in.
  std::map<TransactionId, Decision> decisions_;
  uint64_t wanted_edition_ = 0;
  std::multimap<uint64_t, Record<wire::News>> early_;  // By edition.
};

}  // namespace nadcast
