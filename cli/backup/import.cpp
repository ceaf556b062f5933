// nadcast import: gives a cluster what it lacks of a backup.
#include <fmt/format.h>

#include <atomic>
#include <set>

#include "cli/backup/backup_run.hpp"
#include "cli/backup/title_folder.hpp"
#include "cli/client/upload.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;
using OnProgress = std::function<void(uint64_t)>;

// The cluster keeps it in the title's record, so that a later run knows the title again.
std::string backup_id_of(const TitleFolder& folder) {
  return folder.files.at(folder.main_file()).sha256.substr(0, 16);
}

// Those that are asked for. Any that cannot be read is a failure, as it may be one of them.
std::vector<TitleFolder> read_folders(const BackupOptions& options, BackupRun& run) {
  const bool is_one_title = TitleFolder::has_record(options.folder);
  const std::vector<fs::path> paths =
      is_one_title ? std::vector<fs::path>{options.folder} : TitleFolder::all_in(options.folder);
  if (paths.empty()) throw std::runtime_error(options.folder + " holds no backup");
  const std::set<std::string> wanted(options.names.begin(), options.names.end());
  std::set<std::string> unknown = wanted;
  std::vector<TitleFolder> folders;
  size_t gone = 0;
  for (const fs::path& path : paths) {
    try {
      TitleFolder folder = TitleFolder::read(path);
      if (!wanted.empty() && !wanted.contains(folder.name)) continue;
      if (folder.is_gone && !is_one_title && !options.verifies) {
        ++gone;
        continue;
      }
      unknown.erase(folder.name);
      folders.push_back(std::move(folder));
    } catch (const std::runtime_error& error) {
      run.fail(error.what());
    }
  }
  for (const std::string& name : unknown)
    run.fail(fmt::format("the backup has no present title or file \"{}\"", name));
  if (gone > 0)
    run.note(fmt::format(
        "passing over {} that had been removed or replaced; to restore one, import its own folder",
        counted_titles(gone)));
  return folders;
}

void check_all_of(const TitleFolder& folder) {
  for (const auto& [file, listed] : folder.files) folder.check(file, /*thorough=*/true);
}

void require_whole(const TitleFolder& folder) {
  if (!folder.lacks.empty())
    throw std::runtime_error(
        fmt::format("its export did not finish, and lacks {}", fmt::join(folder.lacks, ", ")));
}

class Import {
 public:
  Import(const std::string& gateway, const PutOptions& options, BackupRun& run)
      : api_(gateway), options_(options), run_(run) {
    for (TitleSummary& title : Library::of(api_).titles) present_.try_emplace(title.name, title);
    token_ = require_token();
  }

  void restore(const TitleFolder& folder, const OnProgress& on_progress) {
    const auto found = present_.find(folder.name);
    const TitleSummary* same =
        found != present_.end() && is_restored_as(folder, found->second) ? &found->second : nullptr;
    if (found != present_.end() && !same && !options_.replaces)
      throw std::runtime_error(
          "another title has this name; --replace puts the backup in its place");
    std::vector<std::string> files;
    if (!same) files.emplace_back(folder.main_file());
    for (const auto& [file, listed] : folder.files) {
      const uint32_t height = height_of_file(file);
      if (height > 0 && !(same && same->renditions.contains(height))) files.push_back(file);
    }
    if (!files.empty()) check_all_of(folder);
    for (uint64_t done = 0; const std::string& file : files) {
      const auto bytes = static_cast<double>(folder.files.at(file).bytes);
      send(folder, file,
           [&](double share) { on_progress(done + static_cast<uint64_t>(share * bytes)); });
      done += folder.files.at(file).bytes;
      sent_bytes_ += folder.files.at(file).bytes;
    }
    ++(files.empty() ? passed_over_ : restored_);
    require_whole(folder);
  }

  void print_summary() const {
    fmt::print("imported {} ({}); {} there already\n", counted_titles(restored_.load()),
               format_bytes(sent_bytes_), passed_over_.load());
  }

 private:
  static bool is_restored_as(const TitleFolder& folder, const TitleSummary& title) {
    return title.id == folder.id || title.backup_id == backup_id_of(folder);
  }

  void send(const TitleFolder& folder, const std::string& file,
            std::function<void(double)> on_progress) {
    PutQuery query = query_of(options_);
    query.wish.is_file = folder.is_plain_file();
    query.restores = !folder.is_plain_file();
    query.height = height_of_file(file);
    query.backup_id = parse_number<uint64_t>(backup_id_of(folder), 16).value_or(0);
    query.may_replace &= query.height == 0;
    if (query.wish.is_file) query.wish.tree.reset();
    put_file(api_,
             {.target = query.restores ? api_.title_url(folder.name) : api_.file_url(folder.name),
              .query = query,
              .token = token_,
              .path = folder.path / file,
              .on_progress = std::move(on_progress),
              .before_telling = [this] { run_.erase_bar(); }});
  }

  const Api api_;
  const PutOptions& options_;
  BackupRun& run_;
  std::string token_;
  std::map<std::string, TitleSummary> present_;  // By name.
  std::atomic<size_t> restored_ = 0;
  std::atomic<size_t> passed_over_ = 0;
  std::atomic<uint64_t> sent_bytes_ = 0;
};

}  // namespace

bool import_backup(const std::string& gateway, const BackupOptions& options,
                   const PutOptions& put) {
  BackupRun run(options.verifies ? "check" : "import");
  const std::vector<TitleFolder> folders = read_folders(options, run);
  std::optional<Import> import;
  if (!options.verifies) import.emplace(gateway, put, run);
  std::atomic<size_t> sound = 0;
  std::vector<BackupRun::Job> jobs;
  jobs.reserve(folders.size());
  for (const TitleFolder& folder : folders) {
    jobs.push_back({folder.name, folder.bytes(), [&](const OnProgress& on_progress) {
                      if (import) return import->restore(folder, on_progress);
                      check_all_of(folder);
                      require_whole(folder);
                      ++sound;
                    }});
  }
  run.do_all(jobs);
  import ? import->print_summary()
         : fmt::print("{} sound, {} not\n", counted_titles(sound), run.failures());
  std::fflush(stdout);
  return run.failures() == 0;
}

}  // namespace nadcast
