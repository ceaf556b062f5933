#include "filemanager/admission/transactions.hpp"

#include <fmt/core.h>

#include <cmath>

#include "actors/calls.hpp"
#include "filemanager/admission/decisions.hpp"

namespace nadcast {
namespace {

// Once enough disks have granted a transaction, the others get half as long again as those took,
// and at least this long from its beginning.
constexpr Duration kUsualVerdictTime = 150ms;
constexpr size_t kGivenUpRemembered = 256;
constexpr double kBucketsPerDoubling = 1024;
constexpr size_t kVictimizationsRemembered = 16;

}  // namespace

void Histogram::add(Duration duration) {
  const double doublings = std::log2(static_cast<double>(std::max(duration, 1us).count()));
  const double bound = std::exp2(std::ceil(doublings * kBucketsPerDoubling) / kBucketsPerDoubling);
  ++counts_[Duration(std::llround(bound))];
}

Transactions::Transactions(Ports& ports, const Roster& roster, const Catalog& catalog,
                           Ledgers& ledgers, DiskOrders& orders, Streams& streams, Task on_orders)
    : ports_(ports),
      roster_(roster),
      catalog_(catalog),
      ledgers_(ledgers),
      orders_(orders),
      streams_(streams),
      on_orders_(std::move(on_orders)) {}

void Transactions::begin(Proposal proposal, OnDone on_done, TraceLinks waiting) {
  const TransactionId id{++begun_};
  ports_.trace(TraceKind::kDecision,
               [&] { return describe_proposal(id, proposal, catalog_, std::move(waiting)); });
  Transaction& transaction =
      open_[id] = {.proposal = std::make_shared<const Proposal>(std::move(proposal)),
                   .on_done = std::move(on_done),
                   .began = clock_.now(),
                   .asked = clock_.now(),
                   .answers = std::vector<Answer>(roster_.indexes()),
                   .timeout = std::make_unique<Timer>(clock_)};
  for (const auto& [before, after] : transaction.proposal->changes) {
    pin(transaction, after.id());
    if (after.interval) pin(transaction, after.interval->leader);
  }
  ledgers_.hold(transaction.proposal->changes);
  transaction.silent_owners = orders_.reserve(id, transaction.proposal);
  if (transaction.silent_owners.empty()) return await_all(id, transaction);
  for (const size_t owner : transaction.silent_owners)
    transaction.answers[owner] = Answer::kAwaited;
  transaction.awaited = transaction.silent_owners.size();
  transaction.timeout->after(
      std::clamp(orders_.round_trip() * 3 / 2, kUsualVerdictTime, kLongestRoundTrip / 2),
      [this, id] { on_owners_silent(id); });
}

void Transactions::await_all(TransactionId id, Transaction& transaction) {
  transaction.answers.resize(roster_.indexes());
  for (const Change& change : transaction.proposal->changes) {
    for (const Ledgers::Stop stop : ledgers_.stops_of(change.after.title)) {
      Answer& answer = transaction.answers[stop.disk];
      if (answer == Answer::kNotAsked && roster_.is_up(stop.disk)) answer = Answer::kAwaited;
    }
  }
  transaction.awaited = std::ranges::count(transaction.answers, Answer::kAwaited);
  transaction.asked = clock_.now();
  transaction.timeout->after(kUsualVerdictTime, [this, id] { on_usual_time_passed(id); });
}

// No other disk takes a silent owner's place, as it may be alive. The whole ring decides instead.
void Transactions::on_owners_silent(TransactionId id) {
  Transaction& transaction = open_.at(id);
  await_all(id, transaction);
  orders_.ask_all(id, transaction.silent_owners);
  on_orders_();
}

void Transactions::on_verdict(size_t disk, wire::Envelope::Reader message) {
  bool has_victim = false;
  const auto awaiting = [&](uint64_t id) -> Transaction* {
    if (const auto began = given_up_.extract(TransactionId{id}))
      late_verdict_ = clock_.now() - began.mapped();
    const auto found = open_.find(TransactionId{id});
    if (found == open_.end() || disk >= found->second.answers.size() ||
        found->second.answers[disk] != Answer::kAwaited)
      return nullptr;
    has_victim |= found->second.proposal->has_victim;
    return &found->second;
  };
  for (const uint64_t id : message.getVerdict().getDenied()) {
    if (!awaiting(id)) continue;
    ++denials_;
    finish(TransactionId{id}, {.denier = roster_.disk(disk).name});
  }
  for (const uint64_t id : message.getVerdict().getGranted()) {
    Transaction* transaction = awaiting(id);
    if (!transaction) continue;
    transaction->answers[disk] = Answer::kGranted;
    on_granted(TransactionId{id}, *transaction, disk);
  }
  if (!has_victim) return;
  // Two more words: the segment table and the root pointer.
  ++verdicts_on_victims_.messages;
  verdicts_on_victims_.bytes += (message.totalSize().wordCount + 2) * sizeof(capnp::word);
}

void Transactions::abort_those_of(TitleId title) {
  std::vector<TransactionId> doomed;
  for (const auto& [id, transaction] : open_) {
    const auto is_of_title = [&](const Change& change) { return change.after.title == title; };
    if (std::ranges::any_of(transaction.proposal->changes, is_of_title)) doomed.push_back(id);
  }
  for (const TransactionId id : doomed) finish(id, {});
}

void Transactions::hold_again() {
  for (const auto& [id, transaction] : open_) ledgers_.hold(transaction.proposal->changes);
}

void Transactions::write_overhead(wire::Overhead::Builder overhead) const {
  overhead.setTransactions(begun_);
  overhead.setDenials(denials_);
  overhead.setAdmissions(admissions_);
  overhead.setCachedAdmissions(cached_admissions_);
  overhead.setVictimizations(victimizations_);
  overhead.setVictimizationMessages(orders_.for_victims().messages + verdicts_on_victims_.messages);
  overhead.setVictimizationBytes(orders_.for_victims().bytes + verdicts_on_victims_.bytes);
  auto buckets = overhead.initLatency(count_of(latency_.counts_by_upper_bound()));
  unsigned i = 0;
  for (const auto& [bound, count] : latency_.counts_by_upper_bound()) {
    buckets[i].setUpToUs(bound.count());
    buckets[i++].setCount(count);
  }
}

void Transactions::write_status(wire::Status::Builder status) const {
  const auto write = [](const Victimization::Party& party,
                        wire::Status::Victimization::Party::Builder to) {
    to.setStream(raw(party.stream));
    to.setTitle(party.title);
    to.setIntervalUs(party.interval.count());
  };
  auto list = status.initVictimizations(count_of(last_victimizations_));
  for (unsigned i = 0; i < list.size(); ++i) {
    const auto& [when, victim, newcomer] = last_victimizations_[i];
    list[i].setNumber(victimizations_ - list.size() + i + 1);
    list[i].setAgeUs((clock_.now() - when).count());
    write(victim, list[i].initVictim());
    write(newcomer, list[i].initNewcomer());
  }
}

// The victim's change comes first, and the newcomer's last.
void Transactions::remember_victimization(const std::vector<Change>& changes) {
  const auto party = [&](const StreamPlan& plan) -> Victimization::Party {
    const wire::Title::Reader title = *streams_.find(plan.id())->title->record;
    return {plan.id(), title.getName(), Duration(title.getUnitUs()) * plan.interval.value().lag};
  };
  ++victimizations_;
  if (last_victimizations_.size() == kVictimizationsRemembered) last_victimizations_.pop_front();
  last_victimizations_.push_back(
      {clock_.now(), party(changes.front().before.value()), party(changes.back().after)});
}

void Transactions::pin(Transaction& transaction, StreamId id) {
  Stream* stream = streams_.find(id);
  if (!stream) return;
  ++stream->pins;
  transaction.pinned.push_back(id);
}

bool Transactions::is_readable(const Transaction& transaction,
                               const std::function<bool(size_t disk)>& test) const {
  return std::ranges::all_of(transaction.proposal->changes, [&](const Change& change) {
    return ledgers_.is_readable_from(change.after.title, test);
  });
}

// Nobody denied. A network node can read around the silent disks.
bool Transactions::has_enough_grants(const Transaction& transaction) const {
  return is_readable(transaction,
                     [&](size_t disk) { return transaction.answers[disk] == Answer::kGranted; });
}

void Transactions::on_granted(TransactionId id, Transaction& transaction, size_t disk) {
  assert(transaction.awaited > 0);
  transaction.last_grant = clock_.now();
  if (std::erase(transaction.silent_owners, disk) > 0 && transaction.silent_owners.empty()) {
    transaction.asked = transaction.began;
    transaction.awaited = 0;
    return finish(id, {is_readable(transaction, [&](size_t each) { return roster_.is_up(each); })});
  }
  if (--transaction.awaited == 0) return finish(id, {has_enough_grants(transaction)});
  if (!transaction.awaits_enough || !has_enough_grants(transaction)) return;
  transaction.awaits_enough = false;
  await_the_rest(id, transaction);
}

void Transactions::await_the_rest(TransactionId id, Transaction& transaction) {
  const Time end = transaction.asked + (transaction.last_grant - transaction.asked) * 3 / 2;
  transaction.timeout->at(std::max(end, clock_.now()),
                          [this, id] { finish(id, {.committed = true}); });
}

void Transactions::on_usual_time_passed(TransactionId id) {
  Transaction& transaction = open_.at(id);
  if (has_enough_grants(transaction)) return await_the_rest(id, transaction);
  transaction.awaits_enough = true;
  transaction.timeout->at(transaction.began + kLongestRoundTrip, [this, id] { give_up(id); });
}

void Transactions::give_up(TransactionId id) {
  const Transaction& transaction = open_.at(id);
  if (given_up_.size() == kGivenUpRemembered) given_up_.erase(given_up_.begin());
  given_up_[id] = transaction.began;

  const auto silent = std::ranges::find(transaction.answers, Answer::kAwaited);
  const std::string limit = fmt::format("admission waits at most {} ms", kLongestRoundTrip / 1ms);
  if (late_verdict_ || silent == transaction.answers.end()) {
    return finish(id, {.silence = fmt::format(
                           "the disks answer the file manager with a delay of {} ms, and {}",
                           late_verdict_.value_or(kLongestRoundTrip) / 1ms, limit)});
  }
  finish(
      id,
      {.silence = fmt::format(
           "{} disks, such as {}, are cut off from the file manager or have a long delay; {}",
           transaction.awaited, roster_.disk(silent - transaction.answers.begin()).name, limit)});
}

void Transactions::finish(TransactionId id, const Outcome& outcome) {
  const Transaction transaction = std::move(open_.extract(id).mapped());
  const std::vector<Change>& changes = transaction.proposal->changes;
  ports_.trace(TraceKind::kDecision, [&] { return describe_end(id, transaction, outcome); });
  ledgers_.let_go(changes);
  orders_.settle(id, *transaction.proposal);
  for (const StreamId pinned : transaction.pinned) --streams_.find(pinned)->pins;
  if (outcome.committed) {
    // A transaction on longer links would have timed out, so it is we who were held up.
    if (const Duration took = std::max(transaction.last_grant - transaction.asked, 0us);
        took <= kLongestRoundTrip)
      orders_.note_round_trip(took);
    late_verdict_.reset();
    for (const Change& change : changes) streams_.commit(change.after);
    count(transaction);
  }
  transaction.on_done(outcome);

  for (const StreamId pinned : transaction.pinned) streams_.tidy(pinned);
  for (const auto& [before, after] : changes) {
    streams_.tidy(after.id());
    if (before && before->interval) streams_.tidy(before->interval->leader);
  }
  on_orders_();
}

TraceEvent Transactions::describe_end(TransactionId id, const Transaction& ended,
                                      const Outcome& outcome) const {
  const auto event = [&](const char* name, const std::string& what) {
    return TraceEvent{
        name, fmt::format("transaction {} {}", raw(id), what), {.transactions = {raw(id)}}};
  };
  if (!outcome.denier.empty())
    return event("denial",
                 fmt::format("is denied: {} has no room for it in its ledger", outcome.denier));
  if (!outcome.committed)
    return event("abort", "is given up" + (outcome.silence.empty() ? "" : ": " + outcome.silence));
  return event(
      "commit",
      fmt::format("commits after {:.2f} ms, with {} grants{}",
                  1000 * seconds(clock_.now() - ended.began),
                  std::ranges::count(ended.answers, Answer::kGranted),
                  ended.awaited == 0 ? "" : fmt::format(" and {} disks silent", ended.awaited)));
}

void Transactions::count(const Transaction& committed) {
  if (committed.proposal->has_victim) remember_victimization(committed.proposal->changes);
  for (const auto& [before, after] : committed.proposal->changes) {
    if (before) continue;
    ++admissions_;
    cached_admissions_ += after.interval ? 1 : 0;
    latency_.add(clock_.now() - committed.began);
  }
}

}  // namespace nadcast
