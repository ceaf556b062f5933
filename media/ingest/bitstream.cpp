#include "media/ingest/bitstream.hpp"

#include <array>

namespace nadcast {
namespace {

constexpr std::array<uint8_t, 3> kStartCode{0, 0, 1};
constexpr int kIdrSlice = 5;

// What follows the first place where `mark` is.
ByteView after(ByteView bytes, ByteView mark) {
  return {std::ranges::search(bytes, mark).end(), bytes.end()};
}

struct NalUnit {
  enum class Kind { kSlice, kSequence, kSei, kOther } kind = Kind::kOther;
  ByteView bytes;  // Never empty.
};

NalUnit::Kind kind_of(uint8_t head, AVCodecID codec) {
  using enum NalUnit::Kind;
  if (codec == AV_CODEC_ID_H264) {
    const int type = head & 0x1f;
    return type >= 1 && type <= kIdrSlice ? kSlice
           : type == 7                    ? kSequence
           : type == 6                    ? kSei
                                          : kOther;
  }
  const int type = head >> 1 & 0x3f;
  return type < 32 ? kSlice : type == 33 ? kSequence : type == 39 ? kSei : kOther;
}

// Up to the first slice, of which only the first byte is given, so the bulk is never searched.
std::vector<NalUnit> leading_units(const AVPacket& packet, const AVCodecParameters& codec) {
  if (codec.codec_id != AV_CODEC_ID_H264 && codec.codec_id != AV_CODEC_ID_HEVC) return {};
  const int place = codec.codec_id == AV_CODEC_ID_H264 ? 4 : 21;
  const bool has_lengths = codec.extradata_size > place && codec.extradata[0] == 1;
  const size_t length_bytes = has_lengths ? (codec.extradata[place] & 3) + 1 : 0;
  std::vector<NalUnit> units;
  for (ByteView rest = bytes_of(packet); rest.size() > length_bytes;) {
    size_t length = 0;
    for (const uint8_t byte : rest.first(length_bytes)) length = length << 8 | byte;
    rest = has_lengths ? rest.subspan(length_bytes) : after(rest, kStartCode);
    if (rest.empty()) break;
    const NalUnit::Kind kind = kind_of(rest[0], codec.codec_id);
    if (kind == NalUnit::Kind::kSlice) {
      units.push_back({kind, rest.first(1)});
      break;
    }
    if (!has_lengths) length = std::ranges::search(rest, kStartCode).begin() - rest.begin();
    length = std::min(length, rest.size());
    if (length > 0) units.push_back({kind, rest.first(length)});
    rest = rest.subspan(length);
  }
  return units;
}

// CEA-608 names a channel in its control codes, and CEA-708 a service at the start of a packet.
std::string channel_named_by(uint8_t kind, uint8_t first, uint8_t second) {
  const bool is_valid = (kind & 4) != 0;
  const int type = kind & 3;
  if (is_valid && type < 2 && (first & 0x70) == 0x10)
    return "CC" + std::to_string(1 + 2 * type + (first >> 3 & 1));
  const int service = second >> 5;
  if (is_valid && type == 3 && service > 0 && service < 7 && (second & 0x1f) > 0)
    return "SERVICE" + std::to_string(service);
  return "";
}

}  // namespace

ByteView new_extradata_in(const AVPacket& packet) {
  size_t size = 0;
  const uint8_t* bytes = av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, &size);
  return {bytes, size};
}

bool opens_gop(const AVPacket& packet, const AVCodecParameters& codec) {
  return codec.codec_id == AV_CODEC_ID_H264 && is_key(packet) &&
         std::ranges::any_of(leading_units(packet, codec), [](const NalUnit& unit) {
           return unit.kind == NalUnit::Kind::kSlice && (unit.bytes[0] & 0x1f) != kIdrSlice;
         });
}

ByteView picture_header(const AVPacket& packet, const AVCodecParameters& codec) {
  constexpr std::array<uint8_t, 4> kMpegSequence{0, 0, 1, 0xb3};
  constexpr std::array<uint8_t, 3> kVp8KeyFrame{0x9d, 0x01, 0x2a};
  constexpr size_t kReach = 256;
  constexpr size_t kSizeBytes = 4;
  for (const NalUnit& unit : leading_units(packet, codec)) {
    if (unit.kind == NalUnit::Kind::kSequence) return unit.bytes;
  }
  const ByteView start = bytes_of(packet).first(std::min<size_t>(packet.size, kReach));
  ByteView header;
  if (codec.codec_id == AV_CODEC_ID_MPEG1VIDEO || codec.codec_id == AV_CODEC_ID_MPEG2VIDEO)
    header = after(start, kMpegSequence);
  if (codec.codec_id == AV_CODEC_ID_VP8) header = after(start, kVp8KeyFrame);
  return header.size() >= kSizeBytes ? header.first(kSizeBytes) : new_extradata_in(packet);
}

std::vector<ByteView> parameter_sets_in(ByteView avcc) {
  constexpr size_t kBeforeSets = 5;
  if (avcc.size() <= kBeforeSets || avcc[0] != 1) return {};
  ByteView rest = avcc.subspan(kBeforeSets);
  std::vector<ByteView> sets;
  for (const unsigned mask : {0x1FU, 0xFFU}) {  // Those of sequences, and those of pictures.
    if (rest.empty()) return {};
    const unsigned count = rest[0] & mask;
    rest = rest.subspan(1);
    for (unsigned i = 0; i < count; ++i) {
      const size_t size = rest.size() < 2 ? 0 : size_t{rest[0]} << 8 | rest[1];
      if (rest.size() < 2 + size) return {};
      sets.push_back(rest.subspan(2, size));
      rest = rest.subspan(2 + size);
    }
  }
  return sets;
}

// The triples need no unescaping, as each begins with marker bits and so has at most two zeros,
// which a byte above 3 follows.
void find_captions(const AVPacket& packet, const AVCodecParameters& codec,
                   std::set<std::string>& channels) {
  constexpr std::array<uint8_t, 8> kCaptionData{0xb5, 0x00, 0x31, 'G', 'A', '9', '4', 0x03};
  for (const NalUnit& unit : leading_units(packet, codec)) {
    if (unit.kind != NalUnit::Kind::kSei) continue;
    const ByteView data = after(unit.bytes, kCaptionData);
    const size_t end = data.empty() ? 0 : std::min<size_t>(2 + 3 * (data[0] & 0x1f), data.size());
    for (size_t at = 2; at + 3 <= end; at += 3) {
      std::string channel = channel_named_by(data[at], data[at + 1], data[at + 2]);
      if (!channel.empty()) channels.insert(std::move(channel));
    }
  }
}

std::optional<AacFormat> AacFormat::announced_by(const AVPacket& packet) {
  const ByteView head = bytes_of(packet);
  if (head.size() < 4 || head[0] != 0xff || head[1] < 0xf0)
    return configured_by(new_extradata_in(packet));
  return AacFormat{(head[2] >> 6) + 1, head[2] >> 2 & 0xf, (head[2] & 1) << 2 | head[3] >> 6};
}

std::optional<AacFormat> AacFormat::configured_by(ByteView extradata) {
  if (extradata.size() < 2) return std::nullopt;
  const int type = extradata[0] >> 3;
  const bool extends_low_complexity = type == 5 || type == 29;  // ADTS names only the core.
  return AacFormat{extends_low_complexity ? 2 : type, (extradata[0] & 7) << 1 | extradata[1] >> 7,
                   extradata[1] >> 3 & 0xf};
}

int AacFormat::sample_rate() const {
  constexpr std::array<int, 16> kRates{96'000, 88'200, 64'000, 48'000, 44'100, 32'000, 24'000,
                                       22'050, 16'000, 12'000, 11'025, 8'000,  7'350};
  return kRates.at(rate_index);
}

const char* AacFormat::layout() const {
  constexpr std::array<const char*, 16> kLayouts{nullptr, "mono", "stereo", "3.0",
                                                 "4.0",   "5.0",  "5.1",    "7.1"};
  return kLayouts.at(channel_configuration);
}

}  // namespace nadcast
