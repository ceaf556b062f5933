// nadcast put: sends each file to a network node.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include "actors/live/posix.hpp"
#include "cli/api.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/upload.hpp"
#include "cli/user_files.hpp"
#include "gateway/http/url.hpp"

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
  if (S_ISDIR(info.st_mode)) throw std::runtime_error("it is a folder; name the files in it");
  // Files in /proc and /sys claim a size that they do not have.
  if (!S_ISREG(info.st_mode) || (info.st_blocks == 0 && info.st_size <= ::getpagesize()))
    return {std::move(file), std::nullopt};
  const off_t left = info.st_size - ::lseek(file.get(), 0, SEEK_CUR);
  return {std::move(file), left};
}

void put_file(const Api& api, const std::string& token, const std::string& path,
              const PutOptions& options) {
  const Source source = open_source(path);
  const std::filesystem::path file(path);
  const std::string name = options.name.value_or(options.file ? file.filename() : file.stem());
  or_throw(check_name(name));

  const std::string target = options.file ? api.file_url(name) : api.title_url(name);
  const std::string url =
      api.follow({.method = "PUT", .url = target + '?' + query_of(options).text(), .token = token});
  ProgressBar bar(path);
  const auto show = [&](const std::optional<PutReport>& report) {
    if (report) bar.show(report->progress);
  };
  print_stored(
      api, upload(api, {.url = url, .upload = source.file.get(), .upload_size = source.size}, path,
                  show, [&] { bar.erase(); }));
}

}  // namespace

bool put(const std::string& gateway, const PutOptions& options) {
  if (options.name && options.paths.size() > 1) throw WrongCall("--name goes with one file only");
  if (!options.name && std::ranges::count(options.paths, "-") > 0)
    throw WrongCall("standard input needs --name");
  const Api api(gateway);
  api.call({.url = api.url("/")});  // No cluster is one error, not one for each file.
  const std::string token = require_token();

  bool all_stored = true;
  for (const std::string& path : options.paths) {
    try {
      put_file(api, token, path, options);
    } catch (const std::runtime_error& error) {
      tell(fmt::format("{}: {}", path, error.what()));
      all_stored = false;
    }
  }
  return all_stored;
}

}  // namespace nadcast
