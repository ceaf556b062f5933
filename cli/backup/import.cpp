// nadcast import: gives a cluster what it lacks of a backup.
#include <fmt/format.h>

#include <atomic>
#include <set>

#include "actors/live/posix.hpp"
#include "cli/backup/backup_run.hpp"
#include "cli/backup/title_folder.hpp"
#include "cli/client/upload.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;
using OnProgress = std::function<void(uint64_t)>;

// Of those that have one name: the present one, or else the one that was exported last.
Result<TitleFolder> choose_among(std::vector<TitleFolder> namesakes) {
  if (std::ranges::count(namesakes, false, &TitleFolder::is_gone) > 1) {
    return fail(Cause::CONFLICT,
                fmt::format("the backup has several titles named \"{}\"; import the folder of one",
                            namesakes.front().name));
  }
  return std::ranges::max(namesakes, {}, [](const TitleFolder& folder) {
    std::error_code error;
    return std::pair(!folder.is_gone, last_write_time(folder.path / folder.main_file(), error));
  });
}

// Any that cannot be read is a failure, as it may be one of those that are asked for.
std::vector<TitleFolder> read_folders(const BackupOptions& options, BackupRun& run) {
  const std::vector<fs::path> paths = TitleFolder::has_record(options.folder)
                                          ? std::vector<fs::path>{options.folder}
                                          : TitleFolder::all_in(options.folder);
  if (paths.empty()) throw std::runtime_error(options.folder + " holds no backup");
  const std::set<std::string> wanted(options.names.begin(), options.names.end());
  std::set<std::string> unknown = wanted;
  std::vector<TitleFolder> folders;
  for (const fs::path& path : paths) {
    try {
      TitleFolder folder = TitleFolder::read(path);
      unknown.erase(folder.name);
      if (wanted.empty() || wanted.contains(folder.name)) folders.push_back(std::move(folder));
    } catch (const std::runtime_error& error) {
      run.fail(error.what());
    }
  }
  for (const std::string& name : unknown)
    run.fail(fmt::format("the backup has no title or file \"{}\"", name));
  return folders;
}

std::vector<TitleFolder> those_to_restore(std::vector<TitleFolder> folders,
                                          const BackupOptions& options, BackupRun& run) {
  const bool takes_removed =
      options.takes_removed || !options.names.empty() || TitleFolder::has_record(options.folder);
  std::map<std::string, std::vector<TitleFolder>> by_name;
  for (TitleFolder& folder : folders) by_name[folder.name].push_back(std::move(folder));
  folders.clear();
  size_t removed = 0;
  for (auto& [name, namesakes] : by_name) {
    const Result<TitleFolder> chosen = choose_among(std::move(namesakes));
    if (!chosen) {
      run.fail(chosen.error().reason);
    } else {
      chosen->is_gone && !takes_removed ? void(++removed) : folders.push_back(*chosen);
    }
  }
  if (removed > 0)
    run.note(fmt::format("passing over {} that had been removed; --removed restores such",
                         counted_titles(removed)));
  return folders;
}

bool is_restored_from(const std::string& file) {
  return file == kTitleFile || file == kPlainFile || height_of_file(file) > 0;
}

// The other files are only copies for people, so their damage does not hold the title back.
void check_all_of(const TitleFolder& folder, BackupRun& run) {
  for (const auto& [file, listed] : folder.files) {
    try {
      folder.check(file, /*thorough=*/true);
    } catch (const std::runtime_error& error) {
      if (is_restored_from(file)) throw;
      run.fail(std::string(error.what()) + "; the title does not need it");
    }
  }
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
    for (const TitleSummary& title : library_.titles) {
      names_.insert(title.name);
      by_id_[title.id] = by_id_[title.backup_id] = &title;
    }
  }

  void restore(const TitleFolder& folder, const OnProgress& on_progress) {
    // It may have been renamed since.
    const TitleSummary* same = nullptr;
    for (const std::string& id : {folder.id, folder.backup_id()}) {
      if (by_id_.contains(id)) same = by_id_.at(id);
    }
    if (!same && names_.contains(folder.name) && !options_.replaces)
      throw std::runtime_error(
          "another title has this name; --replace puts the backup in its place");
    std::vector<std::string> files;
    if (!same) files.emplace_back(folder.main_file());
    for (const auto& [file, listed] : folder.files) {
      const uint32_t height = height_of_file(file);
      if (height > 0 && !(same && same->renditions.contains(height))) files.push_back(file);
    }
    if (!files.empty()) check_all_of(folder, run_);
    for (uint64_t done = 0; const std::string& file : files) {
      const auto bytes = static_cast<double>(folder.files.at(file).bytes);
      send(folder, file, same ? same->name : folder.name,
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
  void send(const TitleFolder& folder, const std::string& file, const std::string& name,
            std::function<void(double)> on_progress) {
    PutQuery query = query_of(options_);
    query.wish.is_file = folder.is_plain_file();
    query.restores = !folder.is_plain_file();
    query.height = height_of_file(file);
    query.backup_id = parse_number<uint64_t>(folder.backup_id(), 16).value_or(0);
    query.may_replace &= query.height == 0;
    if (query.wish.is_file) query.wish.tree.reset();
    put_file(api_, {.target = query.restores ? api_.title_url(name) : api_.file_url(name),
                    .query = query,
                    .token = token_,
                    .path = folder.path / file,
                    .on_progress = std::move(on_progress),
                    .before_telling = [this] { run_.erase_bar(); }});
  }

  const Api api_;
  const PutOptions& options_;
  BackupRun& run_;
  const Library library_ = Library::of(api_);
  const std::string token_ = require_token();
  std::set<std::string> names_;
  std::map<std::string, const TitleSummary*> by_id_;  // Also by the backup that each came from.
  std::atomic<size_t> restored_ = 0;
  std::atomic<size_t> passed_over_ = 0;
  std::atomic<uint64_t> sent_bytes_ = 0;
};

}  // namespace

bool import_backup(const std::string& gateway, const BackupOptions& options,
                   const PutOptions& put) {
  BackupRun run(options.verifies ? "check" : "import");
  std::vector<TitleFolder> folders = read_folders(options, run);
  if (!options.verifies) folders = those_to_restore(std::move(folders), options, run);
  std::optional<Import> import;
  if (!options.verifies) import.emplace(gateway, put, run);
  std::atomic<size_t> sound = 0;
  std::vector<BackupRun::Job> jobs;
  jobs.reserve(folders.size());
  for (const TitleFolder& folder : folders) {
    jobs.push_back({folder.name, folder.bytes(), [&](const OnProgress& on_progress) {
                      if (import) return import->restore(folder, on_progress);
                      check_all_of(folder, run);
                      require_whole(folder);
                      ++sound;
                    }});
  }
  run.do_all(jobs);
  import ? import->print_summary() : fmt::print("{} can be restored\n", counted_titles(sound));
  std::fflush(stdout);
  return run.failures() == 0;
}

}  // namespace nadcast
