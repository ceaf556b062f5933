// Talking to the user: results on standard output, everything else on standard error.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace nadcast {

// One line on standard error, whatever `message` holds.
void tell(std::string_view message) noexcept;

// A result that goes to a file. Throws with the cause.
void write_output(const std::string& path, std::string_view text);

std::string format_bytes(uint64_t bytes);
std::string format_duration(double seconds);

// In columns. The first row is the heading.
void print_table(const std::vector<std::vector<std::string>>& rows);

// Drawn in place on a terminal. Elsewhere, a line every few seconds, so that quick work stays
// quiet.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ~ProgressBar() { erase(); }
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  void show(double share);

  // Before printing anything else.
  void erase();

 private:
  std::string label_;
  bool on_terminal_;
  bool drawn_ = false;
  std::chrono::steady_clock::time_point began_;
  std::chrono::steady_clock::time_point last_shown_;
};

// A new bar for each phase of some work. The last is erased when the function is destroyed.
std::function<void(std::string_view phase, double share)> progress_by_phase(std::string work);

}  // namespace nadcast
