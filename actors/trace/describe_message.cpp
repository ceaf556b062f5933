// The main fields of each type of message, in words.
#include <fmt/compile.h>

#include "actors/trace/trace_event.hpp"
#include "messages/packed_news.hpp"

namespace nadcast {
namespace {

class Description {
 public:
  explicit Description(TraceEvent& event) : text_(event.text), links_(event.links) {}

  void add_fields(wire::Envelope::Reader message) {
    using Type = wire::Envelope;
    switch (message.which()) {
      case Type::REQUEST_STREAM:
        return add_request(message.getRequestStream());
      case Type::STREAM_ADMITTED:
        links_.tickets.push_back(message.getStreamAdmitted().getTicket());
        return add_schedule(message.getStreamAdmitted().getSchedule());
      case Type::JUMP_STREAM:
        links_.tickets.push_back(message.getJumpStream().getTicket());
        return add_schedule(message.getJumpStream().getSchedule());
      case Type::STREAM_REFUSED:
        links_.tickets.push_back(message.getStreamRefused().getTicket());
        return say("{}", message.getStreamRefused().getRefusal().getReason().cStr());
      case Type::END_STREAM:
        return links_.tickets.push_back(message.getEndStream());
      case Type::STREAM_LOST:
        return links_.tickets.push_back(message.getStreamLost());
      case Type::RESERVE:
        add_changes(message.getReserve().getEarlier());
        for (const auto transaction : message.getReserve().getTransactions()) {
          add_transaction("asks for", transaction.getId());
          for (const auto order : transaction.getOrders()) add_order(order);
        }
        return;
      case Type::VERDICT:
        for (const uint64_t id : message.getVerdict().getGranted()) add_transaction("grants", id);
        for (const uint64_t id : message.getVerdict().getDenied()) add_transaction("denies", id);
        return;
      case Type::SETTLE:
        return add_changes(message.getSettle().getChanges());
      case Type::NEWS:
        return add_news(message.getNews());
      case Type::HAND_OVER:
        return add_news(message.getHandOver());
      case Type::READ:
        return add_read(message.getRead());
      case Type::SHARD:
        return add_shard(message.getShard());
      case Type::WRITE:
        return add_key(message.getWrite().getKey());
      case Type::WRITTEN:
        return add_key(message.getWritten().getKey());
      case Type::HEARTBEAT:
        return add_heartbeat(message.getHeartbeat());
      case Type::FIND_TITLE:
        return say("{}", message.getFindTitle().getName().cStr());
      case Type::FOUND:
        return say("{}", message.getFound().getTitle().getName().cStr());
      case Type::REFUSED:
        return say("{}", message.getRefused().getReason().cStr());
      default:
        return;
    }
  }

  template <class... Args>
  void say(fmt::format_string<Args...> format, Args&&... args) {
    if (!text_.empty()) text_ += ", ";
    fmt::format_to(std::back_inserter(text_), format, std::forward<Args>(args)...);
  }

 private:
  void add_heartbeat(wire::Heartbeat::Reader heartbeat) {
    if (heartbeat.isNetwork()) {
      const wire::NetworkReport::Reader report = heartbeat.getNetwork();
      say("{} tickets", report.getTickets().size() + report.getUnlistedTickets());
    }
    if (!heartbeat.isDisk()) return;
    say("{} streams with digest {}", heartbeat.getDisk().getStreams(),
        short_id(heartbeat.getDisk().getStreamDigest()));
  }

  void add_request(wire::RequestStream::Reader request) {
    links_.tickets.push_back(request.getTicket());
    if (request.getViewer() != 0) links_.viewers.push_back(request.getViewer());
    say("from unit {}{}", request.getFirstUnit(), request.getReturning() ? ", returning" : "");
  }

  void add_schedule(wire::StreamSchedule::Reader schedule) {
    links_.streams.push_back(schedule.getStream());
    say("stream {} from unit {}", short_id(schedule.getStream()), schedule.getFirstUnit());
  }

  void add_order(wire::StreamOrder::Reader order) {
    const uint64_t stream = order.getSchedule().getStream();
    links_.streams.push_back(stream);
    if (order.getLeader() == 0) return say("stream {} from disk", short_id(stream));
    say("stream {} cached {} rounds behind {}", short_id(stream), order.getLag(),
        short_id(order.getLeader()));
  }

  void add_transaction(std::string_view verb, uint64_t id) {
    links_.transactions.push_back(id);
    say("{} transaction {}", verb, id);
  }

  void add_changes(wire::Changes::Reader changes) {
    for (const uint64_t id : changes.getSettled()) add_transaction("settles", id);
    if (changes.getComplete()) {
      for (const auto order : changes.getCommit())
        links_.streams.push_back(order.getSchedule().getStream());
      return say("all {} streams again", changes.getCommit().size());
    }
    for (const auto order : changes.getCommit()) add_order(order);
    for (const uint64_t stream : changes.getRelease()) {
      links_.streams.push_back(stream);
      say("ends stream {}", short_id(stream));
    }
  }

  void add_news(wire::News::Reader news) {
    say("edition {}", news.getEdition());
    with_body(news, [&](wire::NewsBody::Reader body) {
      if (news.getIsWhole()) say("the whole schedule");
      for (const auto item : body.getItems()) {
        if (item.isStream()) links_.streams.push_back(item.getStream().getSchedule().getStream());
        if (item.isEnded()) links_.streams.push_back(item.getEnded());
      }
      if (body.getItems().size() > 0) say("{} items", body.getItems().size());
      for (const auto offer : body.getOpen()) {
        add_transaction(offer.getAsksAll() ? "asks all disks for" : "offers", offer.getId());
        for (const auto part : offer.getParts()) add_order(part.getOrder());
      }
    });
  }

  void add_key(wire::ShardKey::Reader key) { say("{}", describe(ShardKey::from(key))); }

  void add_read(wire::Read::Reader read) {
    links_.streams.push_back(read.getReader());
    add_key(read.getKey());
    if (read.getStandIn()) say("in place of a lost unit");
    if (read.getAheadOfStream()) say("ahead of its stream");
  }

  void add_shard(wire::Shard::Reader shard) {
    constexpr std::array kTroubles{"missing", "damaged", "no time for it"};
    links_.streams.push_back(shard.getReader());
    add_key(shard.getKey());
    if (const size_t trouble = static_cast<size_t>(shard.getOutcome()) - 1;
        trouble < kTroubles.size())
      say("{}", kTroubles[trouble]);
  }

  std::string& text_;
  TraceLinks& links_;
};

}  // namespace

std::string short_id(uint64_t id) {
  return fmt::format(FMT_COMPILE("{:06x}"), id >> 40);
}

std::string describe(const ShardKey& key) {
  return fmt::format(FMT_COMPILE("shard {} of stripe {} in level {} of title {}"), key.index,
                     key.stripe, key.level, short_id(raw(key.title)));
}

TraceEvent describe_message(TraceKind kind, const Bytes& envelope, size_t payload_bytes) {
  capnp::FlatArrayMessageReader reader(as_words(envelope), {.traversalLimitInWords = UINT64_MAX});
  const auto message = reader.getRoot<wire::Envelope>();
  const bool is_at_receiver = kind == TraceKind::kReceived;
  TraceEvent event{.name = std::string(name_of(message.which())),
                   .peers = {is_at_receiver ? message.getFrom() : message.getTo()},
                   .kind = kind,
                   .actor = is_at_receiver ? message.getTo() : message.getFrom(),
                   .bytes = envelope.size() + payload_bytes,
                   .digest = std::hash<std::string_view>()(envelope.text())};
  Description description(event);
  description.add_fields(message);
  if (message.getCall() != 0) description.say("call {}", message.getCall() % 1'000'000);
  return event;
}

}  // namespace nadcast
