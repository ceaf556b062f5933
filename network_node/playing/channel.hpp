// One stream on its way to a multicast group. It takes each unit in its round, and never runs
// ahead.
#pragma once

#include "network_node/reading/manifests.hpp"

namespace nadcast {

class Channel {
 public:
  // How long after its first round a stream begins to be shown. Receivers join in that time.
  static Duration delay_of(const Playable& playable, const ReadContext& context);

  // `on_ended` may destroy the channel.
  Channel(ReadContext& context, PlayableRef playable, const Schedule& schedule,
          uint64_t start_offset, std::unique_ptr<ByteSink> sink, Task on_ended);

  // It goes on at the same pace, from slack.
  void on_stream_lost() { window_->follow(std::nullopt); }

 private:
  void write(std::vector<Bytes> parts);
  void read_on();
  void end(const std::string& reason);

  ReadContext& context_;
  PlayableRef playable_;
  Schedule schedule_;
  std::shared_ptr<Window> window_;
  std::unique_ptr<ByteSink> sink_;
  Task on_ended_;
  uint64_t offset_;
  std::unique_ptr<RangeRead> read_;
  Timer timer_;
};

}  // namespace nadcast
