#include "actors/live/ingest_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>

#include "actors/live/pipe_sink.hpp"

namespace nadcast {
namespace {

constexpr size_t kOutputPieceBytes = kMiB;
constexpr Duration kMaxSilence = 5min;

Result<FileDescriptor> open_spool(const std::filesystem::path& folder) {
  if (Result<> made = make_folder(folder); !made) return fail(made.error());
  std::string path = folder / "upload-XXXXXX";
  FileDescriptor spool(::mkostemp(path.data(), O_CLOEXEC));
  if (!spool) return fail(system_error("cannot make a file in " + folder.string()));
  ::unlink(path.c_str());
  return spool;
}

// Empty if there is none.
Result<FileDescriptor> open_brief(const Bytes& brief) {
  if (brief.empty()) return FileDescriptor();
  FileDescriptor file(::memfd_create("brief", MFD_CLOEXEC));
  if (!file) return fail(system_error("cannot make a file in memory"));
  return write_at(file, 0, brief.span(), "a file in memory").map([&] { return std::move(file); });
}

// `file` is the spool, the brief, or none.
Result<pid_t> spawn_child(const IngestSettings& settings, int input, int output, int file) {
  const IngestOptions& options = settings.options;
  std::vector<std::string> words;
  if (options.mode == IngestMode::kCopy) words.emplace_back("--copy");
  if (options.mode == IngestMode::kTranscode) words.emplace_back("--transcode");
  if (options.is_live) words.emplace_back("--live");
  if (options.is_live && !options.brief.empty()) words.emplace_back("--resume");
  if (options.height > 0) words.insert(words.end(), {"--height", std::to_string(options.height)});
  if (options.programme > 0)
    words.insert(words.end(), {"--programme", std::to_string(options.programme)});
  if (options.size) words.insert(words.end(), {"--size", std::to_string(*options.size)});
  std::vector descriptors{input, output, STDERR_FILENO};
  if (file >= 0) descriptors.push_back(file);
  for (const auto& [bytes, label] : settings.options.sidecars)
    words.insert(words.end(), {"--subtitles", std::to_string(bytes) + ':' + label});
  return spawn_companion("nadcast-ingest", std::move(words), descriptors);
}

class IngestProcess : public ByteSource, public std::enable_shared_from_this<IngestProcess> {
 public:
  struct Child {
    pid_t id = 0;
    std::shared_ptr<FileDescriptor> spool;
    FileDescriptor
        growth;  // A byte tells the child that the spool grew; closing, that it is whole.
    FileDescriptor output;
  };

  IngestProcess(EventLoop& loop, Actor actor, Ports& ports, std::shared_ptr<ByteSource> upload,
                IngestSettings settings, Child child)
      : actor_(std::move(actor)),
        ports_(ports),
        upload_(std::move(upload)),
        settings_(std::move(settings)),
        child_(std::move(child)),
        output_watch_(loop, child_.output.get()),
        watchdog_(ports.clock()) {
    if (!settings_.options.is_spooled())
      piped_input_.emplace(ports.clock(), std::move(child_.growth));
  }

  ~IngestProcess() override {
    ::kill(child_.id, SIGKILL);
    // Freeing a large spool takes a while too, so it is closed away from the actor.
    ports_.run_blocking(
        [id = child_.id, spool = child_.spool] {
          ::waitpid(id, nullptr, 0);
          *spool = FileDescriptor();
        },
        [] {});
  }

  void receive_upload() {
    upload_->read([weak = weak_from_this()](const Result<Bytes>& piece) {
      if (const auto self = weak.lock())
        self->piped_input_ ? self->pass_on(piece) : self->spool(piece);
    });
  }

  void read(std::function<void(Result<Bytes>)> on_piece) override {
    watch_for_silence();
    output_watch_.once_readable([this, on_piece = std::move(on_piece)] {
      watchdog_.cancel();
      actor_.run([on_piece, piece = take_output()] { on_piece(piece); });
    });
  }

 private:
  // A file may send a demuxer into a loop. While the upload lasts, the child may be waiting for it.
  void watch_for_silence() {
    watchdog_.after(kMaxSilence, [this] {
      if (child_.growth || settings_.options.is_live) return watch_for_silence();
      abandon({Cause::NOT_MEDIA, "the file could not be read: parsing it made no progress"});
    });
  }

  // What came of a broadcast before its connection broke is as good as any.
  void pass_on(const Result<Bytes>& piece) {
    if (!piece && !settings_.options.is_live) return abandon(piece.error());
    if (!piece || piece->empty()) return piped_input_->close();
    piped_input_->write({*piece}, [this](bool written) {
      if (written) receive_upload();
    });
  }

  void spool(const Result<Bytes>& piece) {
    if (!piece) return abandon(piece.error());
    if (piece->empty()) {
      child_.growth = FileDescriptor();
      return;
    }
    const uint64_t offset = std::exchange(spooled_, spooled_ + piece->size());
    if (spooled_ > settings_.max_upload_bytes) return abandon(upload_too_large());
    const auto written = std::make_shared<Result<>>();
    ports_.run_blocking(
        [file = child_.spool, folder = settings_.spool_folder, offset, piece, written] {
          *written = write_leaving_room(*file, offset, piece->span(), folder);
        },
        [weak = weak_from_this(), written] {
          if (const auto self = weak.lock()) self->on_spooled(*written);
        });
  }

  void on_spooled(const Result<>& written) {
    if (!written) return abandon(written.error());
    // If the pipe is full, the child has news enough.
    [[maybe_unused]] const ssize_t ignored = ::write(child_.growth.get(), "+", 1);
    receive_upload();
  }

  // The child must not take what it has for the whole file. Its death wakes the reader.
  void abandon(Error error) {
    failure_ = std::move(error);
    ::kill(child_.id, SIGKILL);
  }

  Result<Bytes> take_output() {
    if (failure_) return fail(*failure_);
    Buffer piece(kOutputPieceBytes);
    const ssize_t count = ::read(child_.output.get(), piece.data(), piece.size());
    if (count < 0) return fail(system_error("cannot read from nadcast-ingest"));
    return std::move(piece).freeze().slice(0, count);
  }

  Actor actor_;
  Ports& ports_;
  std::shared_ptr<ByteSource> upload_;
  IngestSettings settings_;
  Child child_;
  ReadWatch output_watch_;
  Timer watchdog_;
  std::optional<PipeSink> piped_input_;
  uint64_t spooled_ = 0;
  std::optional<Error> failure_;
};

}  // namespace

Result<std::shared_ptr<ByteSource>> start_ingest(EventLoop& loop, Actor actor, Ports& ports,
                                                 std::shared_ptr<ByteSource> upload,
                                                 const IngestSettings& settings) {
  Result<FileDescriptor> spool = settings.options.is_spooled() ? open_spool(settings.spool_folder)
                                                               : open_brief(settings.options.brief);
  if (!spool) return fail(spool.error());
  Result<Pipe> growth = Pipe::open();
  Result<Pipe> output = Pipe::open();
  if (!growth || !output) return fail(growth ? output.error() : growth.error());
  ::fcntl(growth->write_end.get(), F_SETFL, O_NONBLOCK);
  ::fcntl(output->read_end.get(), F_SETPIPE_SZ, kOutputPieceBytes);

  const Result<pid_t> child =
      spawn_child(settings, growth->read_end.get(), output->write_end.get(), spool->get());
  if (!child) return fail(child.error());
  auto process = std::make_shared<IngestProcess>(
      loop, std::move(actor), ports, std::move(upload), settings,
      IngestProcess::Child{*child, std::make_shared<FileDescriptor>(std::move(*spool)),
                           std::move(growth->write_end), std::move(output->read_end)});
  process->receive_upload();
  return process;
}

}  // namespace nadcast
