#include "media/ingest/container.hpp"

#include <fmt/core.h>

#include <array>

extern "C" {
#include <libavutil/avstring.h>
}

namespace nadcast {
namespace {

// Formats that hold all their media, with its timing.
constexpr const char* kContainers =
    "mov,matroska,avi,flv,mpegts,mpeg,ogg,asf,mxf,nut,dv,rm,ivf,wtv,yuv4mpegpipe,"
    "mp3,aac,ac3,eac3,flac,wav,w64,aiff,caf,au,amr,ape,wv";
constexpr const char* kPlaylists = "hls,dash,concat,imf,sdp,vobsub";
constexpr const char* kIsPlaylist = "it is a playlist, which only points at other files";
constexpr const char* kSubtitles = "srt,webvtt,ass";
constexpr const char* kBareStreams = "h264,hevc,m4v,mpegvideo,obu,av1,vc1";

[[noreturn]] void refuse(std::string_view what_it_is) {
  throw MediaError(fmt::format("not a video or audio file ({})", what_it_is));
}

bool is_among(const AVInputFormat& format, const char* names) {
  return av_match_list(format.name, names, ',') > 0;
}

// It can open no other file or URL.
AVFormatContext* confined_context(AVIOContext* io, const char* formats) {
  AVFormatContext* context = allocated(avformat_alloc_context());
  context->pb = io;
  context->format_whitelist = av_strdup(formats);
  context->protocol_whitelist = av_strdup("none");
  context->io_open = [](AVFormatContext*, AVIOContext**, const char*, int, AVDictionary**) {
    return AVERROR(EPERM);
  };
  return context;
}

}  // namespace

const AVInputFormat& probe_container(AVIOContext* io) {
  std::array<char, 16> start{};
  avio_read(io, reinterpret_cast<uint8_t*>(start.data()), start.size());
  if (avio_tell(io) == 0 && io->error == 0) refuse("it is empty");
  avio_seek(io, 0, SEEK_SET);
  // libavformat knows neither of these, unless the first is HLS.
  for (const char* mark : {"#EXTM3U", "[playlist]"}) {
    if (std::string_view(start.data(), start.size()).find(mark) != std::string_view::npos)
      refuse(kIsPlaylist);
  }

  const AVInputFormat* format = nullptr;
  const int score = av_probe_input_buffer2(io, &format, "", nullptr, 0, 0);
  if (io->error < 0) check(io->error, "read the upload");
  // Chance alone makes random bytes look a little like MP3.
  if (score < AVPROBE_SCORE_RETRY) refuse("its format is unknown");

  if (is_among(*format, kContainers)) return *format;
  if (is_among(*format, kPlaylists)) refuse(kIsPlaylist);
  if (is_among(*format, kSubtitles))
    refuse("it is subtitles, which go beside a video of the same name");
  if (is_among(*format, kBareStreams)) {
    throw MediaError(fmt::format(
        "a bare {} stream has no timing: put it in a container such as MP4", format->name));
  }
  const std::string_view name = format->name;
  if (name.ends_with("_pipe") || is_among(*format, "gif,apng,ico,mjpeg")) refuse("it is an image");
  refuse(fmt::format("it looks like {}", format->long_name));
}

Container open_subtitles(AVIOContext* io) {
  // SubRip's probe wants a first cue in good order, which the demuxer itself does not.
  const AVInputFormat* format = nullptr;
  av_probe_input_buffer2(io, &format, "", nullptr, 0, 0);
  if (format == nullptr || !is_among(*format, kSubtitles)) format = av_find_input_format("srt");
  AVFormatContext* context = confined_context(io, kSubtitles);
  if (avformat_open_input(&context, "", format, nullptr) < 0) return nullptr;
  Container file(context);
  return file->nb_streams == 1 ? std::move(file) : nullptr;
}

Container open_container(AVIOContext* io, const AVInputFormat& format) {
  AVFormatContext* context = confined_context(io, kContainers);
  // That estimate reads the end of the file, and so would wait for the whole upload.
  context->skip_estimate_duration_from_pts = 1;
  if (const int error = avformat_open_input(&context, "", &format, nullptr); error < 0) {
    throw MediaError(fmt::format("the {} file is damaged or cut off, and cannot be opened: {}",
                                 format.long_name, error_text(error)));
  }
  Container container(context);

  const std::string_view brand = tag(container->metadata, "major_brand");
  if (brand == "avif" || brand == "heic" || brand == "mif1") refuse("it is an image");
  check(avformat_find_stream_info(container.get(), nullptr), "make out the file's tracks");
  return container;
}

}  // namespace nadcast
