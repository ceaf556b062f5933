#include "media/ingest/track_choice.hpp"

extern "C" {
#include <libavutil/parseutils.h>
}

#include <fmt/format.h>

#include <tuple>

#include "media/ingest/metadata.hpp"
#include "media/ingest/subtitles.hpp"
#include "media/label.hpp"

namespace nadcast {
namespace {

using Streams = std::vector<AVStream*>;

constexpr Micros kBriefestPicture = std::chrono::seconds(1);

std::optional<Micros> stated_length_of(const AVStream& stream) {
  int64_t tagged_us = 0;
  if (av_parse_time(&tagged_us, std::string(tag(stream.metadata, "DURATION")).c_str(), 1) >= 0)
    return Micros(tagged_us);
  if (stream.nb_frames == 0 || stream.duration <= 0) return std::nullopt;
  return to_micros(stream.duration, stream.time_base);
}

class Chooser {
 public:
  Chooser(const Input& input, const Survey& survey, bool is_live, const Events& events)
      : input_(input), survey_(survey), is_live_(is_live), events_(events) {}

  Streams streams_in(int wanted) const {
    const std::map<int, Streams> programmes = playable_programmes();
    if (wanted != 0 && !programmes.contains(wanted)) {
      throw MediaError(fmt::format("it has no programme {}{}", wanted,
                                   programmes.empty() ? ", nor any other: leave out --programme"
                                                      : ", only " + list_of(programmes)));
    }
    if (programmes.empty() || input_.programmes().size() == 1)
      return {input_.streams().begin(), input_.streams().end()};
    if (wanted != 0) return programmes.at(wanted);
    if (programmes.size() == 1) return programmes.begin()->second;
    const auto best = std::ranges::max_element(programmes, {}, [&](const auto& programme) {
      return merit_of(best_video(programme.second));
    });
    events_.note(fmt::format("it has the programmes {}: taking {}; --programme takes another",
                             list_of(programmes), best->first));
    return best->second;
  }

  TrackChoice choose_among(const Streams& streams) const {
    TrackChoice choice{best_video(streams)};
    choice.audio = sounds_among(streams);
    if (choice.video == nullptr && choice.audio.empty())
      throw MediaError("not a video or audio file (it has no readable picture or sound)");
    std::ranges::stable_sort(choice.audio, {}, [&](const Streams& sound) {
      const AVStream* stream = sound.front();
      return std::tuple(!has_disposition(*stream, AV_DISPOSITION_DEFAULT),
                        role_of(*stream) != wire::TrackRole::MAIN, found(*stream).starts_late);
    });
    for (AVStream* stream : streams) {
      if (stream == choice.video || is_usable_audio(*stream) || holds_chapters(*stream)) continue;
      if (!is_live_ && is_text_subtitle(*stream)) {
        choice.subtitles.push_back(stream);
      } else {
        events_.note(describe_stream(*stream) + fate_of(*stream, choice));
      }
    }
    return choice;
  }

 private:
  const Findings& found(const AVStream& stream) const { return survey_.streams.at(stream.index); }

  bool is_usable_video(const AVStream& stream) const {
    const AVCodecParameters& codec = *stream.codecpar;
    return is_video(codec) && !is_cover_art(stream) && codec.codec_id != AV_CODEC_ID_NONE &&
           codec.width > 0 && codec.height > 0;
  }

  // A broadcast cannot wait to see whether the sound that it announces will come.
  bool is_usable_audio(const AVStream& stream) const {
    const AVCodecParameters& codec = *stream.codecpar;
    return is_audio(codec) && codec.codec_id != AV_CODEC_ID_NONE &&
           ((codec.sample_rate > 0 && codec.ch_layout.nb_channels > 0) ||
            (!survey_.is_complete && avcodec_find_decoder(codec.codec_id) != nullptr));
  }

  // In a broadcast, sound that begins only after another in its language has ended continues that.
  std::vector<Streams> sounds_among(const Streams& streams) const {
    std::vector<Streams> sounds;
    for (AVStream* stream : streams) {
      if (!is_usable_audio(*stream)) continue;
      const auto ended = std::ranges::find_if(sounds, [&](const Streams& sound) {
        const Findings& before = found(*sound.back());
        return input_.is_broadcast() && survey_.is_complete && before.frames > 0 &&
               before.last_byte < found(*stream).first_byte &&
               language_of(*sound.back()) == language_of(*stream);
      });
      (ended != sounds.end() ? *ended : sounds.emplace_back()).push_back(stream);
    }
    return sounds;
  }

  bool holds_chapters(const AVStream& stream) const {
    return input_.is("mov") && input_.file().nb_chapters > 0 &&
           stream.codecpar->codec_id == AV_CODEC_ID_BIN_DATA &&
           (stream.codecpar->codec_tag == MKTAG('t', 'e', 'x', 't') ||
            stream.codecpar->codec_tag == MKTAG('t', 'x', '3', 'g'));
  }

  // A cover that has lost its mark is a video track of a frame or two. The survey may have seen
  // only one frame of a slide show too, but that lasts.
  enum class Motion { kStill, kLasts, kMoves };
  Motion motion_of(const AVStream& stream) const {
    const std::optional<Micros> length = stated_length_of(stream);
    if (length && *length < kBriefestPicture && Micros(input_.file().duration) > 4 * *length)
      return Motion::kStill;
    if (found(stream).frames > 1 || stream.nb_frames > 1) return Motion::kMoves;
    return length && stream.nb_frames == 0 && !survey_.is_complete ? Motion::kLasts
                                                                   : Motion::kStill;
  }

  std::tuple<Motion, int64_t, bool> merit_of(const AVStream* video) const {
    if (video == nullptr) return {};
    return {motion_of(*video), int64_t{video->codecpar->width} * video->codecpar->height,
            has_disposition(*video, AV_DISPOSITION_DEFAULT)};
  }

  AVStream* best_video(const Streams& streams) const {
    AVStream* best = nullptr;
    for (AVStream* stream : streams) {
      if (is_usable_video(*stream) && merit_of(stream) > merit_of(best)) best = stream;
    }
    return best;
  }

  std::string fate_of(const AVStream& stream, const TrackChoice& choice) const {
    if (choice.video == nullptr && stream.attached_pic.size > 0)
      return " is kept only as the thumbnail";
    if (is_usable_video(stream)) {
      if (motion_of(stream) == Motion::kStill) return " is left out: it is a still picture";
      const Findings& own = found(stream);
      const Findings& kept = found(*choice.video);
      const bool takes_turns = input_.is_broadcast() && survey_.is_complete &&
                               (own.first_byte > kept.last_byte || own.last_byte < kept.first_byte);
      return takes_turns ? " is left out: the picture changes its codec, and stands still in that "
                           "part; cut the file there to keep both"
                         : " is left out: a title has one picture";
    }
    const bool is_media = is_audio(*stream.codecpar) || is_video(*stream.codecpar);
    if (!is_media || is_cover_art(stream)) return " is left out";
    if (stream.codecpar->codec_id == AV_CODEC_ID_NONE) return " is left out: its codec is unknown";
    return survey_.is_complete ? " is left out: it has no readable frames"
                               : " is left out: it has no readable frames at the start";
  }

  // A recording of one channel often still lists the others of its multiplex.
  std::map<int, Streams> playable_programmes() const {
    std::map<int, Streams> programmes;
    for (const auto& [number, pids] : input_.programmes()) {
      Streams streams;
      for (AVStream* stream : input_.streams()) {
        if (pids.contains(stream->id)) streams.push_back(stream);
      }
      const auto plays = [&](const AVStream* stream) {
        return found(*stream).frames > 0 && (is_usable_video(*stream) || is_usable_audio(*stream));
      };
      if (std::ranges::any_of(streams, plays)) programmes[number] = std::move(streams);
    }
    return programmes;
  }

  // Such as "1 (News, 720x576), 2 (sound only)".
  std::string list_of(const std::map<int, Streams>& programmes) const {
    std::vector<std::string> items;
    for (const auto& [number, streams] : programmes) {
      std::string name;
      for (const AVProgram* known : std::span(input_.file().programs, input_.file().nb_programs)) {
        if (known->id == number) name = plain_label(tag(known->metadata, "service_name"));
      }
      const AVStream* video = best_video(streams);
      items.push_back(fmt::format(
          "{} ({}{})", number, name.empty() ? "" : name + ", ",
          video != nullptr ? fmt::format("{}x{}", video->codecpar->width, video->codecpar->height)
                           : "sound only"));
    }
    return fmt::format("{}", fmt::join(items, ", "));
  }

  const Input& input_;
  const Survey& survey_;
  bool is_live_;
  const Events& events_;
};

}  // namespace

TrackChoice choose_tracks(const Input& input, const Survey& survey, int programme, bool is_live,
                          const Events& events) {
  const Chooser chooser(input, survey, is_live, events);
  return chooser.choose_among(chooser.streams_in(programme));
}

}  // namespace nadcast
