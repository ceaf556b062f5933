// One reading of an upload or a broadcast, from its start.
#pragma once

#include <deque>

#include "media/ingest/mp4_source.hpp"
#include "media/ingest/stable_pids.hpp"

namespace nadcast {

class Input {
 public:
  // Throws unless it is a container of media. `io` must outlive it.
  explicit Input(AVIOContext* io);

  AVFormatContext& file() const { return *file_; }
  std::span<AVStream*> streams() const { return streams_of(*file_); }
  bool is(std::string_view format) const;

  // Whether it is made for broadcasting: its header promises nothing, and tracks may begin or
  // change anywhere.
  bool is_broadcast() const { return is("mpegts") || is("mpeg") || is("flv"); }

  bool states_duration() const;

  // The packet ids of each programme so far. None unless it is a transport stream.
  std::map<int, std::set<int>> programmes() const;

  // Null once the input has ended or has become unreadable. Never empty.
  Packet read();
  // The next reads give these again.
  void put_back(std::deque<Packet> packets) { unread_ = std::move(packets); }

  // Whether it has ended within a frame, or with an error.
  bool has_broken_off() const { return has_broken_off_; }

 private:
  std::unique_ptr<StablePids> pids_;
  std::unique_ptr<Mp4Source> mp4_;
  Container file_;
  std::deque<Packet> unread_;
  bool has_broken_off_ = false;
};

}  // namespace nadcast
