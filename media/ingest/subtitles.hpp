// Gathers a title's text subtitles: those in the upload, and those in files that came with it.
#pragma once

#include <deque>
#include <span>

#include "media/ingest/events.hpp"
#include "media/ingest/libav.hpp"

namespace nadcast {

struct Sidecar {
  std::string label;  // What stood between the title's name and the extension, as in "en.forced".
  std::string bytes;
};

bool is_text_subtitle(const AVStream& stream);

class Subtitles {
 public:
  explicit Subtitles(const Events& events) : events_(events) {}

  // One that cannot be read is left out, with a note.
  void read(const Sidecar& sidecar);

  // `origin` is the input's time at which the title starts.
  void expect(std::span<AVStream* const> streams, Micros origin);
  // Ignores a packet of any other stream.
  void push(AVPacket& packet);

  // Leaves out the tracks that have no text, with a note.
  void describe(wire::Presentation::Builder presentation);

 private:
  struct Cue {
    Micros start{};
    Micros end{};
    std::string text;
  };
  struct Track {
    std::string name;  // For notes.
    std::string language;
    std::string label;
    wire::TrackRole role = wire::TrackRole::MAIN;
    bool is_forced = false;
    bool is_default = false;
    int stream_index = -1;  // In the upload.
    Micros origin{};
    Codec decoder;  // Null once it is given up.
    std::vector<Cue> cues;
    size_t undecodable = 0;
  };

  void read_cues(Track& track, std::string_view text);
  void decode(Track& track, AVPacket& packet);

  const Events& events_;
  std::deque<Track> tracks_;
  size_t bytes_ = 0;
};

}  // namespace nadcast
