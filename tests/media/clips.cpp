#include "tests/media/clips.hpp"

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <cstring>
#include <sstream>
#include <utility>

namespace nadcast::test {
namespace {

double number_after(const std::string& text, std::string_view label) {
  const size_t at = text.find(label);
  REQUIRE_MESSAGE(at != std::string::npos, text);
  return std::stod(text.substr(at + label.size()));
}

}  // namespace

std::string pattern(int seconds, const std::string& size) {
  return fmt::format("-f lavfi -i testsrc2=s={}:r=25:d={} ", size, seconds);
}

std::string tone(int seconds, int hertz) {
  return fmt::format("-f lavfi -i sine=f={}:r=48000:d={} ", hertz, seconds);
}

std::string Studio::film(const std::string& name, const std::string& options, int seconds) const {
  // The dark frames all differ, so that one out of place is noticed.
  return convert(
      name,
      fmt::format(R"(-f lavfi -i "color=s=64x48:r=25:d={0},)"
                  R"(geq=lum='if(between(mod(N,50),25,29),235,16+mod(N+X,23))':cb=128:cr=128" )"
                  R"(-f lavfi -i "aevalsrc='between(mod(t,2),1,1.2)*sin(6000*t)/2')"
                  R"(:s=48000:d={0}" {1})",
                  seconds, options));
}

std::string Studio::convert(const std::string& name, const std::string& arguments) const {
  output_of(fmt::format("ffmpeg -v error -y {} {}", arguments, quote(dir / name)));
  return dir / name;
}

std::string Studio::join(const std::string& name, const std::vector<std::string>& parts) const {
  std::string bytes;
  for (const std::string& part : parts) bytes += read_file(part);
  write_file(dir / name, bytes);
  return dir / name;
}

std::string Studio::thumbnail_of(const Title& title) const {
  const auto jpeg = title.presentation().getThumbnail().asChars();
  write_file(dir / "thumbnail.jpg", {jpeg.begin(), jpeg.size()});
  return dir / "thumbnail.jpg";
}

std::vector<std::string> Studio::publish(const Title& title, std::optional<double> start) const {
  title.publish(dir / "title", start);
  return {dir / "title/master.m3u8", dir / "title/title.mp4"};
}

std::vector<std::string> frame_hashes(const std::string& file, const std::string& options) {
  std::istringstream lines(
      output_of(fmt::format("ffmpeg -v error -i {} {} -f framemd5 -", quote(file), options)));
  std::vector<std::string> hashes;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with('#')) hashes.push_back(line.substr(line.rfind(' ') + 1));
  }
  REQUIRE(!hashes.empty());
  return hashes;
}

std::vector<std::string> picture_hashes(const std::string& file) {
  return frame_hashes(file, "-map 0:v:0 -fps_mode passthrough");
}

double beep_after_flash(const std::string& file) {
  return view(file).beep_after_flash;
}

Viewing view(const std::string& file, bool has_sound) {
  const std::string log = output_of(fmt::format(
      "ffmpeg -xerror -nostats -copyts -i {} -vf blackdetect=d=0:pix_th=0.5 -fps_mode passthrough "
      "-af silencedetect=n=0.1:d=0.1 -f null - 2>&1",
      quote(file)));
  const std::string length = log.substr(log.find("Duration: ") + std::strlen("Duration: "));
  return {static_cast<size_t>(number_after(log, "\nframe=")),
          3600 * std::stod(length) + 60 * std::stod(length.substr(3)) + std::stod(length.substr(6)),
          has_sound ? number_after(log, "silence_end:") - number_after(log, "black_end:") : 0};
}

double pitch_at(const std::string& file, double seconds) {
  const std::string samples = output_of(fmt::format(
      "ffmpeg -v error -i {} -ss {} -t 0.5 -map 0:a:0 -ac 1 -f s8 -", quote(file), seconds));
  REQUIRE(!samples.empty());
  int periods = 0;
  for (bool is_high = false; const char byte : samples) {
    const auto level = static_cast<int8_t>(byte);
    if (level > 2 && !std::exchange(is_high, true)) ++periods;
    if (level < -2) is_high = false;
  }
  return 2.0 * periods;
}

std::array<int, 3> colour_at(const std::string& file, int x, int y, double seconds) {
  const std::string pixel = output_of(fmt::format(
      "ffmpeg -v error -i {} -ss {} -vf format=rgb24,crop=1:1:{}:{} -frames:v 1 -f rawvideo -",
      quote(file), seconds, x, y));
  REQUIRE(pixel.size() == 3);
  const auto level = [&](size_t at) { return static_cast<uint8_t>(pixel[at]); };
  return {level(0), level(1), level(2)};
}

std::string probe(const std::string& file, const std::string& entries) {
  return output_of(fmt::format("ffprobe -v error -show_entries {} -of default=nw=1:nk=1 {}",
                               entries, quote(file)));
}

}  // namespace nadcast::test
