// A download into a file that appears only once it is whole. Until then it is a hidden draft beside
// that file. The draft of a large one is kept for the next attempt, with a log of its entity tag
// and its checksums. So what a power cut has spoilt of it is fetched again.
#pragma once

#include "actors/live/posix.hpp"
#include "cli/client/api.hpp"

namespace nadcast {

class Download {
 public:
  struct Hooks {
    // Is asked for each attempt, as the last one's network node may have gone.
    std::function<std::string()> find_url;
    std::function<void(uint64_t bytes, uint64_t whole_size)> on_progress;
    // With the bytes that an earlier run has left.
    std::function<void(uint64_t bytes)> on_resumed;
  };

  // Devices, pipes and "-" for standard output are written as they are. All of these throw.
  explicit Download(const std::filesystem::path& path);
  ~Download();
  Download(const Download&) = delete;
  Download& operator=(const Download&) = delete;

  void fetch(const Api& api, const Hooks& hooks);
  // Empty if it is written as it is.
  const std::filesystem::path& draft() const { return draft_; }
  bool is_resumable() const { return is_resumable_; }
  uint64_t size() const { return size_; }
  void sync() const;
  void finish();

 private:
  void open_draft();
  void keep_what_is_sound();
  void log_checksum();
  void begin_at(uint64_t first_byte, uint64_t whole_size, const std::string& etag);
  void write(std::span<const uint8_t> bytes);
  void check(bool succeeded) const;
  std::filesystem::path log_file() const { return draft_.string() + ".log"; }

  std::filesystem::path path_;
  std::filesystem::path draft_;
  FileDescriptor file_;
  uint64_t size_ = 0;
  uint64_t whole_size_ = 0;  // 0 until a body has begun.
  std::string sound_log_;    // The lines of an earlier run's log that have been borne out.
  uint32_t checksum_ = 0;    // Of all so far.
  uint64_t logged_size_ = 0;
  std::string etag_;
  bool is_resumable_ = false;
};

}  // namespace nadcast
