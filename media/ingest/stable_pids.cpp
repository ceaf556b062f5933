#include "media/ingest/stable_pids.hpp"

extern "C" {
#include <libavutil/crc.h>
}

namespace nadcast {
namespace {

constexpr int kBufferSize = 64 << 10;
constexpr size_t kPacketSize = 188;
constexpr std::array<size_t, 3> kStrides{kPacketSize, 192, 204};
constexpr uint8_t kSync = 0x47;
constexpr size_t kSectionHeadSize = 8;
constexpr size_t kCrcSize = 4;
constexpr size_t kMostProgrammes = 256;
constexpr size_t kMostTracks = 256;

uint16_t field_at(ByteView bytes, size_t at, int bits) {
  return static_cast<uint16_t>((bytes[at] << 8 | bytes[at + 1]) & ((1 << bits) - 1));
}

// Stream types that share a decoder are one codec, and a descriptor tells those of private data
// apart.
int codec_of(uint8_t stream_type, uint8_t descriptor) {
  constexpr std::array<uint8_t, 6> kNamesCodec{0x05, 0x56, 0x59, 0x6a, 0x7a, 0x7b};
  if (stream_type == 1 || stream_type == 3) return stream_type + 1;
  return stream_type == 6 && std::ranges::count(kNamesCodec, descriptor) > 0 ? descriptor << 8
                                                                             : stream_type;
}

}  // namespace

StablePids::StablePids(AVIOContext& source)
    : source_(source), io_(make_reader(kBufferSize, this, [](void* self, uint8_t* room, int size) {
        return static_cast<StablePids*>(self)->read({room, static_cast<size_t>(size)});
      })) {
  sections_.try_emplace(0);
}

std::map<int, std::set<int>> StablePids::programmes() const {
  std::map<int, std::set<int>> all;
  for (const Programme& programme : programmes_) {
    for (const Track& track : programme.tracks) all[programme.first_number].insert(track.pid);
  }
  return all;
}

int StablePids::read(std::span<uint8_t> room) {
  while (given_ == std::min(next_packet_, bytes_.size())) {
    bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<ptrdiff_t>(given_));
    next_packet_ -= std::exchange(given_, 0);
    const size_t held = bytes_.size();
    bytes_.resize(held + kBufferSize);
    const int count = avio_read_partial(&source_, &bytes_[held], kBufferSize);
    bytes_.resize(held + std::max(count, 0));
    if (count < 0 && (count != AVERROR_EOF || held == 0)) return count;
    process(count < 0);
  }
  const size_t count = std::min(room.size(), std::min(next_packet_, bytes_.size()) - given_);
  std::copy_n(&bytes_[std::exchange(given_, given_ + count)], count, room.begin());
  return static_cast<int>(count);
}

// What is not a packet passes as it is.
void StablePids::process(bool is_at_end) {
  const auto has_rhythm = [&](size_t stride) {
    return std::ranges::all_of(std::array{0, 1, 2}, [&](size_t nth) {
      const size_t at = next_packet_ + nth * stride;
      return at >= bytes_.size() || bytes_[at] == kSync;
    });
  };
  while (next_packet_ + kPacketSize <= bytes_.size()) {
    if (stride_ == 0 || bytes_[next_packet_] != kSync) {
      if (next_packet_ + 2 * kStrides.back() >= bytes_.size() && !is_at_end) return;
      const auto* const found = std::ranges::find_if(kStrides, has_rhythm);
      stride_ = found != kStrides.end() ? *found : 0;
    }
    if (stride_ > 0) reroute(std::span(bytes_).subspan(next_packet_, kPacketSize));
    next_packet_ += std::max<size_t>(stride_, 1);
  }
  if (is_at_end) next_packet_ = std::max(next_packet_, bytes_.size());
}

void StablePids::reroute(std::span<uint8_t> packet) {
  const Pid from = field_at(packet, 1, 13);
  Route& route = routes_[from];
  Pid to = route.to.value_or(from);
  if (sections_.contains(from)) {
    gather_section(from, packet);
    to = hides_tables_ ? kNullPid : from;
  }
  // The counter runs on, or the change would be taken for a loss.
  const int step = packet[3] >> 4 & 1;
  if (std::exchange(route.is_new, false))
    route.counter_shift = (routes_[to].last_counter + step - packet[3]) & 0xf;
  routes_[to].last_counter = (packet[3] + route.counter_shift) & 0xf;
  packet[1] = static_cast<uint8_t>((packet[1] & 0xe0) | to >> 8);
  packet[2] = static_cast<uint8_t>(to);
  packet[3] = (packet[3] & 0xf0) | routes_[to].last_counter;
}

void StablePids::gather_section(Pid pid, ByteView packet) {
  const bool begins = (packet[1] & 0x40) != 0;
  size_t start = (packet[3] & 0x20) != 0 ? 5 + packet[4] : 4;
  if (begins && start < kPacketSize) start += 1 + packet[start];
  ByteBuffer& gathered = sections_[pid];
  if (begins) gathered.clear();
  if (start >= kPacketSize || (!begins && gathered.empty())) return;
  std::ranges::copy(packet.subspan(start), std::back_inserter(gathered));
  if (gathered.size() < 3 || gathered.size() < 3U + field_at(gathered, 1, 12)) return;

  ByteBuffer section = std::exchange(gathered, {});
  section.resize(3 + field_at(section, 1, 12));
  if (section.size() < kSectionHeadSize + 2 * kCrcSize || (section[5] & 1) == 0 ||
      av_crc(av_crc_get_table(AV_CRC_32_IEEE), UINT32_MAX, section.data(), section.size()) != 0)
    return;
  section.resize(section.size() - kCrcSize);
  if (pid == 0 && section[0] == 0) return on_association(section);
  const auto programme =
      std::ranges::find(programmes_, field_at(section, 3, 16), &Programme::number);
  if (section[0] != 2 || programme == programmes_.end() || programme->section == section) return;
  programme->section = section;
  on_map(*programme, section);
}

// A new number takes over from a programme that is no longer listed.
void StablePids::on_association(ByteView section) {
  std::map<int, Pid> tables;
  for (size_t at = kSectionHeadSize; at + 4 <= section.size(); at += 4)
    tables[field_at(section, at, 16)] = field_at(section, at + 2, 13);
  tables.erase(0);  // Of the network.
  const bool is_whole = section[7] == 0;
  for (const auto& [number, table] : tables) {
    auto programme = std::ranges::find(programmes_, number, &Programme::number);
    if (programme == programmes_.end() && is_whole) {
      programme = std::ranges::find_if(
          programmes_, [&](const Programme& old) { return !tables.contains(old.number); });
    }
    if (programme == programmes_.end()) {
      if (programmes_.size() == kMostProgrammes) continue;
      programme = programmes_.insert(programme, {number, number, table});
    }
    hides_tables_ |= programme->number != number || programme->table != table;
    programme->number = number;
    programme->table = table;
    sections_.try_emplace(table);
    routes_[table].is_taken = true;
  }
}

void StablePids::on_map(Programme& programme, ByteView section) {
  constexpr uint8_t kLanguage = 0x0a;
  std::vector<Track> listed;
  for (size_t at = 12 + field_at(section, 10, 12), end = 0; at + 5 <= section.size(); at = end) {
    end = std::min<size_t>(at + 5 + field_at(section, at + 3, 12), section.size());
    Track& track = listed.emplace_back(field_at(section, at + 1, 13), codec_of(section[at], 0));
    for (size_t tag = at + 5; tag + 2 <= end; tag += 2 + section[tag + 1]) {
      track.codec = std::max(track.codec, codec_of(section[at], section[tag]));
      if (section[tag] == kLanguage && tag + 5 <= end)
        track.language.assign(&section[tag + 2], &section[tag + 2] + 3);
    }
    if (track.pid == 0 || track.pid == programme.table) listed.pop_back();
  }

  // The likest are paired first: the language counts for more than the id.
  const bool is_first = programme.tracks.empty();
  std::map<Pid, Pid> pairs;
  std::vector<Track> unpaired = programme.tracks;
  for (const int likeness : {3, 2, 1, 0}) {
    std::erase_if(listed, [&](const Track& now) {
      const auto old = std::ranges::find_if(unpaired, [&](const Track& one) {
        return one.codec == now.codec &&
               2 * int{one.language == now.language} + int{one.pid == now.pid} == likeness;
      });
      if (old == unpaired.end()) return false;
      pairs[now.pid] = old->pid;
      unpaired.erase(old);
      return true;
    });
  }
  for (Track& added : listed) {
    if (programme.tracks.size() == kMostTracks) break;
    const Pid from = added.pid;
    // Programmes may share a track.
    pairs[from] = added.pid = is_first ? from : take_pid(from);
    routes_[added.pid].is_taken = true;
    programme.tracks.push_back(added);
  }
  for (const auto& [from, to] : pairs) {
    if (!pairs.contains(to)) set_route(to, kNullPid);
    set_route(from, to);
    sections_.erase(from);
  }
}

void StablePids::set_route(Pid from, Pid to) {
  Route& route = routes_[from];
  route.is_new |= route.to.value_or(from) != to;
  route.to = to;
  hides_tables_ |= from != to;
}

StablePids::Pid StablePids::take_pid(Pid wanted) {
  for (Pid spare = kNullPid - 1; routes_[wanted].is_taken && spare > 0; --spare) wanted = spare;
  return wanted;
}

}  // namespace nadcast
