#include "lab/synthetic_title.hpp"

#include <cstring>
#include <numeric>
#include <random>

#include "config/digest.hpp"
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
      parts_(shape.parts),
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
  auto listed = describe(last.initRoot<wire::IngestEvent>().initFinished(),
                         std::ssize(segments) * segment_time)
                    .initSegments(count_of(segments));
  for (uint64_t i = 0, offset = 0; auto segment : listed) {
    segment.setOffset(std::exchange(offset, offset + segments[i].size()));
    segment.setSize(count_of(segments[i++]));
    segment.setDurationUs(static_cast<uint32_t>(segment_time.count()));
  }
  events += encode(last).text();
  return Bytes::copy_of(events);
}

std::string_view SyntheticTitle::first_parts_of(size_t index, Duration length) const {
  const size_t parts = (length * parts_ + segment_time / 2) / segment_time;
  return std::string_view(segments[index]).substr(0, segments[index].size() * parts / parts_);
}

std::vector<Bytes> SyntheticTitle::live_upload(size_t from) const {
  std::vector<Bytes> pieces;
  uint64_t offset = 0;
  for (uint32_t segment = 0; segment < segments.size(); offset += segments[segment++].size()) {
    std::string events;
    for (uint32_t part = 0; part < parts_ && segment >= from; ++part) {
      const auto time_of = [&](uint32_t n) {
        return segment_time * (segment * parts_ + n) / parts_;
      };
      const auto offset_of = [&](uint32_t n) {
        return offset + segments[segment].size() * n / parts_;
      };
      capnp::MallocMessageBuilder builder;
      auto event = builder.initRoot<wire::IngestEvent>();
      const bool is_open = part + 1 < parts_;
      auto track = describe(
          is_open || segment + 1 < segments.size() ? event.initAdded() : event.initFinished(),
          time_of(part + 1));
      track.setHasParts(true);
      track.setFirstSegment(segment * parts_ + part);
      track.setWholeBefore(segment + std::min(part, 1U));
      track.setIsOpen(is_open);
      track.setStartUs(time_of(part).count());
      auto listed = track.initSegments(1)[0];
      listed.setOffset(offset_of(part));
      listed.setSize(static_cast<uint32_t>(offset_of(part + 1) - offset_of(part)));
      listed.setDurationUs(static_cast<uint32_t>((time_of(part + 1) - time_of(part)).count()));
      listed.setLeadInUs((time_of(part) - time_of(0)).count());
      listed.setContinues(part > 0);
      events.append(events_of(segment, offset, part, parts_)).append(encode(builder).text());
    }
    if (segment >= from) pieces.push_back(Bytes::copy_of(events));
  }
  return pieces;
}

SyntheticTitle SyntheticTitle::rendition(uint32_t of_height) const {
  Shape shape{segments.size(), segment_time};
  for (const std::string& segment : segments) {
    const uint64_t bytes = segment.size() * of_height * of_height / (uint64_t{height} * height);
    shape.segment_bytes.push_back(static_cast<uint32_t>(std::max<uint64_t>(bytes, kPrefixBytes)));
  }
  SyntheticTitle smaller(shape, digest_of(segments.front()) + of_height);
  smaller.height = of_height;
  return smaller;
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

std::string SyntheticTitle::events_of(size_t segment, uint64_t offset, uint32_t part,
                                      uint32_t parts) const {
  std::string events;
  if (!gop_.empty() && part == 0) {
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
  const std::string_view bytes = segments[segment];
  const size_t begin = bytes.size() * part / parts;
  chunk.setBytes(as_data(bytes.substr(begin, bytes.size() * (part + 1) / parts - begin)));
  chunk.setUntilUs((segment + 1) * segment_time.count());
  return events.append(encode(event).text());
}

wire::Track::Builder SyntheticTitle::describe(wire::Presentation::Builder presentation,
                                              Duration end) const {
  presentation.setDurationUs(end.count());
  presentation.setMp4Header(as_data(header_));
  auto track = presentation.initTracks(1)[0];
  track.setCodec("none");
  track.setWidth(height * 16 / 9);
  track.setHeight(height);
  track.setInit(as_data(kHeader));
  track.setTimescale(90'000);
  return track;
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
