// Decides which streams of the input become tracks.
#pragma once

#include "media/ingest/events.hpp"
#include "media/ingest/survey.hpp"

namespace nadcast {

struct TrackChoice {
  AVStream* video = nullptr;
  // The default one first. Each is a stream, and those that take over from it in another codec.
  std::vector<std::vector<AVStream*>> audio;
  std::vector<AVStream*> subtitles;
};

// Takes one programme: that with this number, or for 0 that with the best picture. Sends a note for
// what is left out. Throws rather than choose neither picture nor sound.
TrackChoice choose_tracks(const Input& input, const Survey& survey, int programme, bool is_live,
                          const Events& events);

}  // namespace nadcast
