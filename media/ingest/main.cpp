// nadcast-ingest: turns one upload into a title. A network node runs it as a child process, so that
// a file which crashes a media parser takes nothing else with it.
#include <capnp/serialize.h>
#include <unistd.h>

#include <CLI/CLI.hpp>

#include "media/ingest/ingest.hpp"
#include "media/ingest/rendition.hpp"

namespace {

constexpr int kFileFd = 3;
constexpr int kLiveBufferSize = 64 << 10;

// A live source is a pipe, in which libavformat cannot seek.
int read_standard_input(void* /*source*/, uint8_t* buffer, int size) {
  const ssize_t count = ::read(STDIN_FILENO, buffer, size);
  if (count < 0) return AVERROR(errno);
  return count == 0 ? AVERROR_EOF : static_cast<int>(count);
}

}  // namespace

int main(int argc, char** argv) try {
  using namespace nadcast;

  CLI::App app(
      "Turns the media file on descriptor 3 into a title, as IngestEvent messages on standard "
      "output.\nWhile the file grows, write a byte to standard input; close it at the end.");
  bool copy = false;
  bool transcode = false;
  app.add_flag("--copy", copy, "Never transcode");
  app.add_flag("--transcode", transcode, "Always transcode")->excludes("--copy");
  IngestChoices choices;
  app.add_option("--programme", choices.programme, "Take this programme of a transport stream");
  bool live = false;
  app.add_flag("--live", live, "Read a broadcast from standard input, in place of the file");
  bool resumes = false;
  app.add_flag("--resume", resumes, "It continues the recording whose IngestBrief is the file")
      ->needs("--live");
  int height = 0;
  app.add_option("--height", height,
                 "Make a rendition of the title whose IngestBrief is the file, and whose level 1 "
                 "is standard input")
      ->check(CLI::PositiveNumber)
      ->excludes("--live");
  std::optional<int64_t> size;
  app.add_option("--size", size, "The file's final size in bytes")->check(CLI::NonNegativeNumber);
  std::vector<std::string> subtitles;
  app.add_option("--subtitles", subtitles, "The file begins with these, one after the other")
      ->type_name("BYTES:LABEL");
  app.add_option("--name", "The title's name, to tell processes apart");
  CLI11_PARSE(app, argc, argv);

  if (copy) choices.policy = CodecPolicy::always_copy;
  if (transcode) choices.policy = CodecPolicy::always_transcode;

  av_log_set_level(AV_LOG_QUIET);
  Events events(STDOUT_FILENO);
  try {
    if (live || height > 0) {
      std::optional<capnp::StreamFdMessageReader> file;
      std::optional<wire::IngestBrief::Reader> brief;
      if (resumes || height > 0) {
        brief = file.emplace(kFileFd, capnp::ReaderOptions{.traversalLimitInWords = UINT64_MAX})
                    .getRoot<wire::IngestBrief>();
      }
      const Io input = make_reader(kLiveBufferSize, nullptr, read_standard_input);
      live ? ingest(input.get(), /*spool=*/nullptr, {}, choices, events, brief)
           : make_rendition(*input, brief.value(), height, events);
      return 0;
    }
    Spool spool(kFileFd, STDIN_FILENO, size);
    std::vector<Sidecar> sidecars;
    sidecars.reserve(subtitles.size());
    for (const std::string& each : subtitles)
      sidecars.push_back({each.substr(each.find(':') + 1), spool.take_front(std::stoul(each))});
    ingest(spool.io(), &spool, sidecars, choices, events);
    return 0;
  } catch (const std::exception& error) {
    events.failed(error.what());
    return 1;
  }
} catch (...) {
  return 1;  // The parent has gone, so there is nobody to tell.
}
