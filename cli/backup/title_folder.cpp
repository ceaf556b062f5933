#include "cli/backup/title_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "actors/live/posix.hpp"
#include "cli/client/sha256.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

constexpr int kFormat = 1;
constexpr const char* kRecordFile = "title.json";
constexpr std::string_view kRenditionSuffix = "p.rendition";
constexpr size_t kMostBytesOfName = 200;
constexpr size_t kIdDigits = 16;

void replace_durably(const fs::path& path, std::string_view text) {
  const fs::path draft = path.parent_path() / ".draft";
  const FileDescriptor file(::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0666));
  if (file) or_throw(write_at(file, 0, Bytes::copy_of(text).span(), path));
  if (!file || ::fdatasync(file.get()) != 0 || ::rename(draft.c_str(), path.c_str()) != 0)
    throw std::runtime_error(system_error("cannot write " + path.string()).reason);
}

std::runtime_error damage(const fs::path& path, std::string_view why) {
  return std::runtime_error(fmt::format("{} is damaged: {}", path.string(), why));
}

}  // namespace

std::string rendition_file(uint32_t height) {
  return fmt::format("{}{}", height, kRenditionSuffix);
}

uint32_t height_of_file(const std::string& file) {
  return parse_number<uint32_t>(strip_suffix(file, kRenditionSuffix).value_or("")).value_or(0);
}

// Only of what the usual file systems take, as a backup often lies on a portable disk.
std::string TitleFolder::name_for(const std::string& title, const std::string& id) {
  size_t size = std::min(title.size(), kMostBytesOfName);
  while (size < title.size() && (title[size] & 0xc0) == 0x80) --size;  // Within a character.
  std::string name = title.substr(0, size);
  std::ranges::replace_if(
      name, [](char c) { return std::string_view(R"(<>:"/\|?*)").find(c) != std::string::npos; },
      '_');
  if (name.starts_with('.')) name[0] = '_';
  return fmt::format("{} [{}]", name, id);
}

std::string TitleFolder::id_in(const fs::path& path) {
  const std::string name = path.filename();
  const size_t bracket = name.rfind(" [");
  if (!name.ends_with(']') || bracket == std::string::npos) return "";
  const std::string id = name.substr(bracket + 2, name.size() - bracket - 3);
  return id.size() == kIdDigits && parse_number<uint64_t>(id, 16) ? id : "";
}

std::vector<fs::path> TitleFolder::all_in(const fs::path& backup) {
  std::error_code error;
  const fs::directory_iterator entries(backup, error);
  if (error)
    throw std::runtime_error(fmt::format("cannot read {}: {}", backup.string(), error.message()));
  std::vector<fs::path> folders;
  for (const fs::directory_entry& entry : entries) {
    if (entry.is_directory() && (!id_in(entry).empty() || has_record(entry)))
      folders.push_back(entry);
  }
  std::ranges::sort(folders);
  return folders;
}

bool TitleFolder::has_record(const fs::path& path) {
  std::error_code error;
  return exists(path / kRecordFile, error);
}

TitleFolder TitleFolder::read(const fs::path& path) try {
  std::ifstream file(path / kRecordFile);
  if (!file && errno == ENOENT)
    throw std::runtime_error(
        fmt::format("{} has no {}: its export did not finish", path.string(), kRecordFile));
  if (!file)
    throw std::runtime_error(system_error("cannot read " + (path / kRecordFile).string()).reason);
  Json json = Json::parse(file);
  const std::string sum = json.at("sha256");
  json.erase("sha256");
  if (sum != sha256_of(json.dump())) throw damage(path / kRecordFile, "its checksum is wrong");
  if (json.at("format") != kFormat)
    throw LaterFormat(path.string() + " was written by a later release");
  TitleFolder folder{path, json.at("name"), json.at("id"), json.at("gone"), {}, json.at("lacks")};
  for (const auto& [name, listed] : json.at("files").items()) {
    if (!check_name(name)) throw damage(path / kRecordFile, "it names a file outside its folder");
    folder.files[name] = {listed.at("bytes"), listed.at("sha256"), listed.at("version")};
  }
  if (!folder.files.contains(folder.main_file()))
    throw std::runtime_error(path.string() + " lacks the title itself: its export did not finish");
  return folder;
} catch (const Json::exception&) {
  throw damage(path / kRecordFile, "it is not what export writes");
}

void TitleFolder::write() const {
  Json json{{"format", kFormat}, {"name", name},   {"id", id},
            {"gone", is_gone},   {"lacks", lacks}, {"files", Json::object()}};
  std::string sums;
  for (const auto& [file, listed] : files) {
    json["files"][file] = {
        {"bytes", listed.bytes}, {"sha256", listed.sha256}, {"version", listed.version}};
    sums += fmt::format("{}  {}\n", listed.sha256, file);
  }
  json["sha256"] = sha256_of(json.dump());
  write_output(path / kChecksumsFile, sums);
  replace_durably(path / kRecordFile, json.dump(2) + '\n');
  or_throw(sync_folder(path));
}

void TitleFolder::rewrite() const {
  const fs::file_time_type checked = last_write_time(path / kRecordFile);
  write();
  last_write_time(path / kRecordFile, checked);
}

std::string TitleFolder::backup_id() const {
  return sha256_of(id + files.at(main_file()).sha256).substr(0, kIdDigits);
}

void TitleFolder::check(const std::string& file, bool thorough) const {
  const File& listed = files.at(file);
  std::error_code error;
  const uint64_t size = file_size(path / file, error);
  if (error) throw damage(path / file, error.message());
  if (size != listed.bytes)
    throw damage(path / file, fmt::format("it has {} bytes in place of {}", size, listed.bytes));
  if (!thorough && last_write_time(path / file) <= last_write_time(path / kRecordFile)) return;
  if (sha256_of_file(path / file) != listed.sha256)
    throw damage(path / file, "its checksum is wrong");
}

uint64_t TitleFolder::bytes() const {
  uint64_t sum = 0;
  for (const auto& [file, listed] : files) sum += listed.bytes;
  return sum;
}

}  // namespace nadcast
