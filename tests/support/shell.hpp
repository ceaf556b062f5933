// Scratch folders and shell commands, for tests that run real programs.
#pragma once

#include <filesystem>
#include <ostream>
#include <string>
#include <string_view>

namespace nadcast::test {

// A fresh folder, removed with all it holds at the end of the scope.
class ScratchDir {
 public:
  ScratchDir();
  ~ScratchDir();
  ScratchDir(const ScratchDir&) = delete;
  ScratchDir& operator=(const ScratchDir&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::string operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

// Runs `command` in bash, with no standard input.
Outcome run(const std::string& command);

// The same, but the test fails unless the command succeeds. Returns its standard output.
std::string output_of(const std::string& command);

// One shell word, whatever `text` holds.
std::string quote(std::string_view text);

std::string read_file(const std::filesystem::path& path);
void write_file(const std::filesystem::path& path, std::string_view content);

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

}  // namespace nadcast::test
