// nadcast record: nadcast-capture opens the source, and what it writes is the body of a put.
#include <fmt/format.h>
#include <sys/wait.h>

#include <csignal>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "cli/client/upload.hpp"
#include "cli/stop_signals.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

constexpr std::array<std::string_view, 9> kSchemes{"udp",  "rtp",  "tcp",   "http", "https",
                                                   "rtsp", "rtmp", "rtmps", "srt"};

std::string url_of(const std::string& source) {
  const size_t scheme_end = source.find("://");
  if (scheme_end == std::string::npos) return source == "-" ? source : "file:" + source;
  if (std::ranges::count(kSchemes, source.substr(0, scheme_end)) > 0) return source;
  throw WrongCall(fmt::format("a source is -, a path, or a URL of one of these kinds: {}",
                              fmt::join(kSchemes, ", ")));
}

class Capture {
 public:
  Capture(const std::string& url, Duration patience) {
    Pipe output = or_throw(Pipe::open());
    Pipe errors = or_throw(Pipe::open());
    child_ =
        or_throw(spawn_companion("nadcast-capture", {url, std::to_string(patience.count())},
                                 {STDIN_FILENO, output.write_end.get(), errors.write_end.get()}));
    output_ = std::move(output.read_end);
    errors_ = std::move(errors.read_end);
  }
  ~Capture() {
    stop();
    ::waitpid(child_, nullptr, 0);
  }
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;

  int output() const { return output_.get(); }
  void stop() const { ::kill(child_, SIGKILL); }

  // Stops it. Empty unless it had failed.
  std::string failure() const {
    stop();
    std::string text(kKiB, '\0');
    text.resize(std::max<ssize_t>(::read(errors_.get(), text.data(), text.size()), 0));
    return text.substr(0, text.find('\n'));
  }

 private:
  pid_t child_ = 0;
  FileDescriptor output_;
  FileDescriptor errors_;
};

}  // namespace

void record(const std::string& gateway, const RecordOptions& options, const PutOptions& how) {
  const std::string source = url_of(options.source);
  or_throw(check_name(options.name));
  const Api api(gateway);
  api.call({.url = api.url("/api/access")});  // Without a cluster, the token is beside the point.
  PutQuery query = query_of(how);
  query.wish.is_recording = true;
  query.wish.resumes = options.resumes;
  query.keep = from_seconds(options.keep_s);
  const std::string url = api.follow({.method = "PUT",
                                      .url = api.title_url(options.name) + '?' + query.text(),
                                      .token = require_token()});

  const Capture capture(source, from_seconds(options.patience_s));
  const StopSignals signals;
  const Time end = options.for_s ? EventLoop::now() + from_seconds(*options.for_s) : Time::max();
  bool is_announced = false;
  bool is_interrupted = false;
  const auto watch = [&](const std::optional<PutReport>& report) {
    if (report && report->recorded_s > 0 && !std::exchange(is_announced, true))
      tell(fmt::format("recording {}: {}", options.name, api.watch_url(options.name, ".m3u8")));
    // The first signal ends the recording in good order. A second is not waited out.
    if (signals.wait_for(0us) && std::exchange(is_interrupted, true)) std::_Exit(kFailure);
    if (is_interrupted || EventLoop::now() >= end) capture.stop();
  };
  std::string refusal;
  try {
    upload(api, {.url = url, .upload = capture.output()}, options.name, watch, [] {});
  } catch (const std::runtime_error& error) {
    refusal = error.what();
    if (is_announced && refusal.ends_with(kBrokeOff))
      refusal += "; what was recorded until a few seconds before is kept";
  }
  // The cluster can only say that nothing came.
  if (const std::string failure = capture.failure(); !failure.empty())
    throw std::runtime_error(fmt::format("{}: {}", options.source, failure));
  if (!refusal.empty()) throw std::runtime_error(refusal);
}

}  // namespace nadcast
