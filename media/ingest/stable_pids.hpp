// Lets libavformat read a transport stream whose packet ids or programme numbers change, as when an
// encoder restarts or recordings are joined. Each track is given the id that it had first.
//
// The tables are those of ISO/IEC 13818-1, section 2.4.4.
#pragma once

#include <array>
#include <map>
#include <set>

#include "media/ingest/libav.hpp"

namespace nadcast {

class StablePids {
 public:
  explicit StablePids(AVIOContext& source);
  StablePids(const StablePids&) = delete;
  StablePids& operator=(const StablePids&) = delete;

  // Cannot seek.
  AVIOContext* io() const { return io_.get(); }

  // The packet ids of each programme so far, by its first number.
  std::map<int, std::set<int>> programmes() const;

 private:
  using Pid = uint16_t;
  static constexpr Pid kNullPid = 0x1fff;

  struct Track {
    Pid pid = 0;
    int codec = 0;
    std::string language;
  };
  struct Programme {
    int first_number = 0;
    int number = 0;
    Pid table = 0;
    std::vector<Track> tracks;  // All that it has had, with the ids that they are given.
    ByteBuffer section;         // Its latest table.
  };
  struct Route {
    std::optional<Pid> to;
    bool is_new = false;
    uint8_t counter_shift = 0;
    uint8_t last_counter = 0;  // Of the packets that were given this id.
    bool is_taken = false;     // libavformat knows this id.
  };

  int read(std::span<uint8_t> room);
  void process(bool is_at_end);
  void reroute(std::span<uint8_t> packet);
  void gather_section(Pid pid, ByteView packet);
  void on_association(ByteView section);
  void on_map(Programme& programme, ByteView section);
  void set_route(Pid from, Pid to);
  Pid take_pid(Pid wanted);

  AVIOContext& source_;
  Io io_;
  ByteBuffer bytes_;
  size_t given_ = 0;
  size_t next_packet_ = 0;
  size_t stride_ = 0;  // From one packet to the next. 0 until that is found.
  std::vector<Programme> programmes_;
  std::map<Pid, ByteBuffer> sections_;  // What has come of the next, for each id that has tables.
  std::array<Route, kNullPid + 1> routes_;
  bool hides_tables_ = false;  // They no longer tell the truth about the packets.
};

}  // namespace nadcast
