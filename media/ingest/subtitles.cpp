#include "media/ingest/subtitles.hpp"

#include <fmt/format.h>
#include <strings.h>

#include <array>
#include <ranges>

#include "media/ingest/bitstream.hpp"
#include "media/ingest/container.hpp"
#include "media/ingest/cue_text.hpp"
#include "media/ingest/metadata.hpp"
#include "media/ingest/subtitle_file.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;

// They go into the manifest, which is one stripe, and which a network node keeps in memory.
constexpr size_t kMostBytes = 5'000'000;
constexpr size_t kBytesPerCue = 32;
constexpr size_t kMostTracks = 128;
constexpr Micros kUsualCueLength = 4s;

// libavformat gives Matroska's own S_TEXT/WEBVTT no codec, and must not be told: it would then read
// the blocks as WebM's. They are the bare text of cues.
AVCodecID codec_of(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  const ByteView header = extradata_of(codec);
  const bool is_webvtt =
      codec.codec_id == AV_CODEC_ID_NONE && codec.codec_tag == 0 &&
      (header.empty() || !std::ranges::search(header, std::string_view("WEBVTT")).empty());
  return is_webvtt ? AV_CODEC_ID_WEBVTT : codec.codec_id;
}

Codec open_decoder(const AVStream& stream) {
  const AVCodec* codec = avcodec_find_decoder(codec_of(stream));
  Codec decoder(allocated(avcodec_alloc_context3(codec)));
  decoder->pkt_timebase = stream.time_base;
  decoder->sub_charenc_mode = FF_SUB_CHARENC_MODE_IGNORE;  // decode_text() sees to it.
  if (avcodec_parameters_to_context(decoder.get(), stream.codecpar) < 0) return nullptr;
  decoder->codec_id = codec_of(stream);
  const bool is_open = codec != nullptr && avcodec_open2(decoder.get(), codec, nullptr) >= 0;
  return is_open ? std::move(decoder) : nullptr;
}

}  // namespace

bool is_text_subtitle(const AVStream& stream) {
  constexpr std::array kCodecs{AV_CODEC_ID_SUBRIP, AV_CODEC_ID_SRT,    AV_CODEC_ID_ASS,
                               AV_CODEC_ID_SSA,    AV_CODEC_ID_WEBVTT, AV_CODEC_ID_MOV_TEXT,
                               AV_CODEC_ID_TEXT};
  return stream.codecpar->codec_type == AVMEDIA_TYPE_SUBTITLE &&
         std::ranges::count(kCodecs, codec_of(stream)) > 0;
}

void Subtitles::read(const Sidecar& sidecar) {
  Track& track = tracks_.emplace_back(
      sidecar.label.empty() ? "the file of subtitles"
                            : fmt::format("the file of subtitles ({})", sidecar.label));
  for (const auto part : std::views::split(sidecar.label, '.')) {
    std::string word(part.begin(), part.end());
    std::ranges::replace(word, '_', '-');
    const auto is = [&](const char* flag) { return strcasecmp(word.c_str(), flag) == 0; };
    if (is("forced")) {
      track.is_forced = true;
    } else if (is("default")) {
      track.is_default = true;
    } else if (is("sdh") || is("cc")) {
      track.role = wire::TrackRole::HARD_OF_HEARING;
    } else if (track.language.empty()) {
      track.language = word;
    }
  }
  const DecodedText text = decode_text(sidecar.bytes);
  read_cues(track, tidied(text.utf8));
  if (!text.guessed_encoding.empty() && !track.cues.empty())
    events_.note(
        fmt::format("{} is not in Unicode: reading it as {}", track.name, text.guessed_encoding));
}

void Subtitles::read_cues(Track& track, std::string_view text) {
  const Io io = read_from(text);
  const Container file = open_subtitles(io.get());
  if (!file) return;
  track.decoder = open_decoder(*file->streams[0]);
  for (const Packet packet = make_packet(); av_read_frame(file.get(), packet.get()) >= 0;
       av_packet_unref(packet.get()))
    decode(track, *packet);
}

void Subtitles::expect(std::span<AVStream* const> streams, Micros origin) {
  for (AVStream* stream : streams) {
    const std::string name = describe_stream(*stream);
    if (tracks_.size() >= kMostTracks) {
      events_.note(
          fmt::format("{} is left out: a title holds {} tracks of subtitles", name, kMostTracks));
      continue;
    }
    tracks_.push_back({name, language_of(*stream), name_of(*stream), role_of(*stream),
                       has_disposition(*stream, AV_DISPOSITION_FORCED),
                       has_disposition(*stream, AV_DISPOSITION_DEFAULT), stream->index, origin,
                       open_decoder(*stream)});
  }
}

void Subtitles::push(AVPacket& packet) {
  const auto track = std::ranges::find(tracks_, packet.stream_index, &Track::stream_index);
  if (track != tracks_.end()) decode(*track, packet);
}

void Subtitles::decode(Track& track, AVPacket& packet) {
  if (!track.decoder || packet.pts == AV_NOPTS_VALUE) return;
  AVSubtitle decoded{};
  const Owned<AVSubtitle, avsubtitle_free> freed(&decoded);
  int has_decoded = 0;
  if (avcodec_decode_subtitle2(track.decoder.get(), &decoded, &has_decoded, &packet) < 0)
    ++track.undecodable;
  const auto time_of = [&](int64_t ticks) {
    return std::clamp<Micros>(to_micros(ticks, track.decoder->pkt_timebase), -100'000h, 100'000h);
  };
  const Micros start = time_of(packet.pts) - track.origin;
  const Micros end = start + (packet.duration > 0 ? time_of(packet.duration) : kUsualCueLength);
  for (const AVSubtitleRect* rect : std::span(decoded.rects, decoded.num_rects)) {
    std::string text = rect->ass != nullptr ? cue_text(decode_text(rect->ass).utf8) : "";
    if (text.empty() || end <= 0us) continue;
    bytes_ += text.size() + kBytesPerCue;
    if (bytes_ > kMostBytes) {
      events_.note(fmt::format("{} is left out from {:.0f} s on: a title holds 5 MB of subtitles",
                               track.name, seconds(start)));
      return track.decoder.reset();
    }
    track.cues.push_back({std::max(start, 0us), end, std::move(text)});
  }
}

void Subtitles::describe(wire::Presentation::Builder presentation) {
  for (const Track& track : tracks_) {
    if (track.cues.empty()) {
      events_.note(track.name + " is left out: it has no readable text");
    } else if (track.undecodable > 0) {
      events_.note(
          fmt::format("{} has {} cues that cannot be read", track.name, track.undecodable));
    }
  }
  std::erase_if(tracks_, [](const Track& track) { return track.cues.empty(); });
  auto list = presentation.initSubtitles(static_cast<unsigned>(tracks_.size()));
  const auto shown = std::ranges::find_if(tracks_, &Track::is_default);
  for (unsigned index = 0; Track & track : tracks_) {
    auto subtitles = list[index++];
    subtitles.setLanguage(track.language);
    subtitles.setName(track.label);
    subtitles.setRole(track.role);
    subtitles.setIsForced(track.is_forced);
    subtitles.setIsDefault(shown != tracks_.end() && &track == &*shown);
    std::ranges::stable_sort(track.cues, {}, &Cue::start);
    const Cue* next = track.cues.data();
    for (auto cue : subtitles.initCues(static_cast<unsigned>(track.cues.size()))) {
      cue.setStartUs(next->start.count());
      cue.setEndUs(next->end.count());
      cue.setText(next++->text);
    }
  }
}

}  // namespace nadcast
