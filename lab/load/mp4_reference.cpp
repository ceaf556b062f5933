#include "lab/load/mp4_reference.hpp"

#include <fmt/core.h>

#include <numeric>

#include "http/url.hpp"
#include "striping/dispersal.hpp"

namespace nadcast {
namespace {

constexpr size_t kBoxHeader = 8;
constexpr size_t kPieceBytes = 4 * kMiB;
constexpr size_t kMaxBoxBytes = 256 * kMiB;
constexpr Duration kPieceLimit = 2min;

Error malformed() {
  return {Cause::NOT_MEDIA, "it is not a fragmented MP4"};
}

// 0 past the end.
uint32_t word_at(std::string_view bytes, size_t offset) {
  if (offset + 4 > bytes.size()) return 0;
  uint32_t word = 0;
  for (const unsigned char byte : bytes.substr(offset, 4)) word = word << 8 | byte;
  return word;
}

std::string_view type_of(std::string_view box) {
  return box.substr(4, 4);
}

std::vector<std::string_view> children_of(std::string_view box, std::string_view type) {
  std::vector<std::string_view> found;
  for (box.remove_prefix(kBoxHeader);
       word_at(box, 0) >= kBoxHeader && word_at(box, 0) <= box.size();
       box.remove_prefix(word_at(box, 0))) {
    if (type_of(box) == type) found.push_back(box.substr(0, word_at(box, 0)));
  }
  return found;
}

// ISO/IEC 14496-12, sections 8.3.2 and 8.8.7.
std::vector<uint32_t> tracks_in_moov(std::string_view moov) {
  std::vector<uint32_t> ids;
  for (const std::string_view trak : children_of(moov, "trak")) {
    for (const std::string_view tkhd : children_of(trak, "tkhd"))
      ids.push_back(word_at(tkhd, word_at(tkhd, kBoxHeader) >> 24 == 1 ? 28 : 20));
  }
  return ids;
}

uint32_t track_of_moof(std::string_view moof) {
  for (const std::string_view traf : children_of(moof, "traf")) {
    for (const std::string_view tfhd : children_of(traf, "tfhd")) return word_at(tfhd, 12);
  }
  return 0;
}

// The top-level boxes of a file on the cluster, fetched by ranges.
class BoxReader {
 public:
  BoxReader(ClusterClient& cluster, std::string url) : cluster_(cluster), url_(std::move(url)) {}

  // Empty at the end.
  Result<std::string> next() {
    if (const Result<> filled = fill(kBoxHeader); !filled) return fail(filled.error());
    if (held_.empty()) return std::string();
    const size_t size = word_at(held_, 0);
    if (size < kBoxHeader || size > kMaxBoxBytes) return fail(malformed());
    if (const Result<> filled = fill(size); !filled) return fail(filled.error());
    if (held_.size() < size) return fail(malformed());
    std::string box = held_.substr(0, size);
    held_.erase(0, size);
    return box;
  }

 private:
  Result<> fill(size_t size) {
    while (held_.size() < size && !at_end_) {
      const std::string range = fmt::format("bytes={}-{}", offset_, offset_ + kPieceBytes - 1);
      const auto reply = cluster_.fetch({"GET", url_, {{"range", range}}}, {}, kPieceLimit);
      if (reply.head.status == 416) break;
      if (!reply.ok()) return fail(Cause::UNAVAILABLE, reply.problem());
      at_end_ = reply.body.size() != kPieceBytes || reply.head.status != 206;
      held_ += reply.body;
      offset_ += reply.body.size();
      url_ = reply.url;
    }
    return {};
  }

  ClusterClient& cluster_;
  std::string url_;
  std::string held_;
  uint64_t offset_ = 0;
  bool at_end_ = false;
};

}  // namespace

Fingerprint Fingerprint::of(std::string_view bytes) {
  return {bytes.size(), crc32c({reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()})};
}

Result<std::vector<std::vector<Fingerprint>>> fingerprint_fragments(
    ClusterClient& cluster, const std::string& title, const std::vector<size_t>& wanted,
    const std::function<void(double)>& on_progress) {
  BoxReader reader(cluster, fmt::format("/watch/{}.mp4", percent_encode(title)));
  std::vector<std::vector<Fingerprint>> tracks(wanted.size());
  std::vector<uint32_t> ids;
  std::string moof;
  const size_t all = std::reduce(wanted.begin(), wanted.end());
  for (size_t found = 0; found < all;) {
    const Result<std::string> box = reader.next();
    if (!box) return fail(box.error());
    if (box->empty()) break;
    if (type_of(*box) == "moov") ids = tracks_in_moov(*box);
    if (type_of(*box) == "moof") moof = *box;
    if (type_of(*box) != "mdat") continue;
    if (moof.empty()) return fail(malformed());

    const size_t track = std::ranges::find(ids, track_of_moof(moof)) - ids.begin();
    if (track == ids.size()) return fail(malformed());
    if (track >= wanted.size() || tracks[track].size() == wanted[track]) continue;
    tracks[track].push_back(Fingerprint::of(moof + *box));
    on_progress(static_cast<double>(++found) / static_cast<double>(all));
  }
  return tracks;
}

}  // namespace nadcast
