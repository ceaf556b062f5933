#include "filemanager/circle.hpp"

#include <fmt/format.h>

#include "config/digest.hpp"
#include "filemanager/roll_call.hpp"
#include "striping/layout.hpp"

namespace nadcast {
namespace {

// So many disks report in each heartbeat's time, but none more often than in every fourth.
constexpr uint32_t kReportsPerBeat = 8;
constexpr uint32_t kLeastBeatsPerReport = 4;
// A silent disk watches nobody, so this many before it are suspected. If as many of those are
// silent too, all are.
constexpr size_t kSuspectsUpstream = 8;

}  // namespace

Circle::Circle(Ports& ports, const ManagerSettings& settings, Roster& roster, const uint64_t& epoch)
    : ports_(ports), settings_(settings), roster_(roster), epoch_(epoch) {
  follow_map();
}

void Circle::follow_map() {
  std::vector<RingMember> members;
  for (const std::string& disk : roster_.disks())
    members.push_back({disk, roster_.members().at(disk).domain});
  places_.resize(roster_.indexes());
  all_.clear();
  for (const RingMember& member : spread_by_node(members)) {
    Place& place = places_[all_.emplace_back(roster_.index_of(member.disk).value())];
    if (place.number == 0) place.number = ++numbered_;
  }
  if (is_open_) seat_all();
}

void Circle::call(size_t disk) const {
  call_for_heartbeat(ports_, roster_.disk(disk).name);
}

void Circle::open() {
  is_open_ = true;
  seat_all();
}

void Circle::tick(bool is_on_time) {
  for (const size_t disk : all_) {
    const Place& place = places_[disk];
    if (place.is_seated && !place.suspicion) {
      roster_.vouch_for(disk);
    } else if (roster_.silence_of(roster_.disk(disk)) > settings_.heartbeat() * 5 / 4 ||
               place.suspicion) {
      call(disk);
    }
  }
  if (!is_open_ || !is_on_time) return;
  spread_suspicion();
  suspect_the_overdue();
  seat_all();
}

void Circle::on_report(size_t disk, wire::RingReport::Reader report) {
  Place& place = places_[disk];
  place.suspicion.reset();
  if (!place.position) return;
  place.is_seated = report.getSeatDigest() != 0;
  if (report.getSeatDigest() != place.seat_digest) {
    if (roster_.is_up(disk)) send_seat(*place.position);
  } else if (report.getMissesHandOver()) {
    suspect(upstream_of(*place.position, 1));
  }
}

void Circle::suspect(size_t disk) {
  if (places_[disk].suspicion) return;
  places_[disk].suspicion = {ports_.now()};
  call(disk);
}

// The first disk sends every heartbeat, by which we know that we are not cut off.
uint32_t Circle::beats_per_report(size_t position) const {
  return position == 0 ? 1 : std::max(kLeastBeatsPerReport, count_of(all_) / kReportsPerBeat);
}

// A disk that its neighbours can reach may still be cut off from us.
void Circle::suspect_the_overdue() {
  for (size_t position = 0; position < order_.size(); ++position) {
    const Duration patience = settings_.heartbeat() * (2 * beats_per_report(position) + 1) / 2;
    if (roster_.disk(order_[position]).last_heard < ports_.now() - patience)
      suspect(order_[position]);
  }
}

void Circle::spread_suspicion() {
  std::vector<size_t> silent;
  size_t silent_neighbours = 0;
  for (size_t position = 0; position < order_.size(); ++position) {
    std::optional<Suspicion>& suspicion = places_[order_[position]].suspicion;
    if (!suspicion || ports_.now() - suspicion->since < settings_.heartbeat() / 2 ||
        std::exchange(suspicion->has_spread, true))
      continue;
    silent.push_back(position);
    silent_neighbours += suspicion->is_by_neighbour ? 1 : 0;
  }
  const size_t reach = silent_neighbours < kSuspectsUpstream ? kSuspectsUpstream : order_.size();
  for (const size_t position : silent) {
    for (size_t distance = 1; distance <= std::min(reach, order_.size() - 1); ++distance) {
      const size_t disk = upstream_of(position, distance);
      if (places_[disk].suspicion) continue;
      places_[disk].suspicion = {ports_.now(), /*is_by_neighbour=*/true};
      call(disk);
    }
    if (reach == order_.size()) return;
  }
}

void Circle::seat_all() {
  std::vector<size_t> up = all_;
  std::erase_if(up, [&](size_t disk) {
    return !roster_.is_up(disk) || roster_.disk(disk).feature_level < kRingLevel;
  });
  if (up == order_) return;
  for (const size_t disk : order_) places_[disk].position.reset();
  order_ = std::move(up);
  for (size_t position = 0; position < order_.size(); ++position) {
    Place& place = places_[order_[position]];
    place.position = position;
    Message message;
    write_seat(position, message->initSeat());
    const uint64_t digest = message->getSeat().getDigest();
    if (std::exchange(place.seat_digest, digest) != digest) send_seat(position);
  }
  for (Place& place : places_) {
    if (!place.position) place = {.number = place.number};
  }
}

void Circle::write_seat(size_t position, wire::Seat::Builder seat) const {
  const uint32_t beats = beats_per_report(position);
  const std::string& successor = roster_.disk(order_[(position + 1) % order_.size()]).name;
  std::vector<std::string> predecessors;
  for (size_t i = 1; i <= std::min(settings_.parity_shards + 1, order_.size() - 1); ++i)
    predecessors.push_back(roster_.disk(upstream_of(position, i)).name);
  seat.setEpoch(epoch_);
  if (!predecessors.empty()) seat.setSuccessor(successor);
  write_texts(seat.initPredecessors(count_of(predecessors)), predecessors);
  seat.setBeatsPerReport(beats);
  seat.setFirstReport(number_of(order_[position]) % beats);
  seat.setDigest(digest_of(fmt::format("{} {} {} {}", epoch_, beats, successor,
                                       fmt::join(predecessors, " "))) |
                 1);
}

void Circle::send_seat(size_t position) {
  Message message;
  write_seat(position, message->initSeat());
  ports_.send(roster_.disk(order_[position]).name, message);
}

}  // namespace nadcast
