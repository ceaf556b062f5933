#include "nad_node/ring_schedule.hpp"

#include "messages/packed_news.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostKeptEarly = 16;

}  // namespace

void RingSchedule::take(wire::News::Reader news) {
  if (try_to_apply(news)) {
    while (!early_.empty() && try_to_apply(*early_.begin()->second)) early_.erase(early_.begin());
    return;
  }
  wanted_edition_ = std::max(wanted_edition_, news.getEdition());
  if (!news.hasBody()) return;
  if (early_.size() == kMostKeptEarly) early_.erase(early_.begin());
  early_.emplace(news.getEdition(), news);
}

void RingSchedule::forget() {
  if (log_.epoch == 0) return;
  log_ = {};
  lowest_units_.clear();
  decisions_.clear();
  wanted_edition_ = 0;
  early_.clear();
}

bool RingSchedule::try_to_apply(wire::News::Reader news) {
  const bool is_same_epoch = news.getEpoch() == log_.epoch;
  // News of another epoch is of no use without that epoch's whole schedule.
  if (is_same_epoch ? news.getEdition() <= log_.edition : !news.getIsWhole()) return true;
  if (!news.hasBody() || (!news.getIsWhole() && news.getFirstItem() > log_.end())) return false;
  if (!is_same_epoch) wanted_edition_ = 0;
  with_body(news, [&](wire::NewsBody::Reader body) { apply(news, body); });
  return true;
}

void RingSchedule::apply(wire::News::Reader news, wire::NewsBody::Reader body) {
  StreamTable::Changes changes{.complete = news.getIsWhole()};
  // What is still open is held again below, on top of the new orders.
  for (const auto& [id, decision] : decisions_) changes.settled.push_back(id);
  if (std::exchange(log_.epoch, news.getEpoch()) != news.getEpoch()) decisions_.clear();
  log_.edition = news.getEdition();
  if (changes.complete) {
    log_.restart_at(news.getFirstItem());
    own_number_ = news.getDiskNumber();
    lowest_units_.clear();
  }

  std::map<StreamId, std::optional<StreamOrder>> orders;
  const auto items = body.getItems();
  for (uint64_t i = log_.end() - news.getFirstItem(); i < items.size(); ++i) {
    NewsItem item = item_from(items[static_cast<unsigned>(i)]);
    note(item, orders);
    if (!changes.complete) log_.add(std::move(item));
  }
  for (auto& [id, order] : orders)
    order ? changes.commit.push_back(std::move(*order)) : changes.release.push_back(id);
  delivery_.apply(changes);

  log_.open.clear();
  for (const auto offer : body.getOpen()) log_.open.push_back(offer_from(offer));
  decide_offers();
}

void RingSchedule::note(const NewsItem& item,
                        std::map<StreamId, std::optional<StreamOrder>>& orders) {
  if (const auto* plan = std::get_if<StreamPlan>(&item)) {
    orders[plan->id()] = order_for(*plan);
  } else if (const auto* ended = std::get_if<StreamId>(&item)) {
    orders[*ended].reset();
  } else if (const auto* ring = std::get_if<TitleRing>(&item)) {
    const std::optional<Unit> lowest = ring->lowest_unit_of(own_number_);
    lowest ? void(lowest_units_[ring->title] = *lowest) : void(lowest_units_.erase(ring->title));
  } else {
    lowest_units_.erase(std::get<TitleId>(item));
  }
}

std::optional<StreamOrder> RingSchedule::order_for(const StreamPlan& plan) const {
  const auto lowest = lowest_units_.find(plan.title);
  if (lowest == lowest_units_.end() || lowest->second >= plan.ring_size) return {};
  return StreamOrder{plan, lowest->second};
}

void RingSchedule::decide_offers() {
  const std::map<TransactionId, Decision> earlier = std::exchange(decisions_, {});
  const Time expiry = clock_.now() + lease_;
  std::vector<TransactionId> granted;
  std::vector<TransactionId> denied;
  for (const Offer& offer : log_.open) {
    std::vector<StreamOrder> orders;
    bool is_owner = false;
    for (const Offer::Part& part : offer.parts) {
      std::optional<StreamOrder> order = order_for(part.plan);
      if (!order) continue;
      is_owner |= part.is_owned_by(order->lowest_unit);
      orders.push_back(std::move(*order));
    }
    if (orders.empty() || decisions_.contains(offer.id)) continue;
    const auto before = earlier.find(offer.id);
    const bool is_new = before == earlier.end();
    bool is_granted = !is_new && before->second.is_granted;
    if (is_granted) {
      streams_.hold(offer.id, orders, expiry);
    } else {
      is_granted = streams_.reserve(offer.id, orders, offer.use_contingency, expiry);
    }
    decisions_[offer.id] = {is_granted, offer.asks_all};
    if (offer.asks_all ? is_new || !before->second.was_asked_of_all : is_new && is_owner)
      (is_granted ? granted : denied).push_back(offer.id);
  }
  if (!granted.empty() || !denied.empty()) on_verdict_(granted, denied);
}

}  // namespace nadcast
