#include "cli/client/download.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <fstream>

#include "cli/client/retries.hpp"
#include "cli/client/sha256.hpp"
#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr Duration kStallTimeout = 300s;
constexpr uint64_t kBytesPerChecksum = 2 * kMiB;

}  // namespace

Download::Download(const fs::path& path) : path_(path) {
  if (path == "-") {
    file_ = FileDescriptor(::dup(STDOUT_FILENO));
  } else if (exists(path) && !is_regular_file(path)) {
    file_ = FileDescriptor(::open(path.c_str(), O_WRONLY));
  } else {
    path_ = weakly_canonical(absolute(path));
    open_draft();
  }
  check(static_cast<bool>(file_));
}

Download::~Download() {
  if (draft_.empty() || is_resumable_) return;
  ::unlink(log_file().c_str());
  ::unlink(draft_.c_str());
}

// Its name has a fixed length, as the file's may be the longest there can be.
void Download::open_draft() {
  draft_ = path_.parent_path() /
           fmt::format(".nadcast-{}.part", sha256_of(path_.filename().string()).substr(0, 16));
  file_ = FileDescriptor(::open(draft_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW, 0666));
  check(static_cast<bool>(file_));
  if (::flock(file_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw std::runtime_error("another download is writing " + path_.string());
  keep_what_is_sound();
}

void Download::keep_what_is_sound() {
  std::ifstream log(log_file());
  std::getline(log, etag_);
  is_resumable_ = etag_.size() > 1 && etag_.starts_with('"') && etag_.ends_with('"');
  std::vector<uint8_t> bytes;
  uint64_t size = 0;
  for (uint32_t checksum = 0; is_resumable_ && log >> size >> checksum;) {
    if (size <= size_ || size - size_ > 2 * kBytesPerChecksum) break;
    bytes.resize(size - size_);
    if (::pread(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(size_)) !=
            std::ssize(bytes) ||
        crc32c(bytes, checksum_) != checksum)
      break;
    sound_log_ += fmt::format("{} {}\n", size, checksum);
    size_ = size;
    checksum_ = checksum;
  }
}

void Download::log_checksum() {
  std::ofstream(log_file(), std::ios::app) << size_ << ' ' << checksum_ << '\n';
  logged_size_ = size_;
}

void Download::fetch(const Api& api, const Hooks& hooks) {
  const auto on_body = [&](uint64_t first_byte, uint64_t whole_size, const std::string& etag) {
    if (whole_size_ == 0 && first_byte > 0) hooks.on_resumed(first_byte);
    begin_at(first_byte, whole_size, etag);
  };
  const auto take = [&](std::span<const uint8_t> piece) {
    write(piece);
    hooks.on_progress(size_, whole_size_);
  };
  for (Retries retries;;) {
    const uint64_t before = size_;
    try {
      api.call({.url = hooks.find_url(),
                .from_byte = size_,
                .etag = etag_,
                .timeout = kStallTimeout,
                .on_body = on_body,
                .download = take});
      if (whole_size_ == 0) begin_at(0, 0, "");
      return;
    } catch (const ApiError& error) {
      // A body that breaks off cannot say why, but a request for the rest can.
      const bool is_worth_it = whole_size_ >= kLeastResumableBytes || size_ > before;
      if (!error.may_pass || !is_worth_it || !retries.allow_another(size_)) throw;
    }
  }
}

void Download::begin_at(uint64_t first_byte, uint64_t whole_size, const std::string& etag) {
  if (draft_.empty() && first_byte != size_)
    throw std::runtime_error("it has changed while it was being read");
  const bool goes_on = first_byte > 0 && whole_size_ > 0;
  size_ = first_byte;
  whole_size_ = whole_size;
  etag_ = etag;
  if (draft_.empty() || goes_on) return;
  if (first_byte == 0) {
    checksum_ = 0;
    sound_log_.clear();
  }
  logged_size_ = first_byte;
  const auto offset = static_cast<off_t>(first_byte);
  check(::ftruncate(file_.get(), offset) == 0 && ::lseek(file_.get(), offset, SEEK_SET) == offset);
  is_resumable_ = whole_size >= kLeastResumableBytes;
  is_resumable_ ? write_output(log_file(), etag + '\n' + sound_log_)
                : void(::unlink(log_file().c_str()));
}

void Download::write(std::span<const uint8_t> bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(file_.get(), bytes.data(), bytes.size());
    check(count >= 0);
    size_ += count;
    if (is_resumable_) checksum_ = crc32c(bytes.first(count), checksum_);
    bytes = bytes.subspan(count);
  }
  // Not at the end, so that there is always something left to ask for.
  if (is_resumable_ && size_ - logged_size_ >= kBytesPerChecksum && size_ < whole_size_)
    log_checksum();
}

void Download::sync() const {
  check(::fdatasync(file_.get()) == 0);
}

void Download::finish() {
  // Closing reports what a network file system could not write. The other descriptor keeps the
  // lock.
  check(::close(::dup(file_.get())) == 0);
  if (draft_.empty()) return;
  ::unlink(log_file().c_str());
  is_resumable_ = false;
  check(::rename(draft_.c_str(), path_.c_str()) == 0);
  draft_.clear();
}

void Download::check(bool succeeded) const {
  if (!succeeded) throw std::runtime_error(system_error("cannot write " + path_.string()).reason);
}

}  // namespace nadcast
