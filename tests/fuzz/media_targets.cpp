// Targets for the MP4 boxes that ingest reads itself.
#include "media/ingest/codec_string.hpp"
#include "media/mp4_index.hpp"
#include "tests/fuzz/targets.hpp"

namespace nadcast::fuzz {
namespace {

void mp4_header(std::string_view input) try {
  const TrackIndex track{1, 1000, {{.size = 100, .starts_with_key = true}}, Micros(2'000'000)};
  const ByteBuffer indexed = with_index({input.begin(), input.end()}, track.end, {&track, 1});
  require(indexed.size() > input.size(), "the index is added");
} catch (const MediaError&) {  // NOLINT(bugprone-empty-catch): the way to refuse.
}

void codec_boxes(std::string_view input) {
  for (const AVCodecID id :
       {AV_CODEC_ID_H264, AV_CODEC_ID_HEVC, AV_CODEC_ID_AV1, AV_CODEC_ID_VP9}) {
    try {
      require(codec_string({.codec_id = id}, {input.begin(), input.end()}).size() > 4,
              "a codec has parameters");
    } catch (const MediaError&) {
      continue;
    }
  }
}

Seeds header_seeds() {
  const std::string mvhd = box("mvhd", std::string(20, '\1'));
  return {box("ftyp", "isom") + box("moov", mvhd + box("mvex", "")),
          box("moov", box("mvex", "") + mvhd)};
}

Seeds codec_seeds() {
  Seeds seeds;
  for (const char* type : {"avcC", "hvcC", "av1C", "vpcC"})
    seeds.push_back(box("stsd", std::string(16, 'a') + box(type, std::string(13, '\x61'))));
  return seeds;
}

}  // namespace

std::string box(const char* type, const std::string& body) {
  return std::string(3, '\0') + static_cast<char>(8 + body.size()) + type + body;
}

std::vector<FuzzTarget> media_targets() {
  return {{"parse-mp4-header", mp4_header, header_seeds},
          {"parse-mp4-codec", codec_boxes, codec_seeds}};
}

}  // namespace nadcast::fuzz
