// nadcast put: sends each file to a network node.
#include <fmt/core.h>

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

void put_item(const Api& api, const std::string& token, const PutItem& item,
              const PutOptions& options) {
  if (!item.problem.empty()) throw std::runtime_error(item.problem);
  if (item.path != "-" && ::access(item.path.c_str(), R_OK) != 0)
    throw std::runtime_error(std::strerror(errno));
  or_throw(check_name(item.name));
  ProgressBar bar(item.path);
  FilePut put{.target = options.wish.is_file ? api.file_url(item.name) : api.title_url(item.name),
              .query = query_of(options),
              .token = token,
              .path = item.path,
              .on_progress = [&](double share) { bar.show(share); },
              .before_telling = [&] { bar.erase(); }};
  put.prefix = gather_subtitles(item, put.query);
  print_stored(api, put_file(api, std::move(put)));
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
    put_item(api_, token_, item, options_);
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
  if (options.cancels) {
    or_throw(check_name(options.name.value()));
    cancel_put(Api(gateway), *options.name, require_token());
    return true;
  }
  if (options.ladder) or_wrong_call(LadderQuery::parse_heights(*options.ladder));
  if (options.paths.empty()) {
    if (!options.ladder || !options.name)
      throw WrongCall("PATH is required, unless --ladder and --name add to a title (see --help)");
    const PutQuery query = query_of(options);
    if (query.text() != PutQuery().text())
      throw WrongCall(
          "a ladder that is added takes its layout from the title, and no other option");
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
