// nadcast export: brings a backup up to date with the cluster.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <atomic>
#include <set>

#include "cli/backup/backup_run.hpp"
#include "cli/backup/title_folder.hpp"
#include "cli/client/download.hpp"
#include "cli/client/sha256.hpp"
#include "cli/commands.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

struct Part {
  std::string file;
  std::string url;
  std::string version;
  uint64_t bytes = 0;  // Roughly.
};

// The title itself comes first. The subtitles and the thumbnail are in it too, and stand beside it
// for those who open the backup without nadcast.
std::vector<Part> parts_of(const Api& api, const TitleSummary& title) {
  const std::string pick = id_query(title.id);
  const auto watch = [&](const char* extension) {
    return api.watch_url(title.name, extension) + pick;
  };
  const std::string version = fmt::format("{} bytes, {} s", title.size_bytes, title.duration_s);
  if (title.is_file)
    return {{kPlainFile, api.file_url(title.name) + pick, version, title.size_bytes}};
  std::vector<Part> parts{{kTitleFile, watch(".backup"), version, title.size_bytes}};
  for (const auto& [height, bytes] : title.renditions) {
    parts.push_back({rendition_file(height), fmt::format("{}&height={}", watch(".backup"), height),
                     fmt::format("{} bytes", bytes), bytes});
  }
  for (size_t number = 1; const std::string& language : title.subtitles) {
    parts.push_back({fmt::format("title.{}.{}.vtt", language.empty() ? "und" : language, number),
                     fmt::format("{}&subtitles={}", watch(".vtt"), number)});
    ++number;
  }
  if (title.has_thumbnail) parts.push_back({"thumbnail.jpg", watch(".jpg")});
  return parts;
}

FileDescriptor lock_folder(const fs::path& folder) {
  or_throw(make_folder(folder));
  FileDescriptor lock(::open(folder.c_str(), O_RDONLY | O_DIRECTORY));
  if (!lock) throw std::runtime_error(system_error("cannot open " + folder.string()).reason);
  if (::flock(lock.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw std::runtime_error("another export is writing " + folder.string());
  return lock;
}

class Export {
 public:
  Export(const std::string& gateway, const BackupOptions& options)
      : api_(gateway), options_(options) {
    for (const fs::path& folder : TitleFolder::all_in(backup_))
      folders_.emplace(TitleFolder::id_in(folder), folder);
  }

  bool run() {
    if (!library_.silent_clusters.empty())
      run_.fail("titles may be missing, as these clusters do not answer: " +
                library_.silent_clusters);
    std::set<std::string> unknown = wanted_;
    std::vector<BackupRun::Job> jobs;
    for (const TitleSummary& title : library_.titles) {
      unknown.erase(title.name);
      if (!is_wanted(title.name)) continue;
      uint64_t bytes = 0;
      for (const Part& part : parts_of(api_, title)) bytes += part.bytes;
      jobs.push_back(
          {title.name, bytes, std::bind_front(&Export::back_up, this, std::cref(title))});
    }
    for (const std::string& name : unknown)
      run_.fail(fmt::format("there is no title or file \"{}\"", name));
    run_.do_all(jobs);
    if (library_.silent_clusters.empty()) review_the_others();
    or_throw(sync_folder(backup_));

    fmt::print("exported {} to {}: {} copied, {} unchanged\n", counted_titles(exported_.load()),
               backup_.string(), format_bytes(copied_bytes_), unchanged_.load());
    std::fflush(stdout);
    if (gone_ > 0 && !options_.prunes)
      tell(fmt::format(
          "the backup also keeps {} that the cluster no longer has; --prune deletes such",
          counted_titles(gone_)));
    return run_.failures() == 0;
  }

 private:
  bool is_wanted(const std::string& name) const {
    return wanted_.empty() || wanted_.contains(name);
  }

  // Under the title's present name, and without what cannot be trusted.
  TitleFolder open_folder(const TitleSummary& title) {
    const fs::path path = backup_ / TitleFolder::name_for(title.name, title.id);
    if (const auto known = folders_.find(title.id); known != folders_.end() && !exists(path))
      fs::rename(known->second, path);
    fs::create_directory(path);
    try {
      if (TitleFolder::has_record(path)) return TitleFolder::read(path);
    } catch (const LaterFormat&) {
      throw;
    } catch (const std::runtime_error& error) {
      run_.note(std::string(error.what()) + "; copying it again");
    }
    return {path};
  }

  bool has_sound_copy(const TitleFolder& folder, const Part& part) try {
    const auto listed = folder.files.find(part.file);
    if (listed == folder.files.end() || listed->second.version != part.version) return false;
    folder.check(part.file, options_.verifies);
    return true;
  } catch (const std::runtime_error& error) {
    run_.note(std::string(error.what()) + "; copying it again");
    return false;
  }

  void back_up(const TitleSummary& title, const std::function<void(uint64_t)>& on_progress) {
    if (title.id.empty()) throw std::runtime_error("export needs the gateway to be upgraded");
    const TitleFolder before = open_folder(title);
    TitleFolder folder{before.path, title.name, title.id};
    std::vector<Part> to_copy;
    for (const Part& part : parts_of(api_, title)) {
      if (has_sound_copy(before, part)) {
        folder.files[part.file] = before.files.at(part.file);
      } else {
        to_copy.push_back(part);
        folder.lacks.push_back(part.file);
      }
    }
    for (uint64_t done = folder.bytes(); const Part& part : to_copy) {
      copy(part, folder, [&](uint64_t bytes) { on_progress(done + bytes); });
      done += part.bytes;
    }
    if (to_copy.empty() && folder != before) folder.write();
    for (const auto& [file, listed] : before.files) {
      if (!folder.files.contains(file)) fs::remove(folder.path / file);
    }
    ++exported_;
    unchanged_ += to_copy.empty() ? 1 : 0;
  }

  void copy(const Part& part, TitleFolder& folder,
            const std::function<void(uint64_t)>& on_progress) {
    Download download(folder.path / part.file);
    uint64_t resumed = 0;
    download.fetch(
        api_, {[&] { return api_.follow_to_watch(part.url); },
               [&](uint64_t bytes, uint64_t /*whole_size*/) { on_progress(bytes); },
               [&](uint64_t bytes) {
                 resumed = bytes;
                 run_.note(fmt::format("{}: resuming after {}", folder.name, format_bytes(bytes)));
               }});
    download.sync();
    folder.files[part.file] = {download.size(), sha256_of_file(download.draft()), part.version};
    std::erase(folder.lacks, part.file);
    download.finish();
    folder.write();
    copied_bytes_ += download.size() - std::min(resumed, download.size());
  }

  // Folders of titles that were not exported now: those have been renamed, or are gone.
  void review_the_others() {
    std::map<std::string, const TitleSummary*> by_id;
    std::set<std::string> awaited;  // Names whose present title has no backup yet.
    for (const TitleSummary& title : library_.titles) {
      by_id[title.id] = &title;
      if (!TitleFolder::has_record(backup_ / TitleFolder::name_for(title.name, title.id)))
        awaited.insert(title.name);
    }
    for (const auto& [id, path] : folders_) {
      const auto title = by_id.find(id);
      if (id.empty() || (title != by_id.end() && is_wanted(title->second->name))) continue;
      try {
        title == by_id.end() ? set_aside(path, awaited) : follow_name(path, *title->second);
      } catch (const std::runtime_error& error) {
        run_.fail(error.what());
      }
    }
  }

  void follow_name(const fs::path& path, const TitleSummary& title) {
    if (!TitleFolder::has_record(path) || TitleFolder::read(path).name == title.name) return;
    TitleFolder folder = open_folder(title);
    folder.name = title.name;
    folder.write();
  }

  void set_aside(const fs::path& path, const std::set<std::string>& awaited) {
    const auto is_draft = [](const fs::path& file) {
      return file.filename().string().starts_with('.');
    };
    if (std::ranges::all_of(fs::directory_iterator(path), is_draft))
      return void(fs::remove_all(path));
    TitleFolder folder = TitleFolder::read(path);
    if (!is_wanted(folder.name) || awaited.contains(folder.name)) return;
    ++gone_;
    if (options_.prunes) {
      fs::remove_all(path);
      run_.note(fmt::format("deleted {}", path.string()));
    } else if (!std::exchange(folder.is_gone, true)) {
      folder.write();
    }
  }

  const Api api_;
  const BackupOptions& options_;
  const std::set<std::string> wanted_{options_.names.begin(), options_.names.end()};
  const Library library_ = Library::of(api_);
  const fs::path backup_ = options_.folder;
  const FileDescriptor lock_ = lock_folder(backup_);
  std::map<std::string, fs::path> folders_;  // As they were found, by id.
  BackupRun run_{"export"};
  std::atomic<size_t> exported_ = 0;
  std::atomic<size_t> unchanged_ = 0;
  std::atomic<uint64_t> copied_bytes_ = 0;
  size_t gone_ = 0;
};

}  // namespace

bool export_backup(const std::string& gateway, const BackupOptions& options) {
  if (options.folder.empty()) throw WrongCall("the folder's name is empty");
  return Export(gateway, options).run();
}

}  // namespace nadcast
