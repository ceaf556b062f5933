// nadcast put: sends each file to a network node, and watches the ingest on a second connection.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <future>

#include "actors/live/posix.hpp"
#include "cli/api.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "gateway/http/put_query.hpp"
#include "gateway/http/url.hpp"

namespace nadcast {
namespace {

constexpr Duration kPollPeriod = 200ms;
constexpr Duration kIngestTimeout = 240h;  // A transcode takes as long as it takes.

struct Source {
  FileDescriptor file;
  std::optional<uint64_t> size;
};

Source open_source(const std::string& path) {
  FileDescriptor file(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY));
  struct stat info{};
  if (!file || ::fstat(file.get(), &info) != 0) throw std::runtime_error(std::strerror(errno));
  if (S_ISDIR(info.st_mode)) throw std::runtime_error("it is a folder; name the files in it");
  // Files in /proc and /sys claim a size that they do not have.
  if (!S_ISREG(info.st_mode) || info.st_blocks == 0) return {std::move(file), std::nullopt};
  const off_t left = info.st_size - ::lseek(file.get(), 0, SEEK_CUR);
  return {std::move(file), left};
}

// Returns the body of the final reply. Notes are told as they come.
std::string upload(const Api& api, const std::string& url, const Source& source,
                   const std::string& path) {
  auto reply = std::async(std::launch::async, [&] {
    return api.call({.method = "PUT",
                     .url = url,
                     .timeout = kIngestTimeout,
                     .upload = source.file.get(),
                     .upload_size = source.size});
  });
  ProgressBar bar(path);
  size_t told = 0;
  const auto tell_news = [&](const PutReport& report) {
    for (; told < report.notes.size(); ++told) {
      bar.erase();
      tell(fmt::format("{}: {}", path, report.notes[told]));
    }
  };
  while (reply.wait_for(kPollPeriod) != std::future_status::ready) {
    const Result<HttpReply> polled = perform({.url = url, .timeout = 2s});
    if (!polled || polled->status != 200) continue;
    const PutReport report = parse_put_report(polled->body);
    tell_news(report);
    bar.show(report.progress);
  }
  const std::string body = reply.get().body;
  tell_news(parse_put_report(body));
  return body;
}

void put_file(const Api& api, const std::string& token, const std::string& path,
              const PutOptions& options) {
  const Source source = open_source(path);
  const std::filesystem::path file(path);
  const std::string name = options.name.value_or(options.file ? file.filename() : file.stem());
  or_throw(check_name(name));

  const PutQuery query{options.copy        ? IngestMode::kCopy
                       : options.transcode ? IngestMode::kTranscode
                                           : IngestMode::kAuto,
                       {options.file,
                        {},
                        options.data_shards,
                        options.parity_shards,
                        options.group_size,
                        options.disks}};
  const std::string target = options.file ? api.file_url(name) : api.title_url(name);
  const std::string url =
      api.follow({.method = "PUT", .url = target + '?' + query.text(), .token = token});
  const TitleSummary title = parse_title(upload(api, url, source, path));
  if (title.is_file) {
    fmt::print("stored {} ({}, {} disks): {}\n", title.name, format_bytes(title.size_bytes),
               title.layout, target);
  } else {
    fmt::print("stored {} ({}, {}): {}\n", title.name, format_duration(title.duration_s),
               format_bytes(title.size_bytes), api.watch_url(name, ".m3u8"));
  }
  std::fflush(stdout);
}

}  // namespace

bool put(const std::string& gateway, const PutOptions& options) {
  if (options.name && options.paths.size() > 1) throw WrongCall("--name goes with one file only");
  if (!options.name && std::ranges::count(options.paths, "-") > 0)
    throw WrongCall("standard input needs --name");
  const Api api(gateway);
  api.call({.url = api.url("/")});  // No cluster is one error, not one for each file.
  const std::string token = require_token();

  bool all_stored = true;
  for (const std::string& path : options.paths) {
    try {
      put_file(api, token, path, options);
    } catch (const std::runtime_error& error) {
      tell(fmt::format("{}: {}", path, error.what()));
      all_stored = false;
    }
  }
  return all_stored;
}

}  // namespace nadcast
