#include "media/capture/remux.hpp"

#include <array>

namespace nadcast {
namespace {

constexpr int kBufferSize = 188 * 348;
constexpr std::chrono::seconds kLongestWaitForTracks{2};

// Frames may be decoded before the input's start, and Matroska has no times below zero.
constexpr std::chrono::seconds kMatroskaStart{1};

// libavformat's muxer would write any other codec as data that no demuxer knows.
bool fits_transport_stream(const AVStream* stream) {
  constexpr std::array kCodecs{AV_CODEC_ID_MPEG1VIDEO, AV_CODEC_ID_MPEG2VIDEO, AV_CODEC_ID_MPEG4,
                               AV_CODEC_ID_H264,       AV_CODEC_ID_HEVC,       AV_CODEC_ID_MP2,
                               AV_CODEC_ID_MP3,        AV_CODEC_ID_AAC,        AV_CODEC_ID_AAC_LATM,
                               AV_CODEC_ID_AC3,        AV_CODEC_ID_EAC3,       AV_CODEC_ID_DTS,
                               AV_CODEC_ID_TRUEHD,     AV_CODEC_ID_OPUS};
  return std::ranges::count(kCodecs, stream->codecpar->codec_id) > 0;
}

bool needs_matroska(const AVStream* stream) {
  return !fits_transport_stream(stream) || display_matrix_of(*stream) != nullptr;
}

AVCodecID codec_of(const AVStream* stream) {
  return stream->codecpar->codec_id;
}

std::string codecs_of(std::span<const AVStream*> tracks) {
  std::string names;
  for (const AVStream* track : tracks)
    names += (names.empty() ? "" : " and ") + std::string(avcodec_get_name(codec_of(track)));
  return names;
}

Io make_writer(ByteBuffer& written) {
  // FFmpeg 7 made the bytes const.
  const auto write = [](void* to, auto* bytes, int size) {
    static_cast<ByteBuffer*>(to)->insert(static_cast<ByteBuffer*>(to)->end(), bytes, bytes + size);
    return size;
  };
  return Io(allocated(avio_alloc_context(static_cast<uint8_t*>(allocated(av_malloc(kBufferSize))),
                                         kBufferSize, 1, &written, nullptr, write, nullptr)));
}

}  // namespace

Remuxer::Remuxer(Sink sink, std::function<void(const std::string&)> on_left_out)
    : sink_(std::move(sink)), on_left_out_(std::move(on_left_out)), io_(make_writer(written_)) {}

void Remuxer::carry(AVFormatContext& input) {
  check(avformat_find_stream_info(&input, nullptr), "make out its tracks");
  std::vector<const AVStream*> tracks = tracks_of(input);
  if (!std::exchange(has_begun_, true) && !on_left_out_ &&
      std::ranges::any_of(tracks, needs_matroska))
    begin_matroska(tracks);
  if (!is_matroska_) {
    begin_transport_stream(input, tracks);
  } else if (!std::ranges::equal(tracks, streams_of(*output_), {}, codec_of, codec_of)) {
    throw MediaError("it has come back with other tracks: " + codecs_of(tracks));
  }
  const Micros start(input.start_time != AV_NOPTS_VALUE ? input.start_time : 0);
  const Micros shift = is_matroska_ ? end_ - start : Micros::zero();

  const Packet packet = make_packet();
  unsigned known_streams = input.nb_streams;
  int result = 0;
  for (; (result = av_read_frame(&input, packet.get())) >= 0; av_packet_unref(packet.get())) {
    // Ingest then learns of a track that starts late, and can say what becomes of it.
    if (!is_matroska_ && std::exchange(known_streams, input.nb_streams) < input.nb_streams) {
      av_write_trailer(output_.get());
      begin_transport_stream(input, tracks = tracks_of(input));
    }
    const auto from = std::ranges::find(tracks, packet->stream_index, &AVStream::index);
    if (from == tracks.end()) continue;
    const AVStream& to = *output_->streams[from - tracks.begin()];
    av_packet_rescale_ts(packet.get(), (*from)->time_base, to.time_base);
    packet->stream_index = to.index;
    for (int64_t* time : {&packet->pts, &packet->dts}) {
      if (*time == AV_NOPTS_VALUE) continue;
      *time = av_sat_add64(*time, to_ticks(shift, to.time_base));
      end_ = std::max(end_, to_micros(av_sat_add64(*time, packet->duration), to.time_base));
    }
    // A frame that the muxer refuses, for lack of a timestamp, is like one that was lost.
    av_write_frame(output_.get(), packet.get());
    if (!pass_on()) return;
  }
  is_matroska_ ? av_write_frame(output_.get(), nullptr) : av_write_trailer(output_.get());
  pass_on();
  if (result != AVERROR_EOF) check(result, "read it");
}

// The picture comes first, so that an encoder that comes back has the same order.
std::vector<const AVStream*> Remuxer::tracks_of(const AVFormatContext& input) const {
  std::vector<const AVStream*> tracks;
  for (const AVStream* stream : streams_of(input)) {
    const AVCodecParameters& codec = *stream->codecpar;
    const bool is_sound =
        is_audio(codec) && (codec.sample_rate > 0 || fits_transport_stream(stream));
    if (!is_sound && (!is_video(codec) || is_cover_art(*stream))) continue;
    if (on_left_out_ && !fits_transport_stream(stream)) {
      on_left_out_(std::string(avcodec_get_name(codec.codec_id)) +
                   " is left out: set the encoder to H.264 and AAC");
    } else {
      tracks.push_back(stream);
    }
  }
  std::ranges::stable_partition(tracks,
                                [](const AVStream* one) { return is_video(*one->codecpar); });
  return tracks;
}

void Remuxer::begin_transport_stream(const AVFormatContext& input,
                                     std::span<const AVStream*> tracks) {
  // No frame waits for the next, and the break from the last connection is not taken for a loss.
  begin("mpegts", "pes_payload_size=0,omit_video_pes_length=0,mpegts_flags=initial_discontinuity",
        tracks);
  // The variants of HLS are programmes, each with its own sound.
  for (int number = 1; const AVProgram* variant :
                       std::span(input.programs, input.nb_programs > 1 ? input.nb_programs : 0)) {
    allocated(av_new_program(output_.get(), number));
    for (const unsigned index : std::span(variant->stream_index, variant->nb_stream_indexes)) {
      const auto track = std::ranges::find(tracks, input.streams[index]);
      if (track != tracks.end())
        av_program_add_stream_index(output_.get(), number,
                                    static_cast<unsigned>(track - tracks.begin()));
    }
    ++number;
  }
  check(avformat_write_header(output_.get(), nullptr), "carry its " + codecs_of(tracks));
}

void Remuxer::begin_matroska(std::span<const AVStream*> tracks) {
  begin("matroska", "live=1,cluster_time_limit=50", tracks);
  for (size_t i = 0; i < tracks.size(); ++i) {
    const int32_t* matrix = display_matrix_of(*tracks[i]);
    if (matrix == nullptr) continue;
    std::string numbers;
    for (const int32_t number : std::span(matrix, kDisplayMatrixSize))
      numbers += std::to_string(number) + ' ';
    av_dict_set(&output_->streams[i]->metadata, kDisplayMatrixTag, numbers.c_str(), 0);
  }
  if (avformat_write_header(output_.get(), nullptr) < 0)
    throw MediaError("its " + codecs_of(tracks) +
                     " cannot be passed on: send it to standard input");
  is_matroska_ = true;
  end_ = kMatroskaStart;
}

void Remuxer::begin(const char* format, const char* options, std::span<const AVStream*> tracks) {
  output_ = make_muxer(format, nullptr, "make a muxer");
  output_->pb = io_.get();
  check(av_set_options_string(output_->priv_data, options, "=", ","), "make a muxer");
  for (const AVStream* track : tracks) {
    AVStream& copy = *copy_track(*track, *output_);
    // Of sound that has not begun. The muxer insists on a rate, though MPEG-TS does not state it.
    if (is_audio(*copy.codecpar) && copy.codecpar->sample_rate == 0)
      copy.codecpar->sample_rate = 48'000;
    copy.disposition = track->disposition;
    if (track->sample_aspect_ratio.num > 0)
      copy.codecpar->sample_aspect_ratio = track->sample_aspect_ratio;
    copy.sample_aspect_ratio = copy.codecpar->sample_aspect_ratio;
  }
}

bool Remuxer::pass_on() {
  avio_flush(io_.get());
  return written_.empty() || sink_(std::exchange(written_, {}));
}

void Remuxer::carry(RtmpSession& session) {
  struct Source {
    RtmpSession& session;
    bool has_ended = false;
    std::exception_ptr failure;
  } source{session};
  const Io flv = make_reader(kBufferSize, &source, [](void* opaque, uint8_t* room, int size) {
    Source& from = *static_cast<Source*>(opaque);
    size_t count = 0;
    try {
      if (!from.has_ended) count = from.session.read_flv({room, static_cast<size_t>(size)});
    } catch (...) {
      from.failure = std::current_exception();
    }
    from.has_ended = count == 0;
    return from.has_ended ? AVERROR_EOF : static_cast<int>(count);
  });
  AVFormatContext* opened = allocated(avformat_alloc_context());
  opened->pb = flv.get();
  opened->max_analyze_duration = Micros(kLongestWaitForTracks).count();
  opened->fps_probe_size = 0;
  check(avformat_open_input(&opened, "", av_find_input_format("flv"), nullptr), "read it");
  carry(*Container(opened));
  if (source.failure) std::rethrow_exception(source.failure);
}

}  // namespace nadcast
