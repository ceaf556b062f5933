#include "network_node/reading/stripe_read.hpp"

#include <fmt/format.h>

namespace nadcast {
namespace {

// After the end of its round, until a stream's unit counts as late.
constexpr Duration kTransitTime = 100ms;

// Until a best-effort read counts as late. Each try waits longer, as a full cluster is slow.
constexpr Duration kPatience = 2s;

constexpr Duration kRepeatAheadAfter = 400ms;
constexpr Duration kHurryAfter = 300ms;
constexpr int kTriesOfOwnDisk = 2;

// A read that is due later than this, and a lap, is not left to wait for its round.
constexpr Duration kFarAhead = 20s;

}  // namespace

StripeRead::StripeRead(const Reader& reader, uint32_t stripe)
    : reader_(reader),
      title_(reader.level->title),
      stripe_(stripe),
      shard_bytes_(reader.level->map.shard_bytes(stripe)) {
  const Layout& layout = reader.level->title->layout;
  shards_.reserve(layout.shards());
  for (const uint32_t position : layout.positions(stripe))
    shards_.push_back({&layout.ring()[position].disk});
}

void StripeRead::want(const UnitSlice& slice) {
  std::optional<Part>& wanted = shards_[slice.unit % data_shards()].wanted;
  const Part part{slice.offset, slice.length};
  wanted = !wanted || part.covers(*wanted) ? part : whole();
  state_.on_wanted();
}

void StripeRead::order(Time deadline) {
  for (size_t i = 0; i < data_shards(); ++i) {
    shards_[i].wanted = whole();
    keep(i, reader_.context.units.find(title_->origin, key_of(i)), 0);
  }
  if (settled()) return;
  order_ = reader_.context.dispatcher.order(reader_.stream.value().stream, reader_.level, stripe_,
                                            deadline);
  state_.on_ordered();
}

void StripeRead::on_shard(wire::Shard::Reader header, const Bytes& bytes) {
  const size_t index = header.getKey().getIndex();
  if (index >= shards_.size()) return;
  Shard& shard = shards_[index];
  switch (header.getOutcome()) {
    case wire::Shard::Outcome::SENT:
      last_to_arrive_ = static_cast<uint8_t>(index);
      if (const ClusterTime sent = cluster_time(header.getSentUs()); sent > ClusterTime())
        shard.transit = reader_.context.clock.now() - sent;
      if (header.getOffset() + bytes.size() <= shard_bytes_) keep(index, bytes, header.getOffset());
      return;
    case wire::Shard::Outcome::BUSY:
      if (!is_whole(shard)) shard.fetch.on_declined(whole(), DiskWatch::kProbeAfter);
      return;
    case wire::Shard::Outcome::MISSING:
      shard.fault = "does not have its shard";
      return;
    case wire::Shard::Outcome::DAMAGED:
      shard.fault = "has a damaged shard";
      return;
  }
}

void StripeRead::on_stream_ended() {
  for (Shard& shard : shards_) shard.fetch.on_stream_ended();
}

void StripeRead::advance() {
  if (settled()) return;
  if (order_ && order_->chosen.empty()) return decode();
  if (order_) follow_order();
  if (order_ || !obtain_from_own_disks()) read_around();
  decode();
  give_up_if_hopeless();
}

Time StripeRead::quiet_until() const {
  return state_.is_waiting_quietly() ? order_->deadline + transit_time() : Time();
}

void StripeRead::probe(bool viewer_is_waiting) {
  const Time now = reader_.context.ports.now();
  for (size_t i = 0; i < shards_.size(); ++i) {
    const Shard& shard = shards_[i];
    const ShardFetch& fetch = shard.fetch;
    if (!fetch.is_awaited() || fetch.state() == ShardFetch::State::kQueued ||
        now - fetch.since() < DiskWatch::kProbeAfter)
      continue;
    DiskWatch& disks = reader_.context.disks;
    const bool stands_in = reader_.stream && !fetch.is_from_stream();
    if (viewer_is_waiting || stands_in || !is_on_its_way(i)) disks.probe(*shard.disk);
    const bool seems_lost = reader_.slack_is_ample && !reader_.context.settings.link_slots &&
                            fetch.is_from_stream() && fetch.tries() > 0 &&
                            disks.heard_until(*shard.disk) - fetch.since() >
                                (kRepeatAheadAfter + disks.round_trip(*shard.disk)) * fetch.tries();
    if (viewer_is_waiting && seems_lost && round_of(i)) ask(i, whole(), round_of(i));
  }
}

void StripeRead::hurry_gap() {
  // With disks lost, the headroom is needed for parity.
  const auto is_well = [&](const Shard& shard) { return is_obtainable(shard); };
  if (!reader_.stream || unit_of(0) >= reader_.gap_end || !std::ranges::all_of(shards_, is_well))
    return;
  const Time now = reader_.context.ports.now();
  for (size_t i = 0; i < data_shards() && unit_of(i) < reader_.gap_end; ++i) {
    Shard& shard = shards_[i];
    if (!is_lacking(shard) || !shard.fetch.is_awaited() ||
        now - shard.fetch.since() < kHurryAfter || std::exchange(shard.was_hurried, true))
      continue;
    const LinkPacer::Start start = shard.place_in_queue.guard([=, this] {
      return is_lacking(shards_[i]) &&
             send_read(i, whole(), now + reader_.urgency, /*stand_in=*/true);
    });
    // It comes on top of the stream, so on a limited link it must not delay the booked units.
    LinkPacer& link = reader_.context.link;
    link.is_needed() ? link.add(now, shard_bytes_, start) : start();
  }
}

Bytes StripeRead::bytes_of(const UnitSlice& slice) const {
  const Shard& shard = shards_[slice.unit % data_shards()];
  if (!shard.held().covers({slice.offset, slice.length})) return {};
  return shard.bytes.slice(slice.offset - shard.bytes_offset, slice.length);
}

bool StripeRead::settled() const {
  return error_ || std::ranges::none_of(shards_, is_lacking);
}

void StripeRead::try_afresh() {
  error_.reset();
  order_.reset();
  state_.try_afresh();
  for (Shard& shard : shards_) shard = {shard.disk, shard.wanted, shard.bytes, shard.bytes_offset};
}

void StripeRead::relocate() {
  const TitleRef before = std::exchange(title_, reader_.level->title);
  const std::vector<uint32_t> positions = title_->layout.positions(stripe_);
  bool has_moved = false;
  for (size_t i = 0; i < shards_.size(); ++i) {
    Shard& shard = shards_[i];
    const std::string* disk = &title_->layout.ring()[positions[i]].disk;
    if (*std::exchange(shard.disk, disk) == *disk && title_->id == before->id) continue;
    shard = {disk, shard.wanted, shard.bytes, shard.bytes_offset};
    has_moved = true;
  }
  if (has_moved && (order_ || error_)) try_afresh();
}

Duration StripeRead::transit_time() const {
  const ReadContext& context = reader_.context;
  return kTransitTime +
         context.clock.round_length() * link_rounds(context.settings, reader_.level->title->layout);
}

bool StripeRead::is_lacking(const Shard& shard) {
  return shard.wanted && !shard.held().covers(*shard.wanted);
}

bool StripeRead::answers(const Shard& shard) const {
  return !shard.fault && !reader_.context.disks.is_suspect(*shard.disk);
}

// A slow disk is read around, as long as there are enough others.
bool StripeRead::is_obtainable(const Shard& shard) const {
  const DiskWatch& disks = reader_.context.disks;
  if (!answers(shard)) return false;
  return !disks.is_slow(*shard.disk) || std::ranges::count_if(shards_, [&](const Shard& other) {
                                          return is_whole(other) ||
                                                 (answers(other) && !disks.is_slow(*other.disk));
                                        }) < data_shards();
}

std::optional<Round> StripeRead::round_of(size_t index) const {
  if (!reader_.stream || index >= data_shards()) return std::nullopt;
  return reader_.source->round_of(*reader_.stream, unit_of(index));
}

bool StripeRead::is_on_its_way(size_t index) const {
  const Shard& shard = shards_[index];
  if (!shard.fetch.is_awaited() || !is_obtainable(shard)) return false;
  const Time now = reader_.context.disks.heard_until(*shard.disk);
  if (shard.fetch.is_overdue(now)) return false;
  // Parity that was asked for long ahead waits for slack. Once the stream is there, it has
  // headroom.
  if (index >= data_shards() && shard.fetch.state() == ShardFetch::State::kQueued && round_of(0) &&
      *round_of(0) <= reader_.context.clock.round())
    return false;
  // Worked out each time, because a jump brings the round forward.
  const std::optional<Round> round = shard.fetch.is_from_stream() ? round_of(index) : std::nullopt;
  // A jump has passed over it. That can be the doing of the node that the viewer has just left.
  if (!round && !shard.fetch.has_deadline()) return false;
  return !round || now < reader_.context.clock.end_of(*round) + transit_time();
}

// Asks each missing unit's own disk. Returns false if some unit has to be decoded instead.
bool StripeRead::obtain_from_own_disks() {
  bool will_do = true;
  for (size_t i = 0; i < data_shards(); ++i) {
    Shard& shard = shards_[i];
    if (!is_lacking(shard)) continue;
    const bool asks_again = (reader_.is_bulk || reader_.is_scan) &&
                            shard.fetch.tries() < kTriesOfOwnDisk && !is_on_its_way(i);
    if (!shard.fetch.will_bring(*shard.wanted) || asks_again) obtain(i, *shard.wanted);
    will_do &= !is_lacking(shard) || is_on_its_way(i);
  }
  return will_do;
}

void StripeRead::follow_order() {
  const Time now = reader_.context.ports.now();
  const bool is_news = state_.take_new_order();
  const bool hurries =
      state_.take_haste() && reader_.stream && reader_.context.dispatcher.do_disks_delay();
  for (const uint8_t index : order_->chosen) {
    Shard& shard = shards_[index];
    if (is_whole(shard)) continue;
    if (is_news) shard.fetch.on_ordered(whole(), now, order_->deadline + transit_time());
    if (!hurries) continue;
    Message message;
    begin_read(message, index, whole(), now + reader_.urgency);
    reader_.context.disks.send(*shard.disk, message);
  }
}

// Sees to it that M whole shards are here or on their way. Units come before parity, as they will
// be wanted soon anyway; and disks that have not been tried, before those that were late.
void StripeRead::read_around() {
  const auto counts = [&](size_t i) {
    return is_whole(shards_[i]) || (is_on_its_way(i) && shards_[i].fetch.will_bring(whole()));
  };
  size_t counted = 0;
  for (size_t i = 0; i < shards_.size(); ++i) counted += counts(i) ? 1 : 0;

  for (const bool late_ones : {false, true}) {
    for (size_t i = 0; i < shards_.size() && counted < data_shards(); ++i) {
      const bool was_late = shards_[i].fetch.is_awaited() && !is_on_its_way(i);
      if (counts(i) || was_late != late_ones) continue;
      was_late ? ask(i, whole(), std::nullopt) : obtain(i, whole());
      counted += counts(i) ? 1 : 0;
    }
  }
}

void StripeRead::decode() {
  const auto whole_shards =
      std::ranges::count_if(shards_, [&](const Shard& s) { return is_whole(s); });
  if (settled() || whole_shards < data_shards()) return;
  // Another viewer of the batch may just have decoded it.
  for (size_t i = 0; i < data_shards(); ++i)
    keep(i, reader_.context.units.find(title_->origin, key_of(i)), 0);
  if (settled()) return;
  decoded_ = static_cast<uint8_t>(std::ranges::find_if(shards_, is_lacking) - shards_.begin());
  std::vector<Bytes> all;
  all.reserve(shards_.size());
  for (const Shard& shard : shards_) all.push_back(is_whole(shard) ? shard.bytes : Bytes());
  reader_.level->dispersal.rebuild(all);
  for (size_t i = 0; i < data_shards(); ++i) keep(i, all[i], 0);
  for (size_t i = data_shards(); i < shards_.size(); ++i) shards_[i].bytes = {};
}

void StripeRead::give_up_if_hopeless() {
  const auto usable = [&](const Shard& shard) { return is_whole(shard) || is_obtainable(shard); };
  const auto stuck = [&](const Shard& shard) { return is_lacking(shard) && !usable(shard); };
  if (std::ranges::none_of(shards_, stuck) ||
      std::ranges::count_if(shards_, usable) >= data_shards()) {
    return state_.on_readable();
  }
  state_.on_unreadable(reader_.context.ports.now());
  if (state_.prospect() != StripeState::Prospect::kFailed) return;

  std::vector<std::string> causes;
  for (const Shard& shard : shards_) {
    if (!usable(shard))
      causes.push_back(*shard.disk + ' ' + (shard.fault ? shard.fault : "does not answer"));
  }
  error_ = {Cause::UNAVAILABLE,
            fmt::format("cannot read the {}: {}", title_->is_file() ? "file" : "title",
                        fmt::join(causes, ", "))};
}

void StripeRead::keep(size_t index, const Bytes& bytes, uint32_t offset) {
  Shard& shard = shards_[index];
  if (bytes.size() <= shard.bytes.size()) return;
  shard.bytes = bytes;
  shard.bytes_offset = offset;
  shard.fetch.on_bytes(shard.held());
  if (index >= data_shards() || !is_whole(shard) || reader_.in_background) return;
  UnitPool& units = reader_.context.units;
  units.cache(key_of(index), bytes);
  if (reader_.viewer != 0) shard.bytes = units.share(title_->origin, key_of(index), bytes);
}

void StripeRead::obtain(size_t index, Part part) {
  const ClusterClock& clock = reader_.context.clock;
  if (const Bytes cached = reader_.context.units.find(title_->origin, key_of(index));
      !cached.empty()) {
    return keep(index, cached, 0);
  }
  const std::optional<Round> round = round_of(index);
  if (round && *round > clock.round()) return ask(index, whole(), round);

  const Time now = reader_.context.ports.now();
  if (!round || reader_.context.disks.heard_until(*shards_[index].disk) >=
                    clock.end_of(*round) + transit_time())
    return ask(index, part, std::nullopt);

  shards_[index].fetch.expect(whole(), now);
}

void StripeRead::ask(size_t index, Part part, std::optional<Round> ahead_of) {
  Shard& shard = shards_[index];
  if (!is_obtainable(shard)) return;
  const ClusterClock& clock = reader_.context.clock;
  const Time now = reader_.context.ports.now();

  // A read in place of a stream's unit inherits its round. It is of no use before the stripe's
  // last.
  std::optional<Round> round = order_ && reader_.stream ? clock.round() + 1 : ahead_of;
  for (size_t i = 0; i < data_shards() && !round; ++i) {
    if (is_lacking(shards_[i]) && !is_on_its_way(i) && round_of(i))
      round = std::max(*round_of(data_shards() - 1), clock.round() + 1);
  }
  const Time deadline = round ? clock.end_of(*round) : now + reader_.urgency;
  // Or it would get no slack, and so no lead, for as long as any viewer is without a stream.
  const Time wanted_by =
      ahead_of && reader_.lacks_lead ? std::min(deadline, now + reader_.urgency) : deadline;
  const Duration lap = clock.round_length() * reader_.level->title->layout.size();
  const bool has_near_round =
      round && deadline < now + kFarAhead + lap * UnitLayout::of(*title_).laps_per_cycle();
  const bool stand_in = has_near_round && !ahead_of;

  // A disk that has failed gives itself away sooner. This is for a message that was lost.
  // A viewer that has a stream needs no slack, and must not wait long once messages pass again.
  const Duration patience =
      kPatience * (1 << std::min(shard.fetch.tries(), reader_.stream ? 2 : 4));
  const Time patient_until =
      (reader_.in_background ? deadline : now) + patience + transit_time() - kTransitTime;
  Time overdue = has_near_round ? deadline + transit_time() : patient_until;
  if (stand_in) overdue = std::max(overdue, patient_until);
  shard.fetch.ask(part, ahead_of.has_value(), now, overdue);
  shard.place_in_queue.cancel();

  LinkPacer& link = reader_.context.link;
  if (!link.is_needed() || stand_in) return void(send_read(index, part, wanted_by, stand_in));
  const LinkPacer::Start start = shard.place_in_queue.guard([=, this] {
    ShardFetch& fetch = shards_[index].fetch;
    if (fetch.state() != ShardFetch::State::kQueued) return false;
    fetch.dequeue(reader_.context.ports.now(), has_near_round);
    const std::optional<Round> due = fetch.is_from_stream() ? round_of(index) : std::nullopt;
    const bool stream_is_at_it = due && *due <= reader_.context.clock.round();
    return !stream_is_at_it && send_read(index, part, wanted_by, stand_in);
  });
  if (link.add(wanted_by, part.length, start)) shard.fetch.queue();
  auto& booked_links = reader_.context.booked_links;
  if (const auto own = booked_links.find(reader_.booking); own != booked_links.end())
    own->second.add(deadline, part.length, start);
}

bool StripeRead::send_read(size_t index, Part part, Time deadline, bool stand_in) {
  Shard& shard = shards_[index];
  if (reader_.stream && was_asked_for_batch(index, stand_in)) return false;

  Message message;
  auto read = begin_read(message, index, part, deadline);
  read.setStandIn(stand_in);
  read.setDegraded(index >= data_shards() && !reader_.in_background);
  read.setAheadOfStream(!stand_in && shard.fetch.is_from_stream());
  if (reader_.context.disks.send(*shard.disk, message)) return true;
  shard.fetch.on_unsent();
  return false;
}

wire::Read::Builder StripeRead::begin_read(Message& message, size_t index, Part part,
                                           Time deadline) const {
  auto read = message->initRead();
  key_of(index).write_to(read.initKey());
  read.setReader(reader_.stream ? raw(reader_.stream->stream) : reader_.id);
  read.setBooking(raw(reader_.booking));
  read.setIsBulk(reader_.is_bulk);
  read.setOffset(part.offset);
  read.setLength(part.length);
  read.setDeadlineUs(microseconds(reader_.context.clock.to_cluster(deadline)));
  return read;
}

bool StripeRead::was_asked_for_batch(size_t index, bool stand_in) const {
  ReadContext& context = reader_.context;
  if (const Round now = context.clock.round(); std::exchange(context.asked_in, now) != now)
    context.asked_for_streams.clear();
  const auto [asked, is_first] =
      context.asked_for_streams.try_emplace({raw(reader_.stream->stream), key_of(index)}, stand_in);
  if (!is_first && (asked->second || !stand_in)) return true;
  asked->second = stand_in;
  return false;
}

}  // namespace nadcast
