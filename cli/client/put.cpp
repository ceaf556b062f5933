// nadcast put: sends each file to a network node.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <atomic>
#include <fstream>
#include <mutex>
#include <set>
#include <thread>

#include "actors/live/posix.hpp"
#include "cli/client/api.hpp"
#include "cli/client/put_plan.hpp"
#include "cli/client/upload.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"
#include "http/ladder_query.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr size_t kSmallFilesAtOnce = 96;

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

void put_ladder(const Api& api, const std::string& token, const std::string& name,
                const std::string& heights) {
  const LadderQuery query{or_throw(LadderQuery::parse_heights(heights))};
  const std::string url = api.follow(
      {.method = "PUT", .url = api.title_url(name) + "/ladder?" + query.text(), .token = token});
  ProgressBar bar(name + " (ladder)");
  const auto show = [&](const std::optional<PutReport>& report) {
    if (report) bar.show(report->progress);
  };
  put_telling_notes(api, {.url = url}, name, show, [&] { bar.erase(); });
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

// Small files go side by side, as each spends its time waiting for syncs. All else goes alone.
bool is_small_file(const PutItem& item, const PutOptions& options) {
  std::error_code error;
  return options.wish.is_file && item.path != "-" &&
         std::filesystem::file_size(item.path, error) <= kSmallFileBytes;
}

class Putter {
 public:
  Putter(const Api& api, const PutOptions& options) : api_(api), options_(options) {}

  // No two of them have one name, if there are several.
  void put_all(std::span<const PutItem> items) {
    std::atomic<size_t> next = 0;
    const auto work = [&] {
      for (size_t i = next++; i < items.size(); i = next++) {
        if (!put_one(items[i], /*may_wait=*/items.size() > 1)) return;
      }
    };
    std::vector<std::jthread> helpers;
    while (helpers.size() + 1 < std::min(items.size(), kSmallFilesAtOnce))
      helpers.emplace_back(work);
    work();
    helpers.clear();
    // A node may take fewer at once. Each worker that it turned away has stopped.
    for (const PutItem& item : std::exchange(turned_away_, {})) put_one(item, /*may_wait=*/false);
    for (size_t i = next; i < items.size(); ++i) put_one(items[i], /*may_wait=*/false);
  }

  size_t stored() const { return stored_.size(); }
  bool has_all_ladders() const { return has_all_ladders_; }

 private:
  // False if it is left for later.
  bool put_one(PutItem item, bool may_wait) try {
    if (const std::lock_guard lock(mutex_); stored_.contains(item.name))
      item.name = item.longer_name;
    put_file(api_, token_, item, options_);
    if (options_.ladder) add_ladder(item.name);
    const std::lock_guard lock(mutex_);
    stored_.insert(item.name);
    return true;
  } catch (const std::runtime_error& error) {
    const std::lock_guard lock(mutex_);
    const bool waits = may_wait && std::string_view(error.what()).ends_with(kTooManyPuts);
    waits ? turned_away_.push_back(item)
          : tell(fmt::format("{}: {}", item.path.string(), error.what()));
    if (options_.ladder && error.what() == name_in_use(item.name).reason)
      tell("to add a ladder to that title, give --ladder and --name, and no file");
    return !waits;
  }

  void add_ladder(const std::string& name) try {
    put_ladder(api_, token_, name, *options_.ladder);
  } catch (const std::runtime_error& error) {
    tell(fmt::format("{} is stored, but lacks some of its ladder: {}", name, error.what()));
    has_all_ladders_ = false;
  }

  const Api& api_;
  const PutOptions& options_;
  std::string token_ = require_token();
  std::mutex mutex_;
  std::set<std::string> stored_;
  std::vector<PutItem> turned_away_;
  bool has_all_ladders_ = true;
};

}  // namespace

bool put(const std::string& gateway, const PutOptions& options) {
  if (options.ladder) or_wrong_call(LadderQuery::parse_heights(*options.ladder));
  if (options.paths.empty()) {
    if (!options.ladder || !options.name)
      throw WrongCall("PATH is required, unless --ladder and --name add to a title (see --help)");
    or_throw(check_name(*options.name));
    put_ladder(Api(gateway), require_token(), *options.name, *options.ladder);
    return true;
  }
  if (options.name && options.paths.size() > 1) throw WrongCall("--name goes with one file only");
  if (!options.name && std::ranges::count(options.paths, "-") > 0)
    throw WrongCall("standard input needs --name");
  const std::vector<PutItem> items = plan_put(options);
  const Api api(gateway);
  api.call({.url = api.url("/api/access")});  // No cluster is one error, not one for each file.

  Putter putter(api, options);
  for (auto first = items.begin(); first != items.end();) {
    std::set<std::string> names;
    const auto end = std::find_if(first, items.end(), [&](const PutItem& item) {
      return !is_small_file(item, options) || !names.insert(item.name).second;
    });
    const std::span run(first, std::max(end, first + 1));
    putter.put_all(run);
    first += std::ssize(run);
  }
  if (items.size() > options.paths.size())
    tell(fmt::format("stored {} of {} files", putter.stored(), items.size()));
  return putter.stored() == items.size() && putter.has_all_ladders();
}

}  // namespace nadcast
