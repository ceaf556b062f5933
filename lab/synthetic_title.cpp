#include "lab/synthetic_title.hpp"

#include <cstring>
#include <numeric>
#include <random>

#include "media/mp4_boxes.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kHeader = "synthetic header";
constexpr size_t kPrefixBytes = 8;

// The smallest MP4 header to which the cluster can add an index.
std::string bare_mp4_header() {
  ByteBuffer movie = mp4::box("mvhd", ByteBuffer(100));
  mp4::append(movie, mp4::box("mvex", {}));
  const ByteBuffer header = mp4::box("moov", movie);
  return {header.begin(), header.end()};
}

capnp::Data::Reader as_data(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

}  // namespace

double mean_size_of(std::string_view frames) {
  double size = 0;
  for (const char kind : frames) size += kind == 'I' ? 10 : kind == 'P' ? 3 : 1;
  return size;
}

SyntheticTitle::SyntheticTitle(const Shape& shape, uint64_t seed)
    : segment_time(shape.segment_time),
      gop_(shape.gop),
      header_(gop_.empty() ? kHeader : bare_mp4_header()) {
  std::mt19937_64 random(seed);
  const auto spread =
      static_cast<size_t>(shape.variation * static_cast<double>(shape.mean_segment_bytes));
  for (size_t i = 0; i < shape.segments; ++i) {
    std::string& segment =
        segments.emplace_back(shape.segment_bytes.empty()
                                  ? shape.mean_segment_bytes - spread + random() % (2 * spread + 1)
                                  : shape.segment_bytes.at(i),
                              '\0');
    for (size_t at = 0; at < segment.size(); at += sizeof(uint64_t)) {
      const uint64_t word = random();
      std::memcpy(&segment[at], &word, std::min(sizeof word, segment.size() - at));
    }
  }
  for (size_t number = 0; number < segments.size() * gop_.size(); ++number)
    frames_by_prefix_.emplace(frame(number).substr(0, kPrefixBytes), number);
}

std::string SyntheticTitle::mp4() const {
  return std::accumulate(segments.begin(), segments.end(), header_);
}

Bytes SyntheticTitle::upload() const {
  std::string events;
  for (uint64_t segment = 0, offset = 0; segment < segments.size();
       offset += segments[segment++].size())
    events += events_of(segment, offset);
  capnp::MallocMessageBuilder last;
  describe(last.initRoot<wire::IngestEvent>().initFinished(), 0, segments.size(), 0);
  events += encode(last).text();
  return Bytes::copy_of(events);
}

std::vector<Bytes> SyntheticTitle::live_upload() const {
  std::vector<Bytes> parts;
  for (uint64_t segment = 0, offset = 0; segment < segments.size();
       offset += segments[segment++].size()) {
    capnp::MallocMessageBuilder builder;
    auto event = builder.initRoot<wire::IngestEvent>();
    describe(segment + 1 < segments.size() ? event.initAdded() : event.initFinished(), segment,
             segment + 1, offset);
    parts.push_back(Bytes::copy_of(events_of(segment, offset).append(encode(builder).text())));
  }
  return parts;
}

std::optional<std::vector<size_t>> SyntheticTitle::frames_in(std::string_view fragment) const {
  const size_t mdat = fragment.find("mdat");
  if (mdat == std::string_view::npos) return std::nullopt;
  std::vector<size_t> numbers;
  for (fragment.remove_prefix(mdat + 4); !fragment.empty();
       fragment.remove_prefix(frame(numbers.back()).size())) {
    const auto found = frames_by_prefix_.find(fragment.substr(0, kPrefixBytes));
    if (found == frames_by_prefix_.end() || !fragment.starts_with(frame(found->second)))
      return std::nullopt;
    numbers.push_back(found->second);
  }
  return numbers;
}

std::string_view SyntheticTitle::frame(size_t number) const {
  const std::string_view segment = segments[number / gop_.size()];
  const auto end_of = [&](size_t frames) {
    return static_cast<size_t>(static_cast<double>(segment.size()) *
                               mean_size_of(gop_.substr(0, frames)) / mean_size_of(gop_));
  };
  const size_t begin = end_of(number % gop_.size());
  return segment.substr(begin, end_of(number % gop_.size() + 1) - begin);
}

std::string SyntheticTitle::events_of(size_t segment, uint64_t offset) const {
  std::string events;
  if (!gop_.empty()) {
    capnp::MallocMessageBuilder event;
    auto frames = event.initRoot<wire::IngestEvent>().initFrames(count_of(gop_));
    for (unsigned i = 0; i < frames.size(); ++i) {
      const size_t number = segment * gop_.size() + i;
      frames[i].setOffset(std::exchange(offset, offset + frame(number).size()));
      frames[i].setSize(count_of(frame(number)));
      frames[i].setTimeUs(static_cast<int64_t>(number * segment_time.count() / gop_.size()));
      frames[i].setIsKey(gop_[i] == 'I');
      frames[i].setIsDisposable(gop_[i] == 'B');
    }
    events = encode(event).text();
  }
  capnp::MallocMessageBuilder event;
  auto chunk = event.initRoot<wire::IngestEvent>().initChunk();
  chunk.setBytes(as_data(segments[segment]));
  chunk.setUntilUs((segment + 1) * segment_time.count());
  return events.append(encode(event).text());
}

void SyntheticTitle::describe(wire::Presentation::Builder presentation, size_t first, size_t end,
                              uint64_t offset) const {
  presentation.setDurationUs(end * segment_time.count());
  presentation.setMp4Header(as_data(header_));
  auto track = presentation.initTracks(1)[0];
  track.setCodec("none");
  track.setInit(as_data(kHeader));
  track.setTimescale(90'000);
  track.setFirstSegment(static_cast<uint32_t>(first));
  track.setStartUs(first * segment_time.count());
  for (auto listed : track.initSegments(static_cast<unsigned>(end - first))) {
    listed.setOffset(std::exchange(offset, offset + segments[first].size()));
    listed.setSize(count_of(segments[first++]));
    listed.setDurationUs(static_cast<uint32_t>(segment_time.count()));
  }
}

Bytes outline_upload(Duration duration, uint32_t unit_bytes) {
  capnp::MallocMessageBuilder event;
  auto outline = event.initRoot<wire::IngestEvent>().initOutline();
  outline.setDurationUs(duration.count());
  outline.setUnitBytes(unit_bytes);
  return encode(event);
}

Bytes outline_upload(Duration duration, const std::vector<uint32_t>& round_bytes) {
  capnp::MallocMessageBuilder event;
  auto outline = event.initRoot<wire::IngestEvent>().initOutline();
  outline.setDurationUs(duration.count());
  outline.setRoundBytes(kj::arrayPtr(round_bytes.data(), round_bytes.size()));
  return encode(event);
}

}  // namespace nadcast
