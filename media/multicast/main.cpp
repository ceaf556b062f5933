// nadcast-multicast: sends the fragmented MP4 on its standard input as MPEG-TS over UDP, at the
// pace of its timestamps. A network node runs one for each stream that it multicasts.
#include <algorithm>
#include <deque>
#include <iostream>
#include <optional>
#include <thread>

#include "media/ingest/libav.hpp"

namespace nadcast {
namespace {

// A track that has nothing for this long has ended, or has a gap. No segment is as long.
constexpr Micros kLongestWaitForTrack = std::chrono::seconds(12);

// The input has one track's segment after another's. This gives their packets in order of time.
class Interleaver {
 public:
  explicit Interleaver(AVFormatContext& input) : input_(input), queues_(input.nb_streams) {}

  Micros time_of(const AVPacket& packet) const {
    return to_micros(packet.dts, input_.streams[packet.stream_index]->time_base);
  }

  // Null at the end.
  Packet next() {
    while (!is_next_known() && read()) continue;
    std::deque<Packet>* queue = earliest();
    if (!queue) return nullptr;
    Packet packet = std::move(queue->front());
    queue->pop_front();
    return packet;
  }

 private:
  bool read() {
    Packet packet = make_packet();
    if (av_read_frame(&input_, packet.get()) < 0) return false;
    newest_ = std::max(newest_, time_of(*packet));
    queues_.at(packet->stream_index).push_back(std::move(packet));
    return true;
  }

  std::deque<Packet>* earliest() {
    std::deque<Packet>* found = nullptr;
    for (std::deque<Packet>& queue : queues_) {
      if (queue.empty()) continue;
      if (!found || time_of(*queue.front()) < time_of(*found->front())) found = &queue;
    }
    return found;
  }

  bool is_next_known() {
    const std::deque<Packet>* queue = earliest();
    return queue && (std::ranges::none_of(queues_, &std::deque<Packet>::empty) ||
                     newest_ - time_of(*queue->front()) > kLongestWaitForTrack);
  }

  AVFormatContext& input_;
  std::vector<std::deque<Packet>> queues_;
  Micros newest_ = Micros::min();
};

Container open_input() {
  AVFormatContext* input = nullptr;
  check(avformat_open_input(&input, "pipe:0", av_find_input_format("mp4"), nullptr),
        "read the title's header");
  return Container(input);
}

Muxer open_output(const AVFormatContext& input, const char* url) {
  Muxer output = make_muxer("mpegts", url, "make an MPEG-TS muxer");
  for (const AVStream* stream : std::span(input.streams, input.nb_streams))
    copy_track(*stream, *output);
  // How long before its time a frame may arrive. The muxer's default of 0 leaves no time at all.
  output->max_delay = 700'000;
  check(avio_open(&output->pb, url, AVIO_FLAG_WRITE), "open the multicast group");
  check(avformat_write_header(output.get(), nullptr), "begin the MPEG-TS");
  return output;
}

void send(const char* url, Micros delay) {
  const auto start = std::chrono::steady_clock::now() + delay;
  const Container input = open_input();
  const Muxer output = open_output(*input, url);
  Interleaver packets(*input);
  std::optional<Micros> first;
  while (const Packet packet = packets.next()) {
    const Micros time = packets.time_of(*packet);
    first = first.value_or(time);
    std::this_thread::sleep_until(start + (time - *first));
    av_packet_rescale_ts(packet.get(), input->streams[packet->stream_index]->time_base,
                         output->streams[packet->stream_index]->time_base);
    check(av_write_frame(output.get(), packet.get()), "send a packet");
  }
  check(av_write_trailer(output.get()), "end the MPEG-TS");
  check(avio_closep(&output->pb), "close the multicast group");
}

}  // namespace
}  // namespace nadcast

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "Usage: nadcast-multicast udp://GROUP:PORT DELAY_MICROSECONDS < MP4\n";
    return 2;
  }
  try {
    av_log_set_level(AV_LOG_QUIET);
    nadcast::send(argv[1], nadcast::Micros(std::stoll(argv[2])));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "nadcast-multicast: " << argv[1] << ": " << error.what() << '\n';
    return 1;
  }
}
