#include "cli/client/upload.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <csignal>
#include <future>

#include "cli/client/retries.hpp"
#include "cli/client/sha256.hpp"
#include "cli/terminal.hpp"

namespace nadcast {
namespace {

constexpr Duration kPollPeriod = 200ms;
constexpr Duration kIngestTimeout = 2400h;  // A transcode or a broadcast takes as long as it takes.

struct Source {
  FileDescriptor file;
  std::optional<uint64_t> size;
  off_t start = 0;
  std::string version;  // Changes when the file does, even if its date is set back.
};

Source open_source(const std::string& path) {
  FileDescriptor file(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY));
  struct stat info{};
  if (!file || ::fstat(file.get(), &info) != 0) throw std::runtime_error(std::strerror(errno));

  // Files in /proc and /sys claim a size that they do not have.
  if (!S_ISREG(info.st_mode) || (info.st_blocks == 0 && info.st_size <= ::getpagesize()))
    return {std::move(file), std::nullopt};
  const off_t start = ::lseek(file.get(), 0, SEEK_CUR);
  return {std::move(file), info.st_size - start, start,
          fmt::format("{} {} {} {}.{}", info.st_ino, start, info.st_size, info.st_ctim.tv_sec,
                      info.st_ctim.tv_nsec)};
}

void tell_of_resuming_and_end(int signal) {
  constexpr std::string_view kAdvice =
      "\nnadcast: the same command resumes this put; put --cancel --name NAME gives it up\n";
  [[maybe_unused]] const ssize_t ignored = ::write(STDERR_FILENO, kAdvice.data(), kAdvice.size());
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

// For as long as it lasts, unless Ctrl-C is ignored.
class AdviceOnInterrupt {
 public:
  AdviceOnInterrupt() : before_(std::signal(SIGINT, tell_of_resuming_and_end)) {
    if (before_ == SIG_IGN) std::signal(SIGINT, SIG_IGN);
  }
  ~AdviceOnInterrupt() { std::signal(SIGINT, before_); }
  AdviceOnInterrupt(const AdviceOnInterrupt&) = delete;
  AdviceOnInterrupt& operator=(const AdviceOnInterrupt&) = delete;

 private:
  sighandler_t before_;
};

// How much of this put the network node has.
uint64_t received_at(const std::string& url) {
  const Result<HttpReply> reply = perform({.url = url});
  return reply && reply->status == 200 ? parse_put_report(reply->body).received_bytes : 0;
}

// A node that has crashed holds the name for a few seconds more, and has lost what it had.
bool may_resume_after(const ApiError& error) {
  const std::string_view reason = error.what();
  return error.may_pass || reason == kCannotResume ||
         reason.ends_with("by a put that is under way");
}

}  // namespace

std::string put_file(const Api& api, FilePut put) {
  const Source source = open_source(put.path);
  std::optional<AdviceOnInterrupt> advice;
  if (source.size >= kLeastResumableBytes) {
    advice.emplace();
    const std::string digest = sha256_of(source.version + put.query.text() + put.prefix);
    put.query.upload_id = parse_number<uint64_t>(digest.substr(0, 16), 16).value() | 1;
  }
  uint64_t received = 0;
  bool has_begun = false;
  const auto on_poll = [&](const std::optional<PutReport>& report) {
    if (!report) return;
    put.on_progress(report->progress);
    received = report->received_bytes;
    has_begun |= received > 0;
  };
  for (Retries retries;;) {
    try {
      HttpCall call{
          .url = api.follow(
              {.method = "PUT", .url = put.target + '?' + put.query.text(), .token = put.token}),
          .upload = source.file.get(),
          .upload_size = source.size};
      const uint64_t offset = put.query.upload_id == 0 ? 0 : received_at(call.url);
      const uint64_t of_prefix = std::min<uint64_t>(offset, put.prefix.size());
      call.body = put.prefix.substr(of_prefix);
      if (source.size) {
        call.upload_size = *source.size - std::min(offset - of_prefix, *source.size);
        ::lseek(call.upload, source.start + static_cast<off_t>(offset - of_prefix), SEEK_SET);
      }
      if (offset > 0) {
        call.url += fmt::format("&offset={}", offset);
        put.before_telling();
        tell(fmt::format("{}: resuming after {}", put.path, format_bytes(offset)));
      }
      return put_telling_notes(api, call, put.path, on_poll, put.before_telling);
    } catch (const ApiError& error) {
      const bool broke_off = std::string_view(error.what()).ends_with(kBrokeOff);
      has_begun |= broke_off && put.query.upload_id != 0;
      if (!has_begun || !may_resume_after(error) || !retries.allow_another(received)) throw;
    }
  }
}

PutQuery query_of(const PutOptions& options) {
  PutQuery query{options.copy        ? IngestMode::kCopy
                 : options.transcode ? IngestMode::kTranscode
                                     : IngestMode::kAuto,
                 options.wish};
  query.programme = options.programme;
  query.may_replace = options.replaces;
  if (options.tree)
    query.wish.tree =
        static_cast<Tree>(std::ranges::find(kTreeNames, *options.tree) - kTreeNames.begin());
  return query;
}

void cancel_put(const Api& api, const std::string& name, const std::string& token) {
  api.call({.method = "DELETE",
            .url = api.follow(
                {.method = "PUT", .url = api.title_url(name) + "?replace=true", .token = token})});
}

std::string put_telling_notes(const Api& api, HttpCall call, const std::string& label,
                              const std::function<void(const std::optional<PutReport>&)>& on_poll,
                              const Task& before_telling) {
  call.method = "PUT";
  call.timeout = kIngestTimeout;
  // A small one is over before there is progress to show.
  const bool is_small = call.upload_size.value_or(UINT64_MAX) <= kSmallFileBytes &&
                        call.url.find("&offset=") == std::string::npos;
  auto reply = std::async(is_small ? std::launch::deferred : std::launch::async,
                          [&] { return api.call(call); });
  size_t told = 0;
  const auto tell_news = [&](const PutReport& report) {
    for (; told < report.notes.size(); ++told) {
      before_telling();
      tell(fmt::format("{}: {}", label, report.notes[told]));
    }
  };
  while (reply.wait_for(kPollPeriod) == std::future_status::timeout) {
    const Result<HttpReply> polled = perform({.url = call.url, .timeout = 2s});
    const auto report = polled && polled->status == 200
                            ? std::optional(parse_put_report(polled->body))
                            : std::nullopt;
    if (report) tell_news(*report);
    on_poll(report);
  }
  std::string body = reply.get().body;
  tell_news(parse_put_report(body));
  before_telling();
  return body;
}

void upload(const Api& api, HttpCall call, const std::string& label,
            const std::function<void(const std::optional<PutReport>&)>& on_poll,
            const Task& before_telling) {
  print_stored(api, put_telling_notes(api, std::move(call), label, on_poll, before_telling));
}

void print_stored(const Api& api, const std::string& json) {
  const TitleSummary title = parse_title(json);
  if (title.is_file) {
    fmt::print("stored {} ({}, {} disks): {}\n", title.name, format_bytes(title.size_bytes),
               title.layout, api.file_url(title.name));
  } else {
    fmt::print("stored {} ({}, {}): {}\n", title.name, format_duration(title.duration_s),
               format_bytes(title.size_bytes), api.watch_url(title.name, ".m3u8"));
  }
  std::fflush(stdout);
}

}  // namespace nadcast
