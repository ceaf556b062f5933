// Talking to the user: results on standard output, everything else on standard error.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "actors/live/posix.hpp"

namespace nadcast {

// One line on standard error, whatever `message` holds.
void tell(std::string_view message) noexcept;

std::string format_bytes(uint64_t bytes);
std::string format_duration(double seconds);

using Table = std::vector<std::vector<std::string>>;

// In columns. The first row is the heading.
void print_table(const Table& rows);

// Drawn in place on a terminal. Elsewhere, a line every few seconds, so that quick work stays
// quiet.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label) : label_(std::move(label)) {}
  ~ProgressBar() { erase(); }
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  void show(double share);

  // Before printing anything else.
  void erase();

 private:
  std::string label_;
  bool on_terminal_ = ::isatty(STDERR_FILENO) != 0;
  bool drawn_ = false;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::chrono::steady_clock::time_point last_shown_ = began_;
};

// A new bar for each phase of some work. The last is erased when the function is destroyed.
std::function<void(std::string_view phase, double share)> progress_by_phase(std::string work);

}  // namespace nadcast
