#include "media/ingest/mp4_source.hpp"

#include <array>

extern "C" {
#include <libavutil/intreadwrite.h>
}

namespace nadcast {
namespace {

constexpr bool kMisreadsPcm = LIBAVFORMAT_VERSION_INT < AV_VERSION_INT(60, 16, 100);  // FFmpeg 6.1.
constexpr int kBufferSize = 64 << 10;
constexpr size_t kMostTracks = 1000;
constexpr int64_t kMostNameBytes = 1000;

// Many writers name a track in its handler, and more put their own name there, for all tracks
// alike.
std::string name_in_handler(const AVStream& stream, const AVFormatContext& file) {
  const std::string_view name = tag(stream.metadata, "handler_name");
  const bool stands_out = std::ranges::any_of(streams_of(file), [&](const AVStream* other) {
    return other->codecpar->codec_type == stream.codecpar->codec_type &&
           tag(other->metadata, "handler_name") != name;
  });
  const bool is_writers = std::ranges::any_of(
      std::array{"andler", "Media", "GPAC"},
      [&](const char* mark) { return name.find(mark) != std::string_view::npos; });
  return std::string(stands_out && !is_writers && !is_video(*stream.codecpar) ? name : "");
}

}  // namespace

Mp4Source::Mp4Source(AVIOContext& file) : file_(file) {
  if ((file.seekable & AVIO_SEEKABLE_NORMAL) == 0) return;
  const std::optional<Box> movie = find(Box{"", 0, INT64_MAX}, {"moov"});
  for (auto track = find(movie, {"trak"}); track && names_.size() < kMostTracks;
       track = find(movie, {"trak"}, track->end - movie->body)) {
    const std::optional<Box> name = find(track, {"udta", "name"});
    names_.push_back(name ? read_at(name->body, std::min(name->end - name->body, kMostNameBytes))
                          : "");
    if (kMisreadsPcm) patch_pcm(*track);
  }
  avio_seek(&file, 0, SEEK_SET);
  if (patches_.empty()) return;
  patched_ = make_reader(
      kBufferSize, this,
      [](void* self, uint8_t* room, int size) {
        return static_cast<Mp4Source*>(self)->read_patched(room, size);
      },
      [](void* self, int64_t offset, int whence) {
        AVIOContext* inner = &static_cast<Mp4Source*>(self)->file_;
        return whence == AVSEEK_SIZE ? avio_size(inner) : avio_seek(inner, offset, whence);
      });
}

void Mp4Source::complete(AVFormatContext& opened) const {
  size_t next = 0;
  for (AVStream* stream : streams_of(opened)) {
    if (kMisreadsPcm && !patched_ && stream->codecpar->codec_tag == MKTAG('i', 'p', 'c', 'm'))
      throw MediaError("the size of its PCM samples cannot be read from a stream: store the file");
    // The cover in the file's tags is a stream, but not a track.
    if (stream->id == 0 || next == names_.size()) continue;
    std::string name = names_[next++];
    if (name.empty()) name = name_in_handler(*stream, opened);
    if (!name.empty())
      av_dict_set(&stream->metadata, "title", name.c_str(), AV_DICT_DONT_OVERWRITE);
  }
}

std::optional<Mp4Source::Box> Mp4Source::next_box(int64_t at, int64_t end) {
  const std::string head = at < end ? read_at(at, 16) : "";
  if (head.size() < mp4::kBoxHeaderSize) return std::nullopt;
  const bool is_large = AV_RB32(head.data()) == 1 && head.size() == 16;
  const uint64_t size = is_large ? AV_RB64(&head[8]) : AV_RB32(head.data());
  const int64_t head_size = is_large ? 16 : 8;
  if (std::cmp_less(size, head_size) || std::cmp_greater(size, end - at)) return std::nullopt;
  return Box{head.substr(4, 4), at + head_size, at + static_cast<int64_t>(size)};
}

// The children of `parent` begin `skip` bytes into it.
std::optional<Mp4Source::Box> Mp4Source::find(std::optional<Box> parent,
                                              std::initializer_list<std::string_view> path,
                                              int64_t skip) {
  for (const std::string_view type : path) {
    if (!parent) break;
    const int64_t end = parent->end;
    parent = next_box(parent->body + std::exchange(skip, 0), end);
    while (parent && parent->type != type) parent = next_box(parent->end, end);
  }
  return parent;
}

std::string Mp4Source::read_at(int64_t at, int64_t size) {
  if (avio_seek(&file_, at, SEEK_SET) < 0) return "";
  std::string bytes(size, '\0');
  bytes.resize(std::max(
      avio_read(&file_, reinterpret_cast<uint8_t*>(bytes.data()), static_cast<int>(size)), 0));
  return bytes;
}

// libavformat goes by the sample entry's size, which need not be true, and by QuickTime's names
// for floating point.
void Mp4Source::patch_pcm(const Box& track) {
  constexpr int64_t kBeforeEntries = 8;
  constexpr int64_t kAudioEntryFields = 28;
  constexpr int64_t kSampleSizeAt = 19;
  const std::optional<Box> entries = find(track, {"mdia", "minf", "stbl", "stsd"});
  for (const std::string_view type : {"ipcm", "fpcm"}) {
    const std::optional<Box> entry = find(entries, {type}, kBeforeEntries);
    const std::optional<Box> configuration = find(entry, {"pcmC"}, kAudioEntryFields);
    const std::string bits = configuration ? read_at(configuration->body + 5, 1) : "";
    if (bits.empty()) continue;
    patches_[entry->body + kSampleSizeAt] = bits[0];
    if (type == "ipcm") continue;
    int64_t at = entry->body - 4;
    for (const char letter : std::string_view(bits[0] == 64 ? "fl64" : "fl32"))
      patches_[at++] = letter;
  }
}

int Mp4Source::read_patched(uint8_t* room, int size) {
  const int64_t from = avio_tell(&file_);
  const int count = avio_read(&file_, room, size);
  for (auto patch = patches_.lower_bound(from);
       patch != patches_.end() && patch->first < from + count; ++patch)
    room[patch->first - from] = patch->second;
  return count;
}

}  // namespace nadcast
