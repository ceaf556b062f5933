#include "media/pages.hpp"

#include <utility>

#include "media/mp4_index.hpp"
#include "media/timeline.hpp"

namespace nadcast {
namespace {

using Pages = std::span<const Record<wire::Manifest>>;

uint64_t begin_of(capnp::List<wire::LevelSpan>::Reader held, uint8_t level) {
  for (const auto span : held) {
    if (span.getLevel() == level) return span.getBeginOffset();
  }
  return 0;
}

template <class EndsOf>
std::vector<uint64_t> stripe_ends(Pages pages, uint64_t begin, EndsOf ends_of) {
  std::vector<uint64_t> ends;
  for (const auto& page : pages) {
    for (const uint64_t end : ends_of(*page)) {
      if (end > begin) ends.push_back(end);
    }
  }
  return ends;
}

// The first release stored each segment as three parts, and did not say which belong together.
void group_parts(wire::Track::Builder track) {
  track.setHasParts(true);
  track.setWholeBefore(track.getFirstSegment() / 3);
  uint64_t start_us = 0;
  uint64_t segment_start_us = 0;
  std::optional<uint64_t> last_entry_us;
  for (auto part : track.getSegments()) {
    const uint64_t entry_us = start_us - part.getLeadInUs();
    const uint64_t end_us = start_us + part.getDurationUs();
    part.setContinues(std::exchange(last_entry_us, entry_us) == entry_us &&
                      std::cmp_less_equal(end_us - segment_start_us, kLongestSegment.count()));
    if (!part.getContinues()) segment_start_us = start_us;
    start_us = end_us;
  }
}

void join_track(Pages pages, unsigned index, uint64_t begin, wire::Track::Builder track) {
  const wire::Track::Reader first = pages.front()->getPresentation().getTracks()[index];
  track.setFirstSegment(first.getFirstSegment());
  track.setStartUs(first.getStartUs());
  track.setWholeBefore(first.getWholeBefore());
  std::vector<wire::Segment::Reader> kept;
  for (const auto& page : pages) {
    for (const auto segment : page->getPresentation().getTracks()[index].getSegments()) {
      if (segment.getOffset() >= begin) {
        kept.push_back(segment);
        continue;
      }
      track.setFirstSegment(track.getFirstSegment() + 1);
      if (!segment.getContinues()) track.setWholeBefore(track.getWholeBefore() + 1);
      track.setStartUs(track.getStartUs() + segment.getDurationUs());
    }
  }
  auto segments = track.initSegments(count_of(kept));
  for (unsigned i = 0; i < segments.size(); ++i) segments.setWithCaveats(i, kept[i]);
}

void join_key_frames(Pages pages, uint64_t begin, wire::Manifest::Builder joined) {
  uint32_t first = pages.front()->getFirstKeyFrame();
  std::vector<wire::KeyFrame::Reader> kept;
  for (const auto& page : pages) {
    for (const auto key : page->getKeyFrames())
      key.getOffset() >= begin ? kept.push_back(key) : void(++first);
  }
  joined.setFirstKeyFrame(first);
  auto keys = joined.initKeyFrames(count_of(kept));
  for (unsigned i = 0; i < keys.size(); ++i) keys.setWithCaveats(i, kept[i]);
}

}  // namespace

Record<wire::Manifest> join_pages(Pages pages, capnp::List<wire::LevelSpan>::Reader held) {
  const wire::Manifest::Reader last = *pages.back();
  for (const auto& page : pages) {
    if (page->getPresentation().getTracks().size() != last.getPresentation().getTracks().size() ||
        page->getScanLevels().size() != last.getScanLevels().size())
      throw MediaError("the pages of its manifest do not go together");
  }
  capnp::MallocMessageBuilder builder;
  builder.setRoot(last);
  auto joined = builder.getRoot<wire::Manifest>();
  const uint64_t begin = begin_of(held, kPresentationLevel);
  const auto ends = stripe_ends(pages, begin, [](auto page) { return page.getStripeEnds(); });
  joined.setStripeEnds(kj::arrayPtr(ends.data(), ends.size()));
  for (unsigned i = 0; i < last.getScanLevels().size(); ++i) {
    const auto its =
        stripe_ends(pages, begin_of(held, last.getScanLevels()[i].getLevel()),
                    [i](auto page) { return page.getScanLevels()[i].getStripeEnds(); });
    joined.getScanLevels()[i].setStripeEnds(kj::arrayPtr(its.data(), its.size()));
  }
  auto tracks = joined.getPresentation().getTracks();
  for (unsigned i = 0; i < tracks.size(); ++i) {
    join_track(pages, i, begin, tracks[i]);
    if (!tracks[i].getHasParts()) group_parts(tracks[i]);
  }
  join_key_frames(pages, begin, joined);
  return Record<wire::Manifest>(joined.asReader());
}

Record<wire::Presentation> part_from(const Record<wire::Manifest>& joined, uint64_t offset) {
  capnp::MallocMessageBuilder builder;
  builder.setRoot(joined->getPresentation());
  auto part = builder.getRoot<wire::Presentation>();
  for (unsigned i = 0; i < part.getTracks().size(); ++i)
    join_track({&joined, 1}, i, offset, part.getTracks()[i]);
  return Record<wire::Presentation>(part.asReader());
}

ByteBuffer indexed_header(wire::Presentation::Reader joined, uint64_t offset) {
  const auto time = [](uint64_t us) { return Micros(static_cast<int64_t>(us & INT64_MAX / 4)); };
  std::vector<TrackIndex> indexes;
  Micros start = time(joined.getDurationUs());
  for (const auto track : joined.getTracks()) {
    if (track.getSegments().size() == 0) continue;
    TrackIndex& index = indexes.emplace_back(track.getId(), track.getTimescale());
    index.end = time(track.getStartUs());
    start = std::min(start, index.end);
    for (const auto segment : track.getSegments()) {
      const Micros entry = time(index.end.count() - static_cast<uint64_t>(segment.getLeadInUs()));
      const bool is_entry = index.segments.empty() || entry != index.segments.back().entry;
      index.segments.push_back({segment.getOffset() - offset, segment.getSize(), index.end, entry,
                                is_entry || track.getKind() == wire::Track::Kind::AUDIO});
      index.end += Micros(segment.getDurationUs());
    }
  }
  return with_index({joined.getMp4Header().begin(), joined.getMp4Header().end()},
                    time(joined.getDurationUs()) - start, indexes);
}

}  // namespace nadcast
