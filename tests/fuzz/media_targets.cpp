// Targets for the MP4 boxes and the RTMP that we read ourselves.
#include "media/backup.hpp"
#include "media/capture/rtmp_session.hpp"
#include "media/ingest/codec_string.hpp"
#include "media/mp4_index.hpp"
#include "network_node/storing/restore.hpp"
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

class OnePiece final : public ByteSource {
 public:
  explicit OnePiece(std::string_view text) : rest_(Bytes::copy_of(text)) {}
  void read(std::function<void(Result<Bytes>)> on_piece) override {
    on_piece(std::exchange(rest_, {}));
  }

 private:
  Bytes rest_;
};

void backup(std::string_view input) {
  const auto restore = make_restore(std::make_shared<OnePiece>(input));
  // Once for the bytes, and once for their end.
  for (int reads = 0; reads < 2; ++reads) {
    std::optional<Result<Bytes>> events;
    restore->read([&](Result<Bytes> piece) { events = std::move(piece); });
    require(events.has_value(), "a read is answered");
    if (!*events) return;
  }
}

// Of a recording that has given up its first second.
Seeds backup_seeds() {
  const auto words = [](auto... numbers) {
    const ByteBuffer bytes = mp4::fields(static_cast<uint32_t>(numbers)...);
    return std::string(bytes.begin(), bytes.end());
  };
  const std::string fragment = box("moof", box("traf", box("tfhd", words(0x38, 1, 40, 6, 0)) +
                                                           box("tfdt", words(1 << 24, 0, 1000)) +
                                                           box("trun", words(0x201, 2, 0, 6, 6)))) +
                               box("mdat", words(2, 0x65000000, 0x00026500));
  const std::string header =
      box("ftyp", "isom") + box("moov", box("mvhd", std::string(20, '\1')) + box("mvex", ""));
  const std::string init = box("avcC", std::string(8, '\3'));
  capnp::MallocMessageBuilder builder;
  auto presentation = builder.initRoot<wire::Presentation>();
  presentation.setDurationUs(2'000'000);
  presentation.setMp4Header(kj::arrayPtr(header.data(), header.size()).asBytes());
  auto track = presentation.initTracks(1)[0];
  track.setInit(kj::arrayPtr(init.data(), init.size()).asBytes());
  track.setTimescale(1000);
  track.setStartUs(1'000'000);
  auto segment = track.initSegments(1)[0];
  segment.setOffset(500);
  segment.setSize(count_of(fragment));
  segment.setDurationUs(1'000'000);
  const ByteBuffer head = backup_header(Bytes::copy_of(header).span(),
                                        {Record<wire::Presentation>(presentation), 500, true});
  return {std::string(head.begin(), head.end()) + fragment};
}

// What follows the handshake.
void rtmp(std::string_view input) try {
  const std::string whole = '\3' + std::string(3072, '\0') + std::string(input);
  std::string_view unread = whole;
  RtmpSession session({[&](std::span<uint8_t> room) {
                         const size_t count =
                             unread.copy(reinterpret_cast<char*>(room.data()), room.size());
                         unread.remove_prefix(count);
                         return count;
                       },
                       [](std::span<const uint8_t> /*answer*/) {}});
  require(session.await_publication().key.size() < input.size(), "the key is of the input");
  session.accept();
  for (ByteBuffer room(100); session.read_flv(room) > 0;) continue;
} catch (const MediaError&) {  // NOLINT(bugprone-empty-catch): the way to refuse.
}

Seeds rtmp_seeds() {
  const auto chunk = [](char type, const ByteBuffer& body) {
    return std::string{'\3', 0, 0, 1, 0, 0, static_cast<char>(body.size()), type, 1, 0, 0, 0} +
           std::string(body.begin(), body.end());
  };
  return {chunk(20, amf::Writer().text("connect").number(1).object({{"app", "live"}}).bytes()) +
          chunk(1, {0, 0, 16, 0}) + chunk(5, {0, 0, 16, 0}) +
          chunk(20, amf::Writer().text("createStream").number(2).null().bytes()) +
          chunk(20, amf::Writer().text("publish").number(3).null().text("key").bytes()) +
          chunk(9, ByteBuffer(40, 7)) + "\xc3" + std::string(40, 'a') + chunk(2, {0, 0, 0, 3})};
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
          {"parse-mp4-codec", codec_boxes, codec_seeds},
          {"parse-backup", backup, backup_seeds},
          {"parse-rtmp", rtmp, rtmp_seeds}};
}

}  // namespace nadcast::fuzz
