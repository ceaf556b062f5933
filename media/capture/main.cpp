// nadcast-capture: opens a live source, and writes it to standard output as one stream that can be
// read without seeking. `nadcast record` runs it.
#include <array>
#include <iostream>
#include <thread>
#include <utility>

#include "media/ingest/libav.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;
using Connection = Owned<AVIOContext, avio_closep>;
using SteadyClock = std::chrono::steady_clock;

// A playlist from the network must not name files of this machine.
constexpr const char* kNetworkProtocols = "udp,rtp,tcp,tls,http,https,crypto,rtmp,rtmps,srt";
constexpr auto kBetweenAttempts = 250ms;

class Options {
 public:
  explicit Options(const std::string& url) {
    av_dict_set(&options_, "protocol_whitelist",
                url.starts_with("file:") ? "file" : kNetworkProtocols, 0);
    // A burst that the receiver cannot hold is lost packets, and no end.
    av_dict_set(&options_, "overrun_nonfatal", "1", 0);
    av_dict_set(&options_, "buffer_size", "4194304", 0);
    av_dict_set(&options_, "reconnect", "1", 0);  // HTTP with a size goes on where it broke off.
    // The other protocols read this from the query themselves.
    if (url.starts_with("rtmp") && url.ends_with("?listen=1"))
      av_dict_set(&options_, "listen", "1", 0);
  }
  ~Options() { av_dict_free(&options_); }
  Options(const Options&) = delete;
  Options& operator=(const Options&) = delete;

  AVDictionary** get() { return &options_; }

 private:
  AVDictionary* options_ = nullptr;
};

Connection open_standard(const char* url, int flags) {
  AVIOContext* io = nullptr;
  check(avio_open(&io, url, flags), "open a pipe");
  return Connection(io);
}

class Capture {
 public:
  Capture(std::string url, Micros patience) : url_(std::move(url)), patience_(patience) {}

  // Where an encoder that restarts closes the connection, the end is only the lack of a new one.
  void run() {
    if (url_ == "-") return pass_on(*open_standard("pipe:0", AVIO_FLAG_READ));
    const bool is_file = url_.starts_with("file:");
    std::string cause;
    while (true) {
      try {
        capture();
        if (is_file || url_.starts_with("http")) return;
      } catch (const MediaError& error) {
        // A second try at a file would record its beginning again.
        if (is_file || (url_.starts_with("http") && (!has_begun_ || has_size_))) throw;
        if (!has_waited_enough()) cause = std::string("; ") + error.what();
      }
      if (!has_begun_ && has_waited_enough()) throw MediaError("nothing has come from it" + cause);
      if (has_waited_enough()) return;
      std::this_thread::sleep_for(kBetweenAttempts);
    }
  }

 private:
  bool has_waited_enough() const { return SteadyClock::now() - heard_ > patience_; }

  void on_data() {
    has_begun_ = true;
    avio_flush(output_.get());
    if (output_->error < 0) throw std::runtime_error("its reader has gone");
    heard_ = SteadyClock::now();
  }

  void capture() {
    if (url_.starts_with("rtsp") || url_.starts_with("rtp:")) return remultiplex(nullptr, nullptr);
    AVIOContext* opened = nullptr;
    check(avio_open2(&opened, url_.c_str(), AVIO_FLAG_READ, &interrupt_, Options(url_).get()),
          "open it");
    const Connection source(opened);
    has_size_ = url_.starts_with("http") && avio_size(opened) > 0;
    const AVInputFormat* format = nullptr;
    // One who joins a stream of datagrams in the middle may not be able to tell.
    if (!url_.starts_with("udp:"))
      check(av_probe_input_buffer2(opened, &format, url_.c_str(), nullptr, 0, 0),
            "tell its format");
    !format || format == av_find_input_format("mpegts") ? pass_on(*source)
                                                        : remultiplex(opened, format);
  }

  // As it is, so that ingest sees where packets are missing.
  void pass_on(AVIOContext& source) {
    std::array<uint8_t, 64 << 10> bytes{};
    while (true) {
      const int count = avio_read_partial(&source, bytes.data(), bytes.size());
      if (count == AVERROR_EOF) return;
      avio_write(output_.get(), bytes.data(), check(count, "read it"));
      on_data();
    }
  }

  // As MPEG-TS, in which the next connection's stream can follow this one's.
  void remultiplex(AVIOContext* source, const AVInputFormat* format) {
    AVFormatContext* opened = allocated(avformat_alloc_context());
    opened->pb = source;
    opened->interrupt_callback = interrupt_;
    check(avformat_open_input(&opened, url_.c_str(), format, Options(url_).get()), "open it");
    const Container input(opened);
    heard_ = SteadyClock::now();
    check(avformat_find_stream_info(opened, nullptr), "make out its tracks");
    const Muxer output = make_muxer("mpegts", nullptr, "make an MPEG-TS muxer");
    output->pb = output_.get();
    const std::vector<AVStream*> tracks = add_tracks(*input, *output);
    check(avformat_write_header(output.get(), nullptr), "carry its tracks");
    const Packet packet = make_packet();
    int result = 0;
    for (; (result = av_read_frame(opened, packet.get())) >= 0; av_packet_unref(packet.get())) {
      const AVStream* track = std::cmp_less(packet->stream_index, tracks.size())
                                  ? tracks[packet->stream_index]
                                  : nullptr;
      if (!track) continue;
      av_packet_rescale_ts(packet.get(), opened->streams[packet->stream_index]->time_base,
                           track->time_base);
      packet->stream_index = track->index;
      // A frame that the muxer refuses, for lack of a timestamp, is like one that was lost.
      av_write_frame(output.get(), packet.get());
      on_data();
    }
    av_write_trailer(output.get());
    if (result != AVERROR_EOF) check(result, "read it");
  }

  // Gives the output's track for each input stream, or null if that is neither picture nor sound.
  static std::vector<AVStream*> add_tracks(const AVFormatContext& input, AVFormatContext& output) {
    std::vector<AVStream*> tracks;
    for (const AVStream* stream : std::span(input.streams, input.nb_streams)) {
      const bool is_wanted = is_video(*stream->codecpar) || stream->codecpar->sample_rate > 0;
      tracks.push_back(is_wanted ? copy_track(*stream, output) : nullptr);
    }
    return tracks;
  }

  std::string url_;
  Micros patience_;
  Connection output_ = open_standard("pipe:1", AVIO_FLAG_WRITE);
  AVIOInterruptCB interrupt_{
      [](void* self) { return static_cast<Capture*>(self)->has_waited_enough() ? 1 : 0; }, this};
  SteadyClock::time_point heard_ = SteadyClock::now();
  bool has_begun_ = false;
  bool has_size_ = false;
};

}  // namespace
}  // namespace nadcast

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "Usage: nadcast-capture URL PATIENCE_MICROSECONDS > STREAM\n";
    return 2;
  }
  try {
    av_log_set_level(AV_LOG_QUIET);
    nadcast::Capture(argv[1], nadcast::Micros(std::stoll(argv[2]))).run();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << std::string(error.what()) + '\n';
    return 1;
  }
}
