// The schedule as numbered items, which the file manager writes and the disks hand on.
#pragma once

#include <deque>
#include <variant>

#include "striping/schedule/stream_order.hpp"

namespace nadcast {

// Turns are counted on cluster time. Each begins late in a round, when the file manager has done
// that round's scheduling.
struct Turns {
  Duration length;

  int64_t at(ClusterTime time) const { return (time.time_since_epoch() + length / 4) / length; }
  ClusterTime start_of(int64_t turn) const { return ClusterTime(turn * length - length / 4); }
};

// The disks of a title by their numbers, from the disk of unit 0 on.
struct TitleRing {
  TitleId title{};
  std::vector<uint32_t> runs;  // As in messages/ring.capnp.

  void append(uint32_t disk_number);
  std::optional<Unit> lowest_unit_of(uint32_t disk_number) const;
};

// A stream that is new or has changed, one that has ended, a ring, or a title that has no streams.
using NewsItem = std::variant<StreamPlan, StreamId, TitleRing, TitleId>;

// An open transaction.
struct Offer {
  struct Part {
    StreamPlan plan;
    Round round = 0;
    uint32_t passed_over = 0;

    // Sarhan and Das, 2.1: room at the stream's position is room in every round. The owner answers
    // for an interval too, as every interval of the ring passes through its ledger.
    bool is_owned_by(Unit lowest_unit) const {
      return modulo(lowest_unit - plan.schedule.unit_in(round), plan.ring_size) == passed_over;
    }
  };

  TransactionId id{};
  bool use_contingency = false;
  bool asks_all = false;
  std::vector<Part> parts;
};

// The latest items, and the transactions that are open after them.
class NewsLog {
 public:
  uint64_t epoch = 0;
  uint64_t edition = 0;
  std::vector<Offer> open;

  uint64_t first() const { return first_; }
  uint64_t end() const { return first_ + items_.size(); }
  bool can_continue_from(uint64_t item) const { return first_ <= item && item <= end(); }

  void add(NewsItem item);
  void drop_before(uint64_t item);
  void restart_at(uint64_t item);

  // Without a body, which says that there is nothing new.
  void write_edition(wire::News::Builder news) const;
  void write_from(uint64_t item, wire::News::Builder news) const;
  void write_whole(const std::deque<NewsItem>& schedule, wire::News::Builder news) const;

 private:
  void write_body(const std::deque<NewsItem>& items, size_t skipped,
                  wire::News::Builder news) const;

  uint64_t first_ = 0;
  std::deque<NewsItem> items_;
};

NewsItem item_from(wire::NewsBody::Item::Reader item);
Offer offer_from(wire::NewsBody::Offer::Reader offer);

// Throws kj::Exception if it is malformed, or anything in it is out of range.
void check_news(wire::News::Reader news);

}  // namespace nadcast
