// nadcast get: a title's MP4 or a file's bytes, into a file that appears only once it is whole.
#include <fcntl.h>
#include <fmt/core.h>

#include <csignal>

#include "actors/live/posix.hpp"
#include "cli/client/direct_reader.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "cli/user_files.hpp"

namespace nadcast {
namespace {

namespace fs = std::filesystem;

constexpr Duration kStallTimeout = 300s;

const char* draft_to_remove = nullptr;  // For the signal handler.

void remove_draft_and_end(int signal) {
  if (draft_to_remove) ::unlink(draft_to_remove);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

class Output {
 public:
  explicit Output(const fs::path& path) : path_(path) {
    // Devices, pipes and standard output cannot be replaced, and are written as they are.
    if (path == "-") {
      file_ = FileDescriptor(::dup(STDOUT_FILENO));
    } else if (exists(path) && !is_regular_file(path)) {
      file_ = FileDescriptor(::open(path.c_str(), O_WRONLY));
    } else {
      path_ = weakly_canonical(absolute(path));
      draft_ = path_.parent_path() / fmt::format(".nadcast-{}.part", ::getpid());
      file_ = FileDescriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666));
    }
    check(static_cast<bool>(file_));
    if (draft_.empty()) return;
    draft_to_remove = draft_.c_str();
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, remove_draft_and_end);
  }

  ~Output() {
    if (const char* draft = std::exchange(draft_to_remove, nullptr)) ::unlink(draft);
  }

  void write(std::span<const uint8_t> bytes) {
    while (!bytes.empty()) {
      const ssize_t count = ::write(file_.get(), bytes.data(), bytes.size());
      check(count >= 0);
      bytes = bytes.subspan(count);
    }
  }

  void finish() {
    check(::close(file_.release()) == 0);
    if (!draft_.empty()) check(::rename(draft_.c_str(), path_.c_str()) == 0);
  }

 private:
  void check(bool succeeded) const {
    if (!succeeded) throw std::runtime_error(system_error("cannot write " + path_.string()).reason);
  }

  fs::path path_;
  fs::path draft_;
  FileDescriptor file_;
};

// The token stands in for a signed link, and goes only to a gateway that asks for one.
std::string url_at_network_node(const Api& api, const std::string& url_at_gateway) {
  HttpCall call{.url = url_at_gateway};
  if (const auto reply = perform(call); reply && reply->status == 401) call.token = require_token();
  return api.follow(call);
}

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
  const std::string url =
      reader ? url_at(reader->api()) : url_at_network_node(api, url_at(api) + id_query(id));
  Output file(fs::is_directory(output) ? fs::path(output) / (is_file ? name : name + ".mp4")
                                       : fs::path(output));
  ProgressBar bar(name);
  uint64_t received = 0;
  const auto take = [&](std::span<const uint8_t> piece, uint64_t whole_size) {
    file.write(piece);
    received += piece.size();
    bar.show(static_cast<double>(received) / static_cast<double>(whole_size));
  };
  try {
    api.call({.url = url, .timeout = kStallTimeout, .download = take});
  } catch (const std::runtime_error&) {
    // A body that breaks off cannot say why, but a request for its next byte can.
    if (received > 0) api.call({.url = url, .only_byte = received, .timeout = kStallTimeout});
    throw;
  }
  file.finish();
}

}  // namespace nadcast
