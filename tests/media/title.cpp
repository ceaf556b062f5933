#include "tests/media/title.hpp"

#include <capnp/serialize.h>
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "media/dash.hpp"
#include "media/playlist.hpp"
#include "media/webvtt.hpp"

namespace nadcast::test {
namespace {

std::string to_string(capnp::Data::Reader bytes) {
  return {bytes.begin(), bytes.end()};
}

}  // namespace

Title Title::parse(std::string_view events) {
  Title title;
  kj::ArrayInputStream stream(kj::arrayPtr(events.data(), events.size()).asBytes());
  while (stream.tryGetReadBuffer().size() > 0) {
    capnp::InputStreamMessageReader message(stream);
    const auto event = message.getRoot<wire::IngestEvent>();
    switch (event.which()) {
      case wire::IngestEvent::NOTE:
        title.notes += fmt::format("{}\n", event.getNote().cStr());
        break;
      case wire::IngestEvent::CHUNK:
        title.level += to_string(event.getChunk().getBytes());
        title.chunks.push_back(
            {title.level.size(), event.getChunk().getUntilUs(), event.getChunk().getProgress()});
        break;
      case wire::IngestEvent::FINISHED:
        title.finished = std::make_unique<capnp::MallocMessageBuilder>();
        title.finished->setRoot(event.getFinished());
        break;
      case wire::IngestEvent::FRAMES:
        for (const auto frame : event.getFrames())
          title.frames.push_back(
              {frame.getOffset(), frame.getSize(), frame.getIsKey(), frame.getIsDisposable()});
        break;
      case wire::IngestEvent::ADDED:
        break;
      case wire::IngestEvent::OUTLINE:
        FAIL("ingest has no such event");
        break;
      case wire::IngestEvent::FAILED:
        title.failure = event.getFailed().cStr();
        break;
    }
  }
  return title;
}

wire::Presentation::Reader Title::presentation() const {
  REQUIRE_MESSAGE(finished != nullptr, failure.value_or("ingest crashed"));
  return finished->getRoot<wire::Presentation>().asReader();
}

void Title::publish(const std::filesystem::path& folder, std::optional<double> start) const {
  std::filesystem::create_directories(folder);
  write_file(folder / "title.mp4", to_string(presentation().getMp4Header()) + level);
  write_file(folder / "master.m3u8", master_playlist(presentation(), {start}));
  write_file(folder / "master.mpd", dash_manifest(presentation(), {start}));
  std::filesystem::create_directory(folder / "subtitles");
  for (unsigned number = 0; const auto subtitles : presentation().getSubtitles()) {
    write_file(folder / fmt::format("subtitles/{}.m3u8", number),
               subtitle_playlist(presentation(), number, start));
    write_file(folder / fmt::format("subtitles/{}.vtt", number++), webvtt(subtitles));
  }
  for (unsigned index = 0; index < presentation().getTracks().size(); ++index) {
    const auto track_folder = folder / std::to_string(index);
    std::filesystem::create_directory(track_folder);
    write_file(track_folder.string() + ".m3u8", media_playlist(presentation(), index, start));
    write_file(track_folder / "init.mp4", to_string(track(index).getInit()));
    for (size_t number = 0; const auto segment : track(index).getSegments()) {
      write_file(track_folder / fmt::format("{}.m4s", number++),
                 std::string_view(level).substr(segment.getOffset(), segment.getSize()));
    }
  }
}

Title record(const std::string& file, const std::string& options) {
  return Title::parse(
      run(fmt::format("{} {} 1000000 | {} --live {}", quote(NADCAST_BIN_DIR "/nadcast-capture"),
                      quote("file:" + file), quote(ingest_program), options))
          .out);
}

Title ingest(const std::string& file, const std::string& options) {
  const Outcome outcome =
      run(fmt::format("{} {} 3<{}", quote(ingest_program), options, quote(file)));
  Title title = Title::parse(outcome.out);
  CHECK(outcome.status == (title.finished ? 0 : 1));
  CHECK(outcome.err.empty());
  return title;
}

}  // namespace nadcast::test
