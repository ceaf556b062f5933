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
  const std::string pick = id_query(title.id) + "&follow=true";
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

bool is_draft(const fs::path& file) {
  return file.filename().string().starts_with('.');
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
      : api_(gateway), options_(options) {}

  bool run() {
    if (!library_.silent_clusters.empty())
      run_.fail("titles may be missing, as these clusters do not answer: " +
                library_.silent_clusters);
    match_folders();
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
    or_throw(sync_folder(backup_));
    fmt::print("exported {} to {}: {} copied, {} unchanged\n", counted_titles(exported_.load()),
               backup_.string(), format_bytes(copied_bytes_), unchanged_.load());
    std::fflush(stdout);
    if (library_.silent_clusters.empty() && wanted_.empty()) set_aside_orphans();
    return run_.failures() == 0;
  }

 private:
  bool is_wanted(const std::string& name) const {
    return wanted_.empty() || wanted_.contains(name);
  }

  fs::path path_of(const TitleSummary& title) const {
    return backup_ / TitleFolder::name_for(title.name, title.id);
  }

  // Gives each folder its title's present name. A title that was imported from a folder takes that
  // over, and so is not copied again.
  void match_folders() {
    std::map<std::string, const TitleSummary*> by_id;
    std::map<std::string, const TitleSummary*> by_backup_id;
    for (const TitleSummary& title : library_.titles)
      by_id[title.id] = by_backup_id[title.backup_id] = &title;
    for (const fs::path& path : TitleFolder::all_in(backup_)) {
      const auto known = by_id.find(TitleFolder::id_in(path));
      try {
        if (known != by_id.end()) {
          hand_over(path, *known->second);
        } else if (std::ranges::all_of(fs::directory_iterator(path), is_draft)) {
          if (library_.silent_clusters.empty()) fs::remove_all(path);
        } else {
          TitleFolder folder = TitleFolder::read(path);
          const auto heir = by_backup_id.find(folder.backup_id());
          heir != by_backup_id.end() && !exists(path_of(*heir->second))
              ? hand_over(path, *heir->second)
              : void(orphans_.emplace(folder.name, folder));
        }
      } catch (const std::runtime_error& error) {
        // One that is to be exported is mended then.
        if (known == by_id.end() || !is_wanted(known->second->name)) run_.fail(error.what());
      }
    }
  }

  void hand_over(const fs::path& path, const TitleSummary& title) {
    is_of_this_library_ = true;
    if (!exists(path_of(title))) fs::rename(path, path_of(title));
    if (!TitleFolder::has_record(path_of(title))) return;
    TitleFolder folder = TitleFolder::read(path_of(title));
    if (folder.name == title.name && folder.id == title.id && !folder.is_gone) return;
    folder.name = title.name;
    folder.id = title.id;
    folder.is_gone = false;
    folder.rewrite();
  }

  // Without what cannot be trusted.
  TitleFolder open_folder(const TitleSummary& title) {
    const fs::path path = path_of(title);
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
      set_aside_predecessors(title.name);
      done += part.bytes;
    }
    if (to_copy.empty() && (folder != before || !exists(folder.path / kChecksumsFile)))
      folder.write();
    set_aside_predecessors(title.name);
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

  // As soon as the title has a backup, so that an import never has two to choose from.
  void set_aside_predecessors(const std::string& name) {
    const std::lock_guard lock(orphans_mutex_);
    const auto [begin, end] = orphans_.equal_range(name);
    for (auto next = begin; next != end; ++next) mark_as_gone(next->second);
  }

  static void mark_as_gone(TitleFolder& folder) {
    if (!std::exchange(folder.is_gone, true)) folder.rewrite();
  }

  void set_aside_orphans() {
    if (orphans_.empty()) return;
    // As after a disaster, when a nightly export meets a cluster that is new and empty.
    const auto is_present = [](const auto& entry) { return !entry.second.is_gone; };
    if (!is_of_this_library_ && std::ranges::any_of(orphans_, is_present))
      return run_.fail(
          "the cluster has none of the titles that the backup had, so those are left as they are; "
          "import them, or export into another folder");
    std::set<std::string> awaited;  // Names whose present title has no backup yet.
    for (const TitleSummary& title : library_.titles) {
      if (orphans_.contains(title.name) && !TitleFolder::has_record(path_of(title)))
        awaited.insert(title.name);
    }
    std::erase_if(orphans_, [&](const auto& entry) { return awaited.contains(entry.first); });
    for (auto& [name, folder] : orphans_)
      options_.prunes ? void(fs::remove_all(folder.path)) : mark_as_gone(folder);
    if (orphans_.empty()) return;
    tell(fmt::format(
        fmt::runtime(
            options_.prunes
                ? "deleted {} that the cluster no longer has"
                : "the backup also keeps {} that the cluster no longer has; --prune deletes such"),
        counted_titles(orphans_.size())));
  }

  const Api api_;
  const BackupOptions& options_;
  const std::set<std::string> wanted_{options_.names.begin(), options_.names.end()};
  const Library library_ = Library::of(api_);
  const fs::path backup_ = options_.folder;
  const FileDescriptor lock_ = lock_folder(backup_);
  std::multimap<std::string, TitleFolder> orphans_;  // Of titles that the cluster lacks, by name.
  std::mutex orphans_mutex_;
  bool is_of_this_library_ = false;  // The cluster has a title that the backup had before.
  BackupRun run_{"export"};
  std::atomic<size_t> exported_ = 0;
  std::atomic<size_t> unchanged_ = 0;
  std::atomic<uint64_t> copied_bytes_ = 0;
};

}  // namespace

bool export_backup(const std::string& gateway, const BackupOptions& options) {
  if (options.folder.empty()) throw WrongCall("the folder's name is empty");
  return Export(gateway, options).run();
}

}  // namespace nadcast
