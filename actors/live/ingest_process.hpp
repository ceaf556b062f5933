// Runs nadcast-ingest on an upload, so that a file that crashes a demuxer costs only its own put.
// Demuxers seek, so the body goes to a nameless spool file, which the child reads while it grows.
// A live source has no end to spool to, and goes through a pipe, as does a stored title.
#pragma once

#include "actors/live/actor_system.hpp"
#include "actors/live/posix.hpp"

namespace nadcast {

struct IngestSettings {
  std::filesystem::path spool_folder;
  uint64_t max_upload_bytes = 0;
  IngestOptions options;
};

// The result gives the child's standard output. Its callbacks run on `actor`, the owner of `ports`.
Result<std::shared_ptr<ByteSource>> start_ingest(EventLoop& loop, Actor actor, Ports& ports,
                                                 std::shared_ptr<ByteSource> upload,
                                                 const IngestSettings& settings);

}  // namespace nadcast
