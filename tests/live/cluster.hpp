// Real nadcast processes, driven by the command as a user with a fresh home folder would.
#pragma once

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <functional>
#include <vector>

#include "tests/support/shell.hpp"

namespace nadcast::test {

class Cluster {
 public:
  // Nothing runs until up().
  Cluster() = default;
  ~Cluster();

  // `prelude` is a command for the same shell to run first.
  void up(const std::string& options = "", const std::string& prelude = "");
  void down() const { succeed("nadcast down --data data"); }

  // In the scratch folder, with nadcast on the path and this cluster as its gateway.
  Outcome shell(const std::string& command) const;
  std::string succeed(const std::string& command) const;

  // The command must fail with this status, say nothing on standard output and one line on standard
  // error, which is returned.
  std::string refusal(const std::string& command, int status = 1) const;

  // A jq filter's output for `status --json`, without the last newline.
  std::string status(const std::string& filter) const;
  void await_status(const std::string& filter) const;

  int pid_of(const std::string& node) const;
  std::string url(const std::string& path) const { return gateway_ + path; }
  void use_gateway(const std::string& url) { gateway_ = url; }

  // Makes H.264 with B-frames and AAC, of many stripes.
  void make_video(const std::string& file, int seconds = 20) const;

  // Makes NAME.pem and NAME.key, signed by ca.pem, which later commands trust.
  void make_certificate(const std::string& name,
                        const std::string& hosts = "IP:127.0.0.1,DNS:localhost") const;

  // A checksum for each video frame that ffmpeg decodes from a file or URL.
  std::vector<std::string> frames(const std::string& input) const;

  // For each segment in the playlist of a title's picture, K if it begins with a key frame.
  std::string first_frames_of_segments(const std::string& title) const;
  // Waits until the filter holds for the title's JSON.
  void await_title(const std::string& name, const std::string& filter) const;

  // What sanitizers have said of any of its processes. One that is left at the end fails the test.
  std::string take_sanitizer_reports() const;

  const ScratchDir dir;

 private:
  const ScratchDir reports_;
  std::string gateway_ = "http://127.0.0.1:1";
};

// A TCP port of loopback that was free just now.
uint16_t free_port();

// Polls, and fails the test if `condition` has not come true in a minute.
void await(const std::function<bool()>& condition);

// A shell command that runs in the background until the end of the scope.
class Background {
 public:
  Background(const Cluster& cluster, const std::string& command);
  ~Background();
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;

 private:
  int group_;
};

}  // namespace nadcast::test
