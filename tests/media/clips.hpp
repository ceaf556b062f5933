// Makes small clips with the ffmpeg command, and measures what ffmpeg decodes from them.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "tests/media/title.hpp"

namespace nadcast::test {

inline const std::string recordings = "/usr/share/forensics-samples/original-files/";

// Options for H.264 with B-frames and a key frame each second.
inline const std::string h264 = "-c:v libx264 -g 25 -x264-params b-adapt=0:scenecut=0 ";

// Options that copy a file with its picture marked as turned by 90 degrees. FFmpeg 6 changed them.
inline std::string turned_copy_of(const std::string& file) {
  return contains(output_of("ffmpeg -v 0 -h full"), "-display_rotation")
             ? "-display_rotation 90 -i " + file + " -c copy"
             : "-i " + file + " -c copy -metadata:s:v rotate=90";
}

// Inputs for ffmpeg.
std::string pattern(int seconds, const std::string& size = "160x120");
std::string tone(int seconds, int hertz = 440);

// A scratch folder with clips in it.
class Studio {
 public:
  // Encodes a 25 frames a second scene with a flash and a beep at 1 s, 3 s, 5 s and so on. Input 0
  // is the picture and input 1 the sound. Returns the path.
  std::string film(const std::string& name, const std::string& options, int seconds = 6) const;

  // Runs ffmpeg with these inputs and options. Returns the path.
  std::string convert(const std::string& name, const std::string& arguments) const;

  // A file of these files' bytes, one after the other. Returns the path.
  std::string join(const std::string& name, const std::vector<std::string>& parts) const;

  std::string mp4_of(const Title& title) const { return publish(title)[1]; }
  std::string thumbnail_of(const Title& title) const;

  // The paths of the title's master playlist and of its MP4.
  std::vector<std::string> publish(const Title& title, std::optional<double> start = {}) const;

  const ScratchDir dir;
};

// The MD5 of each decoded frame. `options` choose the stream.
std::vector<std::string> frame_hashes(const std::string& file, const std::string& options);
std::vector<std::string> picture_hashes(const std::string& file);

// Seconds from the start of the first flash to that of the first beep, on the file's own clock.
double beep_after_flash(const std::string& file);

// All that one decoding tells.
struct Viewing {
  size_t frames = 0;
  double stated_seconds = 0;
  double beep_after_flash = 0;
};
Viewing view(const std::string& file, bool has_sound = true);

// Of the first sound, during half a second from then. 0 for silence.
double pitch_at(const std::string& file, double seconds);

// The red, green and blue of one pixel of the picture at that time.
std::array<int, 3> colour_at(const std::string& file, int x, int y, double seconds = 0);

// ffprobe's values for `entries`, one a line.
std::string probe(const std::string& file, const std::string& entries);

}  // namespace nadcast::test
