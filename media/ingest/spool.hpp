// The upload as libavformat reads it: a file that may still be growing.
#pragma once

#include <optional>

#include "media/ingest/libav.hpp"

namespace nadcast {

class Spool {
 public:
  // The writer of `file` sends a byte to the pipe `growth` when the file has grown, and closes the
  // pipe when the file is complete.
  Spool(int file, int growth, std::optional<int64_t> final_size);
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;

  // Takes so many bytes off the front, before io() is used. The rest is then the whole upload.
  std::string take_front(size_t size);

  // Reads past the present end block until the bytes have come, or never will.
  AVIOContext* io() const { return io_.get(); }

  // The share of the upload that lies before `position`; while its size is unknown, of what has
  // come so far.
  float share_before(int64_t position) const;

  // Waits for the upload to end, unless its size was given.
  int64_t final_size();

 private:
  int read(uint8_t* buffer, int size);
  int64_t seek(int64_t offset, int whence);
  void await_growth();
  int64_t present_size() const;

  int file_;
  int growth_;
  std::optional<int64_t> final_size_;
  bool complete_ = false;
  int64_t position_ = 0;
  int64_t taken_ = 0;
  Io io_;
};

}  // namespace nadcast
