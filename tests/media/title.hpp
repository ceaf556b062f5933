// Runs nadcast-ingest, and lays its output out as the files that a player would fetch.
#pragma once

#include <capnp/message.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "messages/media.capnp.h"
#include "tests/support/shell.hpp"

namespace nadcast::test {

inline const std::string ingest_program = NADCAST_BIN_DIR "/nadcast-ingest";

// What the ingest process said.
struct Title {
  struct Chunk {
    size_t end_offset = 0;
    uint64_t until_us = 0;
    float progress = 0;
  };

  struct Frame {
    size_t offset = 0;
    size_t size = 0;
    bool is_key = false;
    bool is_disposable = false;
  };

  std::string notes;  // One a line.
  std::optional<std::string> failure;
  std::string level;
  std::vector<Chunk> chunks;
  std::vector<Frame> frames;
  std::unique_ptr<capnp::MallocMessageBuilder> finished;

  static Title parse(std::string_view events);

  // The test fails unless ingest finished.
  wire::Presentation::Reader presentation() const;
  wire::Track::Reader track(unsigned index) const { return presentation().getTracks()[index]; }
  double seconds() const { return static_cast<double>(presentation().getDurationUs()) / 1e6; }

  // Writes title.mp4, and master.m3u8 and master.mpd with all that they refer to.
  void publish(const std::filesystem::path& folder, std::optional<double> start = {}) const;
};

// As `nadcast record` does it, from a path. Its tracks list no segments, but its MP4 plays.
Title record(const std::string& file, const std::string& options = "");

// Also checks that the exit status fits the last event, and that standard error stays empty.
Title ingest(const std::string& file, const std::string& options = "");

}  // namespace nadcast::test
