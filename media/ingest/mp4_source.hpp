// Reads from an MP4's header what libavformat 5 overlooks: the names of its tracks, and the size of
// the samples of PCM (ISO/IEC 23003-5), without which those are noise.
#pragma once

#include <map>

#include "media/ingest/libav.hpp"

namespace nadcast {

class Mp4Source {
 public:
  // `file` is at its start. One that cannot seek is left alone.
  explicit Mp4Source(AVIOContext& file);
  Mp4Source(const Mp4Source&) = delete;
  Mp4Source& operator=(const Mp4Source&) = delete;

  // The file, with PCM described in the way that libavformat knows.
  AVIOContext* io() const { return patched_ ? patched_.get() : &file_; }

  // Gives each track's name to its stream, as the tag "title". Throws if there is PCM that could
  // not be described.
  void complete(AVFormatContext& opened) const;

 private:
  struct Box {
    std::string type;
    int64_t body = 0;
    int64_t end = 0;
  };

  std::optional<Box> next_box(int64_t at, int64_t end);
  std::optional<Box> find(std::optional<Box> parent, std::initializer_list<std::string_view> path,
                          int64_t skip = 0);
  std::string read_at(int64_t at, int64_t size);
  void patch_pcm(const Box& track);
  int read_patched(uint8_t* room, int size);

  AVIOContext& file_;
  std::vector<std::string> names_;
  std::map<int64_t, char> patches_;
  Io patched_;
};

}  // namespace nadcast
