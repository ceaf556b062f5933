#include "actors/live/file_device.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <sys/uio.h>

#include <algorithm>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "config/text_file.hpp"

namespace nadcast {
namespace {

constexpr off_t kAlignment = 4096;  // Of direct I/O.
constexpr size_t kTrials = 5;       // Of a measurement of speed.
using AlignedMemory = std::unique_ptr<void, void (*)(void*)>;

class FileDevice : public Device {
 public:
  FileDevice(FileDescriptor file, std::string path, std::string index, uint64_t capacity,
             bool is_data_file)
      : file_(std::move(file)),
        path_(std::move(path)),
        direct_(::open(path_.c_str(), O_RDONLY | O_DIRECT | O_CLOEXEC)),
        index_(std::move(index)),
        capacity_(capacity),
        is_data_file_(is_data_file) {}

  std::string index_uri() const override { return index_; }
  uint64_t capacity() const override { return capacity_; }

  Result<> read(uint64_t offset, std::span<uint8_t> into) override {
    while (!into.empty()) {
      const ssize_t count =
          ::pread(file_.get(), into.data(), into.size(), static_cast<off_t>(offset));
      if (count < 0 && errno == EINTR) continue;
      if (count < 0) return fail(system_error("cannot read " + path_));
      if (count == 0) break;
      into = into.subspan(count);
      offset += count;
    }
    std::ranges::fill(into, 0);
    return {};
  }

  Result<> read_uncached(uint64_t offset, std::span<uint8_t> into) override {
    const size_t before = offset % kAlignment;
    const size_t length = (before + into.size() + kAlignment - 1) / kAlignment * kAlignment;
    const AlignedMemory memory(std::aligned_alloc(kAlignment, length), std::free);
    const ssize_t count =
        ::pread(direct_.get(), memory.get(), length, static_cast<off_t>(offset - before));
    if (count < 0 && errno == EIO) return fail(system_error("cannot read " + path_));
    // Some file systems have no O_DIRECT, or take it at open and refuse it only now.
    if (std::cmp_less(count, before + into.size())) return read(offset, into);
    std::memcpy(into.data(), static_cast<const uint8_t*>(memory.get()) + before, into.size());
    return {};
  }

  bool read_if_cached(uint64_t offset, std::span<uint8_t> into) override {
    const iovec vector{into.data(), into.size()};
    return ::preadv2(file_.get(), &vector, 1, static_cast<off_t>(offset), RWF_NOWAIT) ==
           std::ssize(into);
  }

  void prefetch(uint64_t offset, uint64_t length) override {
    ::posix_fadvise(file_.get(), static_cast<off_t>(offset), static_cast<off_t>(length),
                    POSIX_FADV_WILLNEED);
  }

  Result<> write(uint64_t offset, std::span<const uint8_t> bytes) override {
    Result<> written = (is_data_file_ ? write_leaving_room : write_at)(file_, offset, bytes, path_);
    // Starting the write-back now keeps the next sync, and the reads that wait behind it, short.
    if (written && std::ssize(bytes) >= kAlignment) {
      ::sync_file_range(file_.get(), static_cast<off_t>(offset), std::ssize(bytes),
                        SYNC_FILE_RANGE_WRITE);
    }
    return written;
  }

  void sync() override {
    if (::fdatasync(file_.get()) != 0)
      throw std::runtime_error(system_error("cannot sync " + path_).reason);
  }

  void discard(uint64_t offset, uint64_t length) override {
    if (!is_data_file_) return;
    ::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                static_cast<off_t>(length));
  }

  void reserve_index_log(uint64_t bytes) override {
    const FileDescriptor log(::open((index_ + "-wal").c_str(), O_WRONLY | O_CLOEXEC));
    if (log) ::fallocate(log.get(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(bytes));
  }

  DeviceSpeed measure() override {
    constexpr size_t kShort = 4 * kKiB;
    constexpr size_t kLong = kMiB;
    const Duration access = usual_read_time(kShort, 9);
    const Duration whole = usual_read_time(kLong, 3);
    const Duration transfer = std::max({whole - access, whole / 2, 1us});
    return {access, static_cast<uint64_t>(kLong / seconds(transfer))};
  }

  std::string profile() const override {
    const auto path = std::filesystem::path(index_).replace_filename("profile.json");
    return exists(path) ? or_throw(read_text_file(path)) : "";
  }

 private:
  // Other work only ever slows a trial, and a machine that is starting a cluster has much of it.
  // One disk that takes itself for slow would cap the streams of its whole ring.
  Duration usual_read_time(size_t length, size_t count) const {
    Duration least = Duration::max();
    for (size_t trial = 0; trial < kTrials; ++trial)
      least = std::min(least, median_read_time(length, count, trial));
    return least;
  }

  // Of reads spread over all that has been written, past the page cache where that is possible.
  // Each trial aims at other places, lest the drive answer from its cache.
  Duration median_read_time(size_t length, size_t count, size_t trial) const {
    const AlignedMemory memory(std::aligned_alloc(kAlignment, length), std::free);
    std::memset(memory.get(), 0, length);

    const off_t span = ::lseek(file_.get(), 0, SEEK_END) - static_cast<off_t>(length);

    std::vector<Duration> times;
    for (size_t i = 0; i < count; ++i) {
      const off_t aim = span / static_cast<off_t>(count * kTrials) *
                        static_cast<off_t>(i * 5 % count * kTrials + trial);
      const off_t written = is_data_file_ ? ::lseek(file_.get(), aim, SEEK_DATA) : aim;
      const off_t offset =
          std::clamp<off_t>(written, 0, std::max<off_t>(span, 0)) / kAlignment * kAlignment;
      const Time start = EventLoop::now();
      // Some file systems take O_DIRECT at open and refuse it only now.
      if (::pread(direct_.get(), memory.get(), length, offset) < 0) {
        ::posix_fadvise(file_.get(), offset, static_cast<off_t>(length), POSIX_FADV_DONTNEED);
        if (::pread(file_.get(), memory.get(), length, offset) < 0) {
          throw std::runtime_error(system_error("cannot read " + path_).reason);
        }
      }
      times.push_back(EventLoop::now() - start);
    }
    std::ranges::sort(times);
    return times[count / 2];
  }

  FileDescriptor file_;
  std::string path_;
  FileDescriptor direct_;
  std::string index_;
  uint64_t capacity_;
  bool is_data_file_;
};

uint64_t file_system_size(const FileDescriptor& file) {
  struct statvfs space{};
  const bool known = ::fstatvfs(file.get(), &space) == 0 && space.f_blocks > 0;
  return known ? space.f_blocks * space.f_frsize : INT64_MAX;
}

}  // namespace

Result<std::shared_ptr<Device>> open_file_device(const DiskConfig& disk, uint64_t size_limit) {
  if (Result<> made = make_folder(disk.path); !made) return fail(made.error());
  const std::filesystem::path folder = disk.path;
  const bool is_data_file = disk.block_device.empty();
  const std::string path = is_data_file ? (folder / "data").string() : disk.block_device;

  // On a block device, O_EXCL refuses one that is mounted.
  FileDescriptor file(
      ::open(path.c_str(), O_RDWR | O_CLOEXEC | (is_data_file ? O_CREAT : O_EXCL), 0600));
  if (!file) return fail(system_error("cannot open " + path));
  if (::flock(file.get(), LOCK_EX | LOCK_NB) != 0) {
    return fail(Cause::CONFLICT, fmt::format("{} is in use by another disk or process", path));
  }
  if (Result<> synced = sync_folder(folder); !synced) return fail(synced.error());

  uint64_t capacity = is_data_file ? file_system_size(file) : ::lseek(file.get(), 0, SEEK_END);
  if (size_limit != 0) capacity = std::min(capacity, size_limit);
  return std::make_shared<FileDevice>(std::move(file), path, index_path_of(disk), capacity,
                                      is_data_file);
}

std::string index_path_of(const DiskConfig& disk) {
  return std::filesystem::path(disk.path) / "index.sqlite";
}

Result<> wipe_file_device(const DiskConfig& disk) {
  for (const char* name : {"index.sqlite-wal", "index.sqlite", "data"}) {
    const std::filesystem::path file = std::filesystem::path(disk.path) / name;
    if (::unlink(file.c_str()) != 0 && errno != ENOENT)
      return fail(system_error("cannot remove " + file.string()));
  }
  if (disk.block_device.empty()) return {};
  const FileDescriptor device(
      ::open(disk.block_device.c_str(), O_WRONLY | O_EXCL | O_SYNC | O_CLOEXEC));
  if (!device) return fail(system_error("cannot open " + disk.block_device));
  return write_at(device, 0, std::vector<uint8_t>(kMiB), disk.block_device);
}

}  // namespace nadcast
