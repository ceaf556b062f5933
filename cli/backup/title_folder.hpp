// One title's folder in a backup. Its title.json says what the folder holds, and is replaced only
// once all that it lists is on stable storage. This is a stored format: see docs/library.md.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace nadcast {

inline constexpr const char* kTitleFile = "title.mp4";
inline constexpr const char* kPlainFile = "file";
inline constexpr const char* kChecksumsFile = "SHA256SUMS";

std::string rendition_file(uint32_t height);
// 0 if it is no rendition's.
uint32_t height_of_file(const std::string& file);

struct TitleFolder {
  struct File {
    uint64_t bytes = 0;
    std::string sha256;
    std::string version;  // Changes when the cluster has other bytes for it.

    bool operator==(const File&) const = default;
  };

  std::filesystem::path path;
  std::string name;
  std::string id;
  bool is_gone = false;  // The cluster had removed or replaced it by the last export.
  std::map<std::string, File> files;
  std::vector<std::string> lacks;  // The files that an export has yet to copy.

  bool operator==(const TitleFolder&) const = default;

  // Such as "Lecture 1 [1f0c9a6e52b7d403]".
  static std::string name_for(const std::string& title, const std::string& id);
  // Empty if it is not named like a title's folder.
  static std::string id_in(const std::filesystem::path& path);
  // The titles' folders in a backup, in the order of their names.
  static std::vector<std::filesystem::path> all_in(const std::filesystem::path& backup);
  static bool has_record(const std::filesystem::path& path);

  // These three throw with the cause, and name the file. One that is not `thorough` reads a file
  // only if it has been written to since the export.
  static TitleFolder read(const std::filesystem::path& path);
  void write() const;
  void check(const std::string& file, bool thorough) const;

  // For a change of the name or the like, which vouches for no file anew.
  void rewrite() const;

  // What a cluster that has imported it knows it by.
  std::string backup_id() const;
  bool is_plain_file() const { return files.contains(kPlainFile); }
  const char* main_file() const { return is_plain_file() ? kPlainFile : kTitleFile; }
  uint64_t bytes() const;
};

// What a backup of a later release gives. It must not be taken for damage, and written over.
struct LaterFormat : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace nadcast
