#include "lab/synthetic_title.hpp"

#include <numeric>
#include <random>

#include "messages/message.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kHeader = "synthetic header";

capnp::Data::Reader as_data(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

}  // namespace

SyntheticTitle::SyntheticTitle(const Shape& shape, uint64_t seed)
    : segment_time(shape.segment_time) {
  std::mt19937_64 random(seed);
  const auto spread =
      static_cast<size_t>(shape.variation * static_cast<double>(shape.mean_segment_bytes));
  for (size_t i = 0; i < shape.segments; ++i) {
    std::string& segment =
        segments.emplace_back(shape.segment_bytes.empty()
                                  ? shape.mean_segment_bytes - spread + random() % (2 * spread + 1)
                                  : shape.segment_bytes.at(i),
                              '\0');
    for (char& byte : segment) byte = static_cast<char>(random());
  }
}

std::string SyntheticTitle::mp4() const {
  return std::accumulate(segments.begin(), segments.end(), std::string(kHeader));
}

Bytes SyntheticTitle::upload() const {
  capnp::MallocMessageBuilder last;
  auto presentation = last.initRoot<wire::IngestEvent>().initFinished();
  presentation.setDurationUs(segments.size() * segment_time.count());
  presentation.setMp4Header(as_data(kHeader));
  auto track = presentation.initTracks(1)[0];
  track.setCodec("none");
  track.setInit(as_data(kHeader));
  auto index = track.initSegments(count_of(segments));

  std::string events;
  uint64_t offset = 0;
  for (unsigned i = 0; i < index.size(); ++i) {
    index[i].setOffset(std::exchange(offset, offset + segments[i].size()));
    index[i].setSize(count_of(segments[i]));
    index[i].setDurationUs(static_cast<uint32_t>(segment_time.count()));

    capnp::MallocMessageBuilder event;
    auto chunk = event.initRoot<wire::IngestEvent>().initChunk();
    chunk.setBytes(as_data(segments[i]));
    chunk.setUntilUs((i + 1) * segment_time.count());
    events += encode(event).text();
  }
  events += encode(last).text();
  return Bytes::copy_of(events);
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
