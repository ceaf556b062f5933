#include "cli/client/put_plan.hpp"

#include <strings.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "config/text_file.hpp"
#include "http/put_query.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

// A name cannot hold a slash.
constexpr std::string_view kBetweenFolders = " - ";

bool is_subtitles(const fs::path& path) {
  return std::ranges::any_of(std::array{".srt", ".vtt", ".ass", ".ssa"}, [&](const char* known) {
    return strcasecmp(path.extension().c_str(), known) == 0;
  });
}

// Files from old systems have names in Latin-1.
std::string text_of(const fs::path& name) {
  return to_utf8(name, "UTF-8").value_or(to_utf8(name, "WINDOWS-1252").value_or(name));
}

// "Mr. Bean" has no extension.
fs::path stem_of(const fs::path& path) {
  const std::string extension = path.extension();
  const bool is_one = extension.size() <= 6 && extension.find(' ') == std::string::npos;
  return is_one ? path.stem() : path.filename();
}

PutItem item_for(const fs::path& path, const std::string& prefix, bool as_file) {
  return {path, prefix + text_of(as_file ? path.filename() : stem_of(path)),
          prefix + text_of(path.filename())};
}

std::string label_if_valid(const std::string& label) {
  return is_sidecar_label(label) ? label : "";
}

std::set<fs::path> list(const fs::path& folder, std::error_code& error) {
  std::set<fs::path> paths;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error))
    paths.insert(entry->path());
  return paths;
}

void add_folder(const fs::path& folder, const std::string& prefix, bool as_files,
                std::vector<PutItem>& items) {
  std::error_code error;
  const std::set<fs::path> paths = list(folder, error);
  if (error) items.push_back({.path = folder, .problem = error.message()});

  for (const fs::path& path : paths) {
    const std::string name = path.filename();
    if (!as_files && name.starts_with('.')) continue;
    if (fs::is_directory(fs::symlink_status(path, error))) {
      add_folder(path, prefix + text_of(name) + std::string(kBetweenFolders), as_files, items);
      continue;
    }

    PutItem& item = items.emplace_back(item_for(path, prefix, as_files));
    if (!fs::is_regular_file(path, error))
      item.problem = error ? error.message() : "it is not a plain file";
  }
}

// Which file of a folder each file of subtitles goes with: "film.pt-BR.srt" with "film.mkv", unless
// there is a "film.pt-BR.mkv".
class Sidecars {
 public:
  std::vector<PutItem::Subtitles> of(const fs::path& video) {
    const fs::path folder = video.has_parent_path() ? video.parent_path() : ".";
    const auto [known, is_new] = by_folder_.try_emplace(folder);
    if (is_new) known->second = survey(folder);
    std::vector<PutItem::Subtitles> found = known->second[stem_of(video)];
    // "film.mkv.srt" names no language.
    const std::string extension = video.extension().string() + '.';
    for (auto& [path, label] : found) {
      if (('.' + label + '.').starts_with(extension) && extension.size() > 1)
        label.erase(0, extension.size() - 1);
    }
    return found;
  }

 private:
  using ByStem = std::map<std::string, std::vector<PutItem::Subtitles>>;

  static ByStem survey(const fs::path& folder) {
    std::error_code ignored;
    const std::set<fs::path> paths = list(folder, ignored);
    ByStem by_stem;
    for (const fs::path& path : paths) {
      if (!is_subtitles(path)) by_stem[stem_of(path)];
    }
    for (const fs::path& path : paths) {
      if (!is_subtitles(path) || !fs::is_regular_file(path, ignored)) continue;
      const std::string whole = path.stem();
      size_t end = whole.size();
      while (end != std::string::npos && end > 0 && !by_stem.contains(whole.substr(0, end)))
        end = whole.rfind('.', end - 1);
      if (end == std::string::npos || end == 0) continue;
      by_stem[whole.substr(0, end)].push_back(
          {path, label_if_valid(whole.substr(std::min(end + 1, whole.size())))});
    }
    return by_stem;
  }

  std::map<fs::path, ByStem> by_folder_;
};

void find_subtitles(std::vector<PutItem>& items) {
  Sidecars sidecars;
  std::set<fs::path> taken;
  for (PutItem& item : items) {
    if (item.path == "-" || is_subtitles(item.path)) continue;
    item.subtitles = sidecars.of(item.path);
    for (const auto& subtitles : item.subtitles) taken.insert(subtitles.path.lexically_normal());
  }
  std::erase_if(items,
                [&](const PutItem& item) { return taken.contains(item.path.lexically_normal()); });
}

}  // namespace

std::vector<PutItem> plan_put(const PutOptions& options) {
  std::vector<PutItem> items;
  for (const fs::path path : options.paths) {
    if (std::error_code ignored; path == "-" || !fs::is_directory(path, ignored)) {
      items.push_back(options.name ? PutItem{path, *options.name, *options.name}
                                   : item_for(path, "", options.wish.is_file));
      continue;
    }
    if (options.name) throw WrongCall("--name goes with one file, not a folder");
    const size_t before = items.size();
    add_folder(path, "", options.wish.is_file, items);
    if (items.size() == before)
      items.push_back({.path = path, .problem = "the folder has no files"});
  }
  if (options.subtitles.empty()) {
    if (!options.wish.is_file) find_subtitles(items);
    return items;
  }
  if (items.size() > 1) throw WrongCall("--subtitles goes with one file only");
  for (const fs::path path : options.subtitles) {
    const std::string stem = path.stem();
    const size_t dot = stem.starts_with(items[0].path.stem().string() + '.')
                           ? items[0].path.stem().string().size()
                           : stem.rfind('.');
    items[0].subtitles.push_back(
        {path, dot == std::string::npos ? "" : label_if_valid(stem.substr(dot + 1))});
  }
  return items;
}

}  // namespace nadcast
