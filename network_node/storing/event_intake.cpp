#include "network_node/storing/event_intake.hpp"

#include "media/mp4_boxes.hpp"
#include "media/playlist.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxEventBytes = 64 * kMiB;
constexpr size_t kMaxNotes = 100;

}  // namespace

// The child has parsed a stranger's file, so what it says is checked too.
Result<> EventIntake::take(const Bytes& piece) try {
  if (piece.empty()) return fail(ingest_crashed());
  unparsed_.insert(unparsed_.end(), piece.span().begin(), piece.span().end());
  auto words = as_words(Bytes(nullptr, unparsed_));
  while (!is_complete()) {
    const size_t size = capnp::expectedSizeInWordsFromPrefix(words);
    if (size > kMaxEventBytes / sizeof(capnp::word)) return fail(ingest_crashed());
    if (size > words.size()) break;
    capnp::FlatArrayMessageReader event(words.slice(0, size),
                                        {.traversalLimitInWords = kMaxEventBytes});
    if (Result<> handled = on_event(event.getRoot<wire::IngestEvent>()); !handled) return handled;
    words = words.slice(size, words.size());
  }
  unparsed_.erase(unparsed_.begin(),
                  unparsed_.begin() + (words.asBytes().begin() - unparsed_.data()));
  return {};
} catch (const kj::Exception&) {
  return fail(ingest_crashed());
} catch (const MediaError& error) {
  return fail(Cause::NOT_MEDIA, error.what());
}

void EventIntake::write_tracks(wire::Title::Builder title,
                               wire::Presentation::Reader presentation) {
  auto codecs = title.initCodecs(presentation.getTracks().size());
  for (unsigned i = 0; i < codecs.size(); ++i)
    codecs.set(i, presentation.getTracks()[i].getCodec());
  std::vector<std::string> sounds;
  for (const auto track : presentation.getTracks()) {
    if (track.getKind() == wire::Track::Kind::AUDIO) sounds.push_back(token(track.getLanguage()));
  }
  write_texts(title.initAudioLanguages(count_of(sounds)), sounds);
  std::vector<std::string> texts;
  for (const auto subtitles : presentation.getSubtitles())
    texts.push_back(token(subtitles.getLanguage()));
  write_texts(title.initSubtitleLanguages(count_of(texts)), texts);
  title.setHasThumbnail(presentation.hasThumbnail());
  title.setPrefersMp4(presentation.getPrefersMp4());
}

Result<> EventIntake::on_event(wire::IngestEvent::Reader event) {
  switch (event.which()) {
    case wire::IngestEvent::NOTE:
      if (notes_.size() < kMaxNotes) notes_.emplace_back(event.getNote());
      break;
    case wire::IngestEvent::FRAMES:
      return tree_.expect(event.getFrames()) ? Result<>() : fail(ingest_crashed());
    case wire::IngestEvent::CHUNK: {
      const auto chunk = event.getChunk();
      const std::span bytes(chunk.getBytes().begin(), chunk.getBytes().size());
      const Duration until(chunk.getUntilUs());
      if (until > kNoStripeTime) return fail(ingest_crashed());
      progress_ = chunk.getProgress();
      // Units of one size on every level, so that a scan seeks no more for its bytes than playing
      // does.
      const std::vector<uint64_t>& ends = cutter_.ends();
      tree_.append(bytes, ends.empty() ? UINT64_MAX : ends.back() / ends.size());
      return take_chunk(bytes, until);
    }
    case wire::IngestEvent::ADDED:
    case wire::IngestEvent::FINISHED:
    case wire::IngestEvent::OUTLINE:
      return take_description(event);
    case wire::IngestEvent::FAILED:
      return fail(Cause::NOT_MEDIA, event.getFailed());
  }
  return {};
}

}  // namespace nadcast
