// nadcast get: a title's MP4 or a file's bytes.
#include <fmt/core.h>

#include <atomic>
#include <csignal>

#include "cli/client/direct_reader.hpp"
#include "cli/client/download.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

std::atomic<const char*> draft_to_remove = nullptr;  // For the signal handler.

void remove_draft_and_end(int signal) {
  if (const char* draft = draft_to_remove) ::unlink(draft);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

// A signal removes the draft, unless that is worth resuming.
class DraftGuard {
 public:
  explicit DraftGuard(const Download& download) : download_(download), draft_(download.draft()) {
    update();
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, remove_draft_and_end);
  }
  ~DraftGuard() { draft_to_remove = nullptr; }
  DraftGuard(const DraftGuard&) = delete;
  DraftGuard& operator=(const DraftGuard&) = delete;

  void update() const { draft_to_remove = download_.is_resumable() ? nullptr : draft_.c_str(); }

 private:
  const Download& download_;
  std::string draft_;
};

}  // namespace

void get(const std::string& gateway, const std::string& name, const std::string& id,
         const std::string& output, bool direct) {
  const Api api(gateway);
  if (name.empty()) throw WrongCall("the name is empty");
  const bool is_file = api.find_title(name, id).is_file;
  std::optional<DirectReader> reader;
  if (direct) reader.emplace(DirectReader::ask_for_invitation(api, name, id), 0);
  const auto url_at = [&](const Api& server) {
    return is_file ? server.file_url(name) : server.watch_url(name, ".mp4");
  };
  const auto find_url = [&] {
    return reader ? url_at(reader->api()) : api.follow_to_watch(url_at(api) + id_query(id));
  };
  Download file(fs::is_directory(output) ? fs::path(output) / (is_file ? name : name + ".mp4")
                                         : fs::path(output));
  const DraftGuard guard(file);
  ProgressBar bar(name);
  const auto show = [&](uint64_t bytes, uint64_t whole_size) {
    guard.update();
    bar.show(static_cast<double>(bytes) / static_cast<double>(whole_size));
  };
  const auto tell_of_resuming = [&](uint64_t bytes) {
    tell(fmt::format("{}: resuming after {}", name, format_bytes(bytes)));
  };
  try {
    file.fetch(api, {find_url, show, tell_of_resuming});
  } catch (const ApiError& error) {
    if (!file.is_resumable() || !error.may_pass) throw;
    throw std::runtime_error(std::string(error.what()) + "; the same command resumes it");
  }
  file.finish();
}

}  // namespace nadcast
