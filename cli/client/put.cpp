// nadcast put: sends each file to a network node.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <fstream>
#include <set>

#include "actors/live/posix.hpp"
#include "cli/client/api.hpp"
#include "cli/client/put_plan.hpp"
#include "cli/client/upload.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

struct Source {
  FileDescriptor file;
  std::optional<uint64_t> size;
};

Source open_source(const std::string& path) {
  FileDescriptor file(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY));
  struct stat info{};
  if (!file || ::fstat(file.get(), &info) != 0) throw std::runtime_error(std::strerror(errno));

  // Files in /proc and /sys claim a size that they do not have.
  if (!S_ISREG(info.st_mode) || (info.st_blocks == 0 && info.st_size <= ::getpagesize()))
    return {std::move(file), std::nullopt};
  const off_t left = info.st_size - ::lseek(file.get(), 0, SEEK_CUR);
  return {std::move(file), left};
}

// The video is worth storing without them, so those that cannot be sent are only reported.
std::string gather_subtitles(const PutItem& item, PutQuery& query) {
  std::string all;
  for (const auto& [path, label] : item.subtitles) {
    std::ifstream file(path, std::ios::binary);
    std::string bytes(kMostSidecarBytes + 1, '\0');
    bytes.resize(file.read(bytes.data(), std::ssize(bytes)).gcount());
    if (file.eof() && !file.bad() && query.sidecars.size() < kMostSidecars) {
      query.sidecars.push_back({count_of(bytes), label});
      all += bytes;
      continue;
    }
    const bool is_unreadable = !file.is_open() || file.bad();
    tell(fmt::format("{} is left out: {}", path.string(),
                     is_unreadable
                         ? std::strerror(errno)
                         : "a put takes up to 32 files of subtitles, of up to 4 MiB each"));
  }
  return all;
}

void put_file(const Api& api, const std::string& token, const PutItem& item,
              const PutOptions& options) {
  if (!item.problem.empty()) throw std::runtime_error(item.problem);
  const std::string path = item.path;
  const std::string& name = item.name;
  const Source source = open_source(path);
  or_throw(check_name(name));
  PutQuery query = query_of(options);
  const std::string subtitles = gather_subtitles(item, query);
  const std::string target = options.wish.is_file ? api.file_url(name) : api.title_url(name);
  const std::string url =
      api.follow({.method = "PUT", .url = target + '?' + query.text(), .token = token});
  ProgressBar bar(path);
  const auto show = [&](const std::optional<PutReport>& report) {
    if (report) bar.show(report->progress);
  };
  const HttpCall call{
      .url = url, .body = subtitles, .upload = source.file.get(), .upload_size = source.size};
  upload(api, call, path, show, [&] { bar.erase(); });
}

}  // namespace

bool put(const std::string& gateway, const PutOptions& options) {
  if (options.name && options.paths.size() > 1) throw WrongCall("--name goes with one file only");
  if (!options.name && std::ranges::count(options.paths, "-") > 0)
    throw WrongCall("standard input needs --name");
  const std::vector<PutItem> items = plan_put(options);
  const Api api(gateway);
  api.call({.url = api.url("/api/access")});  // No cluster is one error, not one for each file.
  const std::string token = require_token();

  std::set<std::string> stored;
  for (PutItem item : items) {
    try {
      if (stored.contains(item.name)) item.name = item.longer_name;
      put_file(api, token, item, options);
      stored.insert(item.name);
    } catch (const std::runtime_error& error) {
      tell(fmt::format("{}: {}", item.path.string(), error.what()));
    }
  }
  if (items.size() > options.paths.size())
    tell(fmt::format("stored {} of {} files", stored.size(), items.size()));
  return stored.size() == items.size();
}

}  // namespace nadcast
