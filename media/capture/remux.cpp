#include "media/capture/remux.hpp"

namespace nadcast {
namespace {

constexpr int kBufferSize = 188 * 348;
constexpr std::chrono::seconds kLongestWaitForTracks{2};

// Gives the output's track for each input stream, or null if that is neither picture nor sound.
// The picture comes first, so that an encoder that comes back has the same PIDs.
std::vector<AVStream*> add_tracks(const AVFormatContext& input, AVFormatContext& output) {
  std::vector<AVStream*> tracks(input.nb_streams);
  for (const bool is_picture : {true, false}) {
    for (const AVStream* stream : std::span(input.streams, input.nb_streams)) {
      if (is_picture ? is_video(*stream->codecpar) : stream->codecpar->sample_rate > 0)
        tracks[stream->index] = copy_track(*stream, output);
    }
  }
  return tracks;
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

void remux(AVFormatContext& input, const TransportSink& sink) {
  check(avformat_find_stream_info(&input, nullptr), "make out its tracks");
  ByteBuffer written;
  const Io io = make_writer(written);
  const auto pass_on = [&] {
    avio_flush(io.get());
    return written.empty() || sink(std::exchange(written, {}));
  };
  const Muxer output = make_muxer("mpegts", nullptr, "make an MPEG-TS muxer");
  output->pb = io.get();
  // No frame waits for the next, and the break from the last connection is not taken for a loss.
  check(av_set_options_string(
            output->priv_data,
            "pes_payload_size=0,omit_video_pes_length=0,mpegts_flags=initial_discontinuity", "=",
            ","),
        "make an MPEG-TS muxer");
  const std::vector<AVStream*> tracks = add_tracks(input, *output);
  check(avformat_write_header(output.get(), nullptr), "carry its tracks");
  const Packet packet = make_packet();
  int result = 0;
  for (; (result = av_read_frame(&input, packet.get())) >= 0; av_packet_unref(packet.get())) {
    const AVStream* track =
        std::cmp_less(packet->stream_index, tracks.size()) ? tracks[packet->stream_index] : nullptr;
    if (!track) continue;
    av_packet_rescale_ts(packet.get(), input.streams[packet->stream_index]->time_base,
                         track->time_base);
    packet->stream_index = track->index;
    // A frame that the muxer refuses, for lack of a timestamp, is like one that was lost.
    av_write_frame(output.get(), packet.get());
    if (!pass_on()) return;
  }
  av_write_trailer(output.get());
  pass_on();
  if (result != AVERROR_EOF) check(result, "read it");
}

void remux(RtmpSession& session, const TransportSink& sink) {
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
  remux(*Container(opened), sink);
  if (source.failure) std::rethrow_exception(source.failure);
}

}  // namespace nadcast
