#include "lab/chaos/ledger_watch.hpp"

#include "messages/packed_news.hpp"

namespace nadcast::chaos {
namespace {

// Orders that come in mid-round make some reads late. Only too many bookings do so in every lap.
constexpr int kLateReportsOfOverload = 6;

}  // namespace

void LedgerWatch::on_message(const SentMessage& sent) {
  using Type = wire::Envelope;
  if (sent.type != Type::HEARTBEAT && sent.type != Type::RESERVE && sent.type != Type::NEWS) return;
  capnp::FlatArrayMessageReader reader(as_words(sent.packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  if (message.isHeartbeat()) {
    if (message.getHeartbeat().isDisk()) on_report(sent.from, message.getHeartbeat().getDisk());
    if (message.getHeartbeat().isNetwork())
      check_memory(sent.from, message.getHeartbeat().getNetwork().getMemory());
    return;
  }
  const auto note = [&](wire::StreamOrder::Reader order) {
    trial_.conditions.on_interval(order.getLag() * trial_.plan.cluster.round());
  };
  if (message.isNews()) {
    return with_body(message.getNews(), [&](wire::NewsBody::Reader body) {
      for (const auto offer : body.getOpen()) {
        for (const auto part : offer.getParts()) note(part.getOrder());
      }
    });
  }
  for (const auto transaction : message.getReserve().getTransactions()) {
    for (const auto order : transaction.getOrders()) note(order);
  }
}

void LedgerWatch::on_report(const std::string& disk, wire::DiskReport::Reader report) {
  check_bookings(disk, report);
  const Record<wire::DiskReport> kept(report);
  Last& last = last_.try_emplace(disk, trial_.now(), kept).first->second;
  if (last.report->getLife() == report.getLife()) check_reads(disk, last, report);
  last.time = trial_.now();
  last.report = kept;
}

void LedgerWatch::check_bookings(const std::string& disk, wire::DiskReport::Reader report) {
  const Config& config = trial_.plan.cluster;
  if (report.getCacheBytes() > config.disk_cache_bytes()) {
    trial_.violate(Checker::kLedger, "{} holds {} bytes in a cache of {}", disk,
                   report.getCacheBytes(), config.disk_cache_bytes());
  }
  // An open transaction is booked with both its outcomes, of which only one will come.
  if (report.getReservations() > 0) return;
  if (Duration(report.getBookedUs()) > config.round()) {
    trial_.violate(Checker::kLedger, "{} has booked {} us of a round of {} ms", disk,
                   report.getBookedUs(), config.round_ms);
  }
  if (report.getCacheBookedBytes() > config.interval_cache_bytes()) {
    trial_.violate(Checker::kLedger, "{} has booked {} bytes of a cache of {}", disk,
                   report.getCacheBookedBytes(), config.interval_cache_bytes());
  }
}

void LedgerWatch::check_memory(const std::string& node, wire::NetworkMemory::Reader memory) {
  if (memory.getWaiting() > 0) trial_.reach("wait_at_network_node");
  if (memory.getHeldBytes() > memory.getBookedBytes()) {
    trial_.violate(Checker::kLedger, "{} holds {} bytes for viewers who have booked {}", node,
                   memory.getHeldBytes(), memory.getBookedBytes());
  }
}

void LedgerWatch::check_reads(const std::string& disk, Last& last,
                              wire::DiskReport::Reader report) {
  const Config& config = trial_.plan.cluster;
  const Conditions& conditions = trial_.conditions;
  trial_.count("degraded_reads", report.getDegradedReads() - last.report->getDegradedReads());
  trial_.count("repaired_shards", report.getRepairedShards() - last.report->getRepairedShards());
  trial_.count("cache_bytes_served",
               report.getCacheBytesServed() - last.report->getCacheBytesServed());

  const Period period{last.time - Conditions::kRejoinTime, trial_.now()};
  const bool troubled = conditions.network_is_troubled(period);
  // Rounds that are cut short, or whose orders all come late, say nothing of the ledger.
  // Clocks that were skewed are set right only once the file manager is heard.
  const bool is_out_of_touch = troubled || conditions.manager_is_away(period);
  const bool rounds_are_off =
      conditions.had(FaultKind::kSkew, {is_out_of_touch ? Time() : period.from, period.until}) ||
      (config.coordination == Coordination::kRounds && is_out_of_touch);
  const uint64_t late = report.getLateReads() - last.report->getLateReads();
  const bool counts = late > 0 && !rounds_are_off && !conditions.is_impaired(disk, period);
  last.late_in_a_row = counts ? last.late_in_a_row + 1 : 0;
  if (last.late_in_a_row >= (troubled ? kLateReportsOfOverload : 1))
    trial_.violate(Checker::kLedger, "{} is healthy, and was late with {} booked reads", disk,
                   late);
}

std::string LedgerWatch::leftovers() const {
  for (const auto& [disk, last] : last_) {
    const wire::DiskReport::Reader report = *last.report;
    if (report.getStreams() == 0 && report.getReservations() == 0 && report.getBookedUs() == 0 &&
        report.getCacheBookedBytes() == 0)
      continue;
    return fmt::format("{} has {} streams and {} reservations, and has booked {} us and {} bytes",
                       disk, report.getStreams(), report.getReservations(), report.getBookedUs(),
                       report.getCacheBookedBytes());
  }
  return {};
}

}  // namespace nadcast::chaos
