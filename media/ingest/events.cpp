#include "media/ingest/events.hpp"

#include <capnp/message.h>
#include <capnp/orphan.h>
#include <capnp/serialize.h>

#include <algorithm>

namespace nadcast {
namespace {

// Small enough to stay in the processor's cache on its way through the pipe.
constexpr size_t kChunkSize = 256 << 10;

template <typename Fill>
void send(int fd, const Fill& fill) {
  capnp::MallocMessageBuilder message;
  fill(message.initRoot<wire::IngestEvent>());
  capnp::writeMessageToFd(fd, message);
}

std::string one_line(std::string_view text) {
  std::string line(text);
  std::ranges::replace_if(line, [](unsigned char c) { return c < ' '; }, ' ');
  return line;
}

}  // namespace

void Events::note(std::string_view line) const {
  send(fd_, [&](wire::IngestEvent::Builder event) { event.setNote(one_line(line)); });
}

void Events::failed(std::string_view cause) const {
  send(fd_, [&](wire::IngestEvent::Builder event) { event.setFailed(one_line(cause)); });
}

void Events::finished(const std::function<void(wire::Presentation::Builder)>& describe) const {
  send(fd_, [&](wire::IngestEvent::Builder event) { describe(event.initFinished()); });
}

void Events::added(const std::function<void(wire::Presentation::Builder)>& describe) const {
  send(fd_, [&](wire::IngestEvent::Builder event) { describe(event.initAdded()); });
}

void Events::frames(std::span<const ListedFrame> frames) const {
  send(fd_, [&](wire::IngestEvent::Builder event) { write_frames(frames, event); });
}

void Events::run(std::span<const uint8_t> bytes, Micros from, Micros until) const {
  for (std::span<const uint8_t> rest = bytes; !rest.empty();) {
    const auto piece = rest.first(std::min(rest.size(), kChunkSize));
    rest = rest.subspan(piece.size());
    const Micros unsent(av_rescale((until - from).count(), std::ssize(rest), std::ssize(bytes)));
    chunk(piece, until - unsent);
  }
}

void Events::chunk(std::span<const uint8_t> bytes, Micros until) const {
  send(fd_, [&](wire::IngestEvent::Builder event) {
    auto chunk = event.initChunk();
    const capnp::Data::Reader data(bytes.data(), bytes.size());
    // Cap'n Proto can send whole, aligned words from where they are, without a copy.
    if ((reinterpret_cast<uintptr_t>(bytes.data()) | bytes.size()) % sizeof(capnp::word) == 0) {
      chunk.adoptBytes(
          capnp::Orphanage::getForMessageContaining(chunk).referenceExternalData(data));
    } else {
      chunk.setBytes(data);
    }
    chunk.setUntilUs(until.count());
    chunk.setProgress(progress_);
  });
}

}  // namespace nadcast
