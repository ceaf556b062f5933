// nadcast-capture: opens a live source, and writes it to standard output as one stream that can be
// read without seeking. `nadcast record` runs it.
#include <array>
#include <iostream>
#include <thread>
#include <utility>

#include "media/capture/remux.hpp"
#include "media/ingest/mp4_source.hpp"

namespace nadcast {
namespace {

using namespace std::chrono_literals;
using Connection = Owned<AVIOContext, avio_closep>;
using SteadyClock = std::chrono::steady_clock;

// A playlist from the network must not name files of this machine.
constexpr const char* kNetworkProtocols = "udp,rtp,tcp,tls,http,https,crypto,rtmp,rtmps,srt";
constexpr auto kBetweenAttempts = 250ms;
constexpr int kUsualRtmpPort = 1935;
constexpr std::string_view kListens = "?listen=1";

class Options {
 public:
  explicit Options(const std::string& url) {
    av_dict_set(&options_, "protocol_whitelist",
                url.starts_with("file:") ? "file" : kNetworkProtocols, 0);
    // A burst that the receiver cannot hold is lost packets, and no end.
    av_dict_set(&options_, "overrun_nonfatal", "1", 0);
    av_dict_set(&options_, "buffer_size", "4194304", 0);
    av_dict_set(&options_, "reconnect", "1", 0);  // HTTP with a size goes on where it broke off.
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

  bool write(std::span<const uint8_t> bytes) {
    has_begun_ = true;
    avio_write(output_.get(), bytes.data(), static_cast<int>(bytes.size()));
    avio_flush(output_.get());
    if (output_->error < 0) throw std::runtime_error("its reader has gone");
    heard_ = SteadyClock::now();
    return true;
  }

  void capture() {
    if (url_.starts_with("rtmp://") && url_.ends_with(kListens)) return take_push();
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
      write(std::span(bytes).first(check(count, "read it")));
    }
  }

  void remultiplex(AVIOContext* source, const AVInputFormat* format) {
    std::optional<Mp4Source> mp4;
    if (format == av_find_input_format("mov")) source = mp4.emplace(*source).io();
    AVFormatContext* opened = allocated(avformat_alloc_context());
    opened->pb = source;
    opened->interrupt_callback = interrupt_;
    check(avformat_open_input(&opened, url_.c_str(), format, Options(url_).get()), "open it");
    const Container input(opened);
    if (mp4) mp4->complete(*input);
    heard_ = SteadyClock::now();
    remuxer_.carry(*input);
  }

  // From one encoder, which must have the key that the URL names, if that names one.
  void take_push() {
    std::array<char, 256> host{};
    std::array<char, 1024> path{};
    int port = 0;
    av_url_split(nullptr, 0, nullptr, 0, host.data(), host.size(), &port, path.data(), path.size(),
                 url_.substr(0, url_.size() - kListens.size()).c_str());
    const std::string name = host.data();
    const std::string url =
        "tcp://" + (std::ranges::count(name, ':') > 0 ? '[' + name + ']' : name) + ':' +
        std::to_string(port < 0 ? kUsualRtmpPort : port) + std::string(kListens);
    std::string wanted = path.data();
    if (!wanted.ends_with('/')) wanted += '/';
    AVIOContext* opened = nullptr;
    check(avio_open2(&opened, url.c_str(), AVIO_FLAG_READ_WRITE, &interrupt_, nullptr), "open it");
    const Connection link(opened);
    RtmpSession session(
        {[opened](std::span<uint8_t> room) -> size_t {
           return std::max(avio_read_partial(opened, room.data(), static_cast<int>(room.size())),
                           0);
         },
         [opened](std::span<const uint8_t> bytes) {
           avio_write(opened, bytes.data(), static_cast<int>(bytes.size()));
           avio_flush(opened);
         }});
    const auto [application, key] = session.await_publication();
    if (!('/' + application + '/' + key + '/').starts_with(wanted)) {
      session.refuse("the stream key is wrong");
      throw MediaError("an encoder with a wrong key was refused");
    }
    session.accept();
    heard_ = SteadyClock::now();
    remuxer_.carry(session);
  }

  std::string url_;
  Micros patience_;
  Connection output_ = open_standard("pipe:1", AVIO_FLAG_WRITE);
  Remuxer remuxer_{std::bind_front(&Capture::write, this)};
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
