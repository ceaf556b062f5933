#include "cli/terminal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

namespace nadcast {
namespace {

using std::chrono::steady_clock;

constexpr size_t kBarWidth = 24;

// Names and notes come from files, and must not be able to steer the terminal.
std::string printable(std::string_view text) {
  std::string line(text);
  std::ranges::replace_if(line, [](unsigned char c) { return c < 0x20 || c == 0x7f; }, '?');
  // U+0080 to U+009F are controls too.
  for (size_t at = 0; (at = line.find('\xc2', at)) < line.size(); ++at) {
    if ((line[at + 1] & 0xe0) == 0x80) line.replace(at, 2, "?");
  }
  return line;
}

size_t width_of(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](unsigned char c) { return (c & 0xc0) != 0x80; });
}

}  // namespace

void tell(std::string_view message) noexcept {
  std::fprintf(stderr, "nadcast: %s\n", printable(message).c_str());
}

std::string format_bytes(uint64_t bytes) {
  if (bytes < 1000) return fmt::format("{} B", bytes);
  constexpr std::array kUnits{"kB", "MB", "GB", "TB"};
  double size = static_cast<double>(bytes) / 1000;
  size_t unit = 0;
  for (; size >= 1000 && unit + 1 < kUnits.size(); ++unit) size /= 1000;
  return fmt::format("{:.1f} {}", size, kUnits[unit]);
}

std::string format_duration(double seconds) {
  const long whole = std::lround(seconds);
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

void print_table(const Table& rows) {
  std::vector<size_t> widths(rows.front().size());
  for (const auto& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
  }
  for (const auto& row : rows) {
    std::string line;
    for (size_t i = 0; i + 1 < row.size(); ++i)
      line += row[i] + std::string(widths[i] + 2 - width_of(row[i]), ' ');
    fmt::print("{}\n", printable(line + row.back()));
  }
}

void ProgressBar::show(double share) {
  const steady_clock::time_point now = steady_clock::now();
  if (now - last_shown_ < (on_terminal_ ? 100ms : 5s)) return;
  last_shown_ = now;

  share = std::clamp(share, 0.0, 1.0);
  const std::string filled(static_cast<size_t>(share * kBarWidth), '#');
  std::string line = fmt::format("[{:-<{}}] {:3.0f}%", filled, kBarWidth, 100 * share);
  const double spent = std::chrono::duration<double>(now - began_).count();
  if (share > 0.01) line += fmt::format(" {} left", format_duration(spent / share - spent));
  // With wrapping off, a long label cannot push the bar onto a second line.
  if (on_terminal_) {
    fmt::print(stderr, "\r\x1b[K\x1b[?7l{}  {}\x1b[?7h", line, printable(label_));
  } else {
    fmt::print(stderr, "{}  {}\n", line, printable(label_));
  }
  drawn_ = on_terminal_;
}

void ProgressBar::erase() {
  if (drawn_) std::fputs("\r\x1b[K", stderr);
  drawn_ = false;
}

std::function<void(std::string_view phase, double share)> progress_by_phase(std::string work) {
  return [work = std::move(work), current = std::string(), bar = std::shared_ptr<ProgressBar>()](
             std::string_view phase, double share) mutable {
    if (!bar || phase != current) {
      current = phase;
      bar = std::make_shared<ProgressBar>(fmt::format("{}: {}", work, phase));
    }
    bar->show(share);
  };
}

}  // namespace nadcast
