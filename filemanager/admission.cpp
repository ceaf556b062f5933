#include "filemanager/admission.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

constexpr size_t kMaxWaiting = 10'000;
constexpr Duration kVerdictTimeout = 150ms;

}  // namespace

Admission::Admission(Ports& ports, const Config& config, const ClusterClock& clock,
                     const Roster& roster, const Catalog& catalog, const uint64_t& epoch)
    : ports_(ports),
      config_(config),
      clock_(clock),
      roster_(roster),
      catalog_(catalog),
      orders_(ports, config, roster, epoch),
      work_timer_(ports.clock()) {}

void Admission::on_inventory(const std::string& disk, wire::Inventory::Reader inventory) {
  orders_.on_joined(disk);
  if (open_) return work_soon();
  for (const auto reader : inventory.getStreams()) {
    const StreamOrder order = StreamOrder::from(reader);
    StreamOrder& known = inherited_.try_emplace(order.schedule.stream, order).first->second;
    if (order.schedule.first_round > known.schedule.first_round) known = order;
  }
}

void Admission::open() {
  open_ = true;
  for (const auto& [id, order] : std::exchange(inherited_, {})) {
    const TitleRef title = catalog_.find(order.title);
    if (!title) continue;
    commit(streams_[id] = {{title, order.destination, order.schedule}, ports_.now()});
  }
  work_soon();
}

void Admission::on_request(const std::string& from, wire::RequestStream::Reader request) {
  const StreamId id{request.getStream()};
  if (const auto known = streams_.find(id); known != streams_.end()) {
    if (!known->second.turn) send_schedule(known->second);
    return;
  }
  end(StreamId{request.getReplaces()});

  const TitleRef title = catalog_.find(TitleId{request.getTitle()});
  if (!title) return refuse(from, id, title_removed());
  if (const Result<> playable = check_playable(*title); !playable)
    return refuse(from, id, playable.error());
  if (queue_.size() >= kMaxWaiting) {
    return refuse(from, id, {Cause::UNAVAILABLE, "the cluster is full, and so is its queue"});
  }
  const Turn turn{!request.getReturning(), ++arrivals_};
  streams_[id] = {
      {title, from, {id, request.getFirstUnit()}}, ports_.now(), request.getReturning(), turn};
  queue_[turn] = id;
  work_soon();
}

void Admission::on_jump(const Schedule& schedule) {
  const auto found = streams_.find(schedule.stream);
  if (found == streams_.end() || found->second.turn) return;
  Stream& stream = found->second;
  const int64_t distance = schedule.unit_in(0) - stream.plan.schedule.unit_in(0);
  if (distance <= 0 || distance % stream.plan.title->layout.size() != 0)
    return send_schedule(stream);
  stream.plan.schedule = schedule;
  commit(stream);
}

void Admission::on_verdict(const std::string& disk, wire::Verdict::Reader verdict) {
  for (const uint64_t id : verdict.getDenied()) {
    if (Stream* stream = answered(id, verdict.getSequence())) abort(*stream);
  }
  for (const uint64_t id : verdict.getGranted()) {
    Stream* stream = answered(id, verdict.getSequence());
    if (!stream) continue;
    stream->transaction->grants += stream->transaction->silent.erase(disk);
    if (stream->transaction->silent.empty()) conclude(*stream);
  }
}

void Admission::on_disk_report(const std::string& disk, wire::DiskReport::Reader report) {
  if (orders_.compare(disk, report.getStreamDigest())) work_soon();
}

void Admission::on_title_removed(TitleId title) {
  std::vector<StreamId> ended;
  for (const auto& [id, stream] : streams_) {
    if (stream.plan.title->id == title) ended.push_back(id);
  }
  for (const StreamId id : ended) end(id);
}

void Admission::end(StreamId id) {
  const auto entry = streams_.extract(id);
  if (!entry) return;
  const Stream& stream = entry.mapped();
  if (stream.turn) queue_.erase(*stream.turn);
  if (!stream.turn || stream.transaction) orders_.release(stream.plan);
  work_soon();
}

void Admission::renew(const std::string& from, StreamId id) {
  if (const auto found = streams_.find(id); found != streams_.end()) {
    found->second.renewed = ports_.now();
    return;
  }
  Message message;
  message->setStreamLost(raw(id));
  ports_.send(from, message);
}

void Admission::expire() {
  std::vector<StreamId> lapsed;
  for (const auto& [id, stream] : streams_) {
    if (ports_.now() - stream.renewed > config_.down_after()) lapsed.push_back(id);
  }
  for (const StreamId id : lapsed) end(id);
  if (!queue_.empty()) work_soon();
}

void Admission::write_status(wire::Status::Builder status) const {
  status.setWaiting(count_of(queue_));
  auto list = status.initStreams(count_of(streams_) - count_of(queue_));
  unsigned i = 0;
  for (const auto& [id, stream] : streams_) {
    if (stream.turn) continue;
    const auto& [title, destination, schedule] = stream.plan;
    const int64_t unit = std::max<int64_t>(schedule.unit_in(clock_.round()), schedule.first_unit);
    auto entry = list[i++];
    entry.setTitle(title->name);
    entry.setNetworkNode(destination);
    entry.setPositionUs(
        std::min<uint64_t>(unit * title->record->getUnitUs(), title->record->getDurationUs()));
  }
}

Result<> Admission::check_playable(const Title& title) const {
  std::vector<std::string> down;
  for (const RingMember& member : title.layout.ring()) {
    if (!roster_.is_up(member.disk)) down.push_back(member.disk);
  }
  if (down.size() > title.layout.parity_shards()) {
    return fail(Cause::UNAVAILABLE,
                fmt::format("the title can spare {} of its disks, but these are down: {}",
                            title.layout.parity_shards(), fmt::join(down, ", ")));
  }
  if (const Duration unit(title.record->getUnitUs()); unit != config_.round()) {
    return fail(Cause::CONFLICT,
                fmt::format("the title was stored with round_ms {}, and streams only with that",
                            unit / 1ms));
  }
  if (!orders_.could_ever_fit(title)) {
    return fail(Cause::CONFLICT, "the title's peak bit rate is more than its disks can carry");
  }
  return {};
}

void Admission::admit_waiting() {
  // Whether a request fits depends on nothing else, since any round of the lap will do.
  std::set<std::pair<TitleId, bool>> without_room;
  for (const auto& [turn, id] : queue_) {
    Stream& stream = streams_.at(id);
    const std::pair kind(stream.plan.title->id, stream.returning);
    if (stream.transaction || stream.not_before > ports_.now() || without_room.contains(kind))
      continue;
    if (!try_reserve(stream)) without_room.insert(kind);
  }
}

bool Admission::try_reserve(Stream& stream) {
  const Round next = clock_.round() + 1;
  for (uint32_t wait = 0; wait < stream.plan.title->layout.size(); ++wait) {
    stream.plan.schedule.first_round = next + wait;
    if (!orders_.seems_to_fit(stream.plan, stream.returning)) continue;

    const std::vector<std::string> asked = orders_.reserve(stream.plan, stream.returning);
    stream.transaction = {orders_.next_reserve_sequence(),
                          {asked.begin(), asked.end()},
                          0,
                          std::make_unique<Timer>(ports_.clock())};
    stream.transaction->timeout->after(kVerdictTimeout, [this, &stream] { conclude(stream); });
    return true;
  }
  return false;
}

Admission::Stream* Admission::answered(uint64_t id, uint64_t sequence) {
  const auto found = streams_.find(StreamId{id});
  if (found == streams_.end()) return nullptr;
  Stream& stream = found->second;
  return stream.transaction && stream.transaction->sequence == sequence ? &stream : nullptr;
}

// Nobody denied. The network node can read around as many silent disks as there is parity.
void Admission::conclude(Stream& stream) {
  const Layout& layout = stream.plan.title->layout;
  if (stream.transaction->grants + layout.parity_shards() < layout.size()) return abort(stream);
  stream.transaction.reset();
  queue_.erase(*std::exchange(stream.turn, std::nullopt));
  commit(stream);
}

// The request keeps its turn, and is tried again when the disks and our hints have had time to
// agree.
void Admission::abort(Stream& stream) {
  orders_.release(stream.plan);
  stream.transaction.reset();
  stream.not_before = ports_.now() + config_.round();
  work_soon();
}

void Admission::commit(Stream& stream) {
  orders_.commit(stream.plan);
  to_announce_.push_back(stream.plan.schedule.stream);
  work_soon();
}

void Admission::send_schedule(const Stream& stream) {
  Message message;
  auto admitted = message->initStreamAdmitted();
  stream.plan.schedule.write_to(admitted.initSchedule());
  admitted.setRoomForStreams(orders_.room_for(*stream.plan.title));
  ports_.send(stream.plan.destination, message);
}

void Admission::refuse(const std::string& to, StreamId id, const Error& error) {
  Message message;
  auto refused = message->initStreamRefused();
  refused.setStream(raw(id));
  error.write_to(refused.initRefusal());
  ports_.send(to, message);
}

void Admission::work_soon() {
  if (!open_) return;
  work_timer_.no_later_than(ports_.now(), [this] {
    admit_waiting();
    orders_.flush();
    // After the disks, which should know a stream by the time its viewer reads ahead of it.
    for (const StreamId id : std::exchange(to_announce_, {})) {
      if (const auto found = streams_.find(id); found != streams_.end())
        send_schedule(found->second);
    }
  });
}

}  // namespace nadcast
