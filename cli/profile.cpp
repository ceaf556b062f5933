// nadcast profile: times reads of a device, a file or a folder's file system.
#include <fcntl.h>
#include <fmt/format.h>
#include <sodium.h>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "striping/drives/profiler.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr size_t kScratchBytes = 64 * kMiB;

// A folder has nothing of its own to read, and so gets a file without a name.
FileDescriptor make_scratch_file(const std::string& folder) {
  std::string path = fs::path(folder) / ".nadcast-profile-XXXXXX";
  FileDescriptor file(::mkostemp(path.data(), O_CLOEXEC));
  if (!file) throw std::runtime_error(system_error("cannot make a file in " + folder).reason);
  ::unlink(path.c_str());
  std::vector<uint8_t> bytes(kMiB);
  for (uint64_t offset = 0; offset < kScratchBytes; offset += bytes.size()) {
    randombytes_buf(bytes.data(), bytes.size());
    or_throw(write_leaving_room(file, offset, bytes, folder));
  }
  ::fdatasync(file.get());
  return file;
}

class FileProbe final : public Probe {
 public:
  explicit FileProbe(const std::string& path)
      : file_(fs::is_directory(path)
                  ? make_scratch_file(path)
                  : FileDescriptor(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC))) {
    if (!file_) throw std::runtime_error(system_error("cannot open " + path).reason);
    size_ = std::max<off_t>(::lseek(file_.get(), 0, SEEK_END), 0) / kBlockBytes * kBlockBytes;
    if (size_ < kLeastProfiledBytes)
      throw std::runtime_error(fmt::format("{} is no device or file of at least {}", path,
                                           format_bytes(kLeastProfiledBytes)));
    // Some file systems take O_DIRECT and refuse it only at a read.
    if (::fcntl(file_.get(), F_SETFL, O_DIRECT) == 0 && read({0, kBlockBytes})) return;
    ::fcntl(file_.get(), F_SETFL, 0);
    tell(path + " cannot be read past the page cache, so the figures may be those of memory");
  }

  uint64_t size() const override { return size_; }
  Time now() const override { return EventLoop::now(); }
  // A sleep would overshoot by more than a head switch takes.
  void wait_until(Time time) override {
    while (now() < time) continue;
  }
  bool read(Extent extent) override {
    if (memory_.size() < extent.size + kBlockBytes) memory_.resize(extent.size + kBlockBytes);
    void* aligned = memory_.data();
    size_t room = memory_.size();
    std::align(kBlockBytes, extent.size, aligned, room);
    return std::cmp_equal(
        ::pread(file_.get(), aligned, extent.size, static_cast<off_t>(extent.offset)), extent.size);
  }

 private:
  FileDescriptor file_;
  uint64_t size_ = 0;
  std::vector<uint8_t> memory_;
};

std::unique_ptr<Probe> open_probe(const std::string& path) {
  const DriveModel* model = find_drive_model(path).value_or(nullptr);
  if (std::error_code ignored; model && !fs::exists(path, ignored))
    return std::make_unique<ModelProbe>(*model);
  return std::make_unique<FileProbe>(path);
}

}  // namespace

void profile_device(const ProfileOptions& options) {
  const std::unique_ptr<Probe> probe = open_probe(options.path);
  ProgressBar bar(options.path);
  const Profile profile =
      measure_profile(*probe, options.samples, [&](double share) { bar.show(share); });
  bar.erase();
  if (profile.drive.zones.empty()) {
    tell(fmt::format(
        "there is no geometry: it is flash, a virtual disk, or a drive that answers from its "
        "cache. A read takes {:.3f} ms, and long ones come at {:.0f} MB/s",
        1000 * seconds(profile.latency), static_cast<double>(profile.bytes_per_second) / 1e6));
  }
  options.out ? write_output(*options.out, to_json(profile)) : fmt::print("{}", to_json(profile));
}

}  // namespace nadcast
