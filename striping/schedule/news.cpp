#include "striping/schedule/news.hpp"

#include <kj/debug.h>

#include <set>

#include "messages/packed_news.hpp"

namespace nadcast {
namespace {

// Whoever is further behind is sent the whole schedule.
constexpr size_t kMostItems = 65'536;

using Item = wire::NewsBody::Item;

void write_item(const NewsItem& item, Item::Builder to) {
  if (const auto* plan = std::get_if<StreamPlan>(&item)) return plan->write_to(to.initStream(), 0);
  if (const auto* stream = std::get_if<StreamId>(&item)) return to.setEnded(raw(*stream));
  if (const auto* title = std::get_if<TitleId>(&item)) return to.setUnwatched(raw(*title));
  const auto& ring = std::get<TitleRing>(item);
  to.initRing().setTitle(raw(ring.title));
  to.getRing().setRuns(kj::arrayPtr(ring.runs.data(), ring.runs.size()));
}

void write_offer(const Offer& offer, wire::NewsBody::Offer::Builder to) {
  to.setId(raw(offer.id));
  to.setContingency(offer.use_contingency);
  to.setAsksAll(offer.asks_all);
  auto parts = to.initParts(count_of(offer.parts));
  for (unsigned i = 0; i < parts.size(); ++i) {
    offer.parts[i].plan.write_to(parts[i].initOrder(), 0);
    parts[i].setRound(offer.parts[i].round);
    parts[i].setPassedOver(offer.parts[i].passed_over);
  }
}

void check_body(wire::NewsBody::Reader body) {
  for (const auto item : body.getItems()) {
    KJ_REQUIRE(item.which() <= Item::UNWATCHED, "an item is of a kind that this version lacks");
    item_from(item);
    if (item.isStream()) check_order(item.getStream());
  }
  for (const auto offer : body.getOpen()) {
    std::set<uint64_t> streams;
    for (const auto part : offer.getParts()) {
      check_order(part.getOrder());
      const bool is_new = streams.insert(part.getOrder().getSchedule().getStream()).second;
      KJ_REQUIRE(is_new && is_a_round(part.getRound()),
                 "an offer changes a stream twice, or its round is out of range");
    }
    offer_from(offer);
  }
}

}  // namespace

void TitleRing::append(uint32_t disk_number) {
  const size_t size = runs.size();
  if (size > 0 && runs[size - 2] != 0 && runs[size - 2] + runs[size - 1] == disk_number) {
    ++runs.back();
  } else {
    runs.insert(runs.end(), {disk_number, 1});
  }
}

std::optional<Unit> TitleRing::lowest_unit_of(uint32_t disk_number) const {
  Unit unit = 0;
  for (size_t i = 0; i + 1 < runs.size(); i += 2) {
    if (disk_number >= runs[i] && disk_number - runs[i] < runs[i + 1])
      return unit + disk_number - runs[i];
    unit += runs[i + 1];
  }
  return {};
}

void NewsLog::add(NewsItem item) {
  items_.push_back(std::move(item));
  if (items_.size() > kMostItems) drop_before(first_ + 1);
}

void NewsLog::drop_before(uint64_t item) {
  for (; first_ < item && !items_.empty(); ++first_) items_.pop_front();
}

void NewsLog::restart_at(uint64_t item) {
  items_.clear();
  first_ = item;
}

void NewsLog::write_edition(wire::News::Builder news) const {
  news.setEpoch(epoch);
  news.setEdition(edition);
}

void NewsLog::write_from(uint64_t item, wire::News::Builder news) const {
  assert(can_continue_from(item));
  news.setFirstItem(item);
  write_body(items_, item - first_, news);
}

void NewsLog::write_whole(const std::deque<NewsItem>& schedule, wire::News::Builder news) const {
  news.setFirstItem(end());
  news.setIsWhole(true);
  write_body(schedule, 0, news);
}

void NewsLog::write_body(const std::deque<NewsItem>& items, size_t skipped,
                         wire::News::Builder news) const {
  write_edition(news);
  pack_body(news, [&](wire::NewsBody::Builder body) {
    auto next = items.begin() + static_cast<ptrdiff_t>(skipped);
    for (const auto item : body.initItems(static_cast<unsigned>(items.size() - skipped)))
      write_item(*next++, item);
    if (open.empty()) return;
    auto offers = body.initOpen(count_of(open));
    for (unsigned i = 0; i < offers.size(); ++i) write_offer(open[i], offers[i]);
  });
}

NewsItem item_from(Item::Reader item) {
  if (item.isStream()) return StreamPlan::from(item.getStream());
  if (item.isEnded()) return StreamId{item.getEnded()};
  if (item.isUnwatched()) return TitleId{item.getUnwatched()};
  TitleRing ring{TitleId{item.getRing().getTitle()}};
  for (const uint32_t number : item.getRing().getRuns()) ring.runs.push_back(number);
  return ring;
}

Offer offer_from(wire::NewsBody::Offer::Reader offer) {
  Offer read{TransactionId{offer.getId()}, offer.getContingency(), offer.getAsksAll()};
  for (const auto part : offer.getParts())
    read.parts.push_back(
        {StreamPlan::from(part.getOrder()), part.getRound(), part.getPassedOver()});
  return read;
}

void check_news(wire::News::Reader news) {
  KJ_REQUIRE(news.getFirstItem() < UINT64_MAX / 2, "an item's number is out of range");
  with_body(news, check_body);
}

}  // namespace nadcast
