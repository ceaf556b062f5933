#include "media/timeline.hpp"

#include <algorithm>

namespace nadcast {

Timeline::Timeline(wire::Track::Reader track)
    : first_number_(track.getHasParts() ? track.getWholeBefore() : track.getFirstSegment()) {
  uint64_t start_us = track.getStartUs();
  for (uint32_t index = 0; const auto part : track.getSegments()) {
    if (!part.getContinues()) {
      // As a double, which is exact for centuries, and which no manifest can overflow.
      const double entry_us =
          static_cast<double>(start_us) - static_cast<double>(part.getLeadInUs());
      segments_.push_back({.first_part = index, .start_us = start_us, .entry_us = entry_us});
    }
    ++index;
    start_us += part.getDurationUs();
    if (segments_.empty()) continue;
    ++segments_.back().parts;
    segments_.back().bytes += part.getSize();
    segments_.back().duration_us += part.getDurationUs();
  }
}

uint32_t Timeline::index_at(std::optional<double> seconds) const {
  uint32_t found = 0;
  for (uint32_t index = 0; seconds && index < segments_.size(); ++index) {
    const bool reached = segments_[index].entry_us / std::micro::den <= *seconds;
    if (!reached) break;
    if (is_entry(index)) found = index;
  }
  return found;
}

std::optional<uint32_t> Timeline::index_of_part(uint32_t part) const {
  const auto after = std::ranges::upper_bound(segments_, part, {}, &Segment::first_part);
  if (after == segments_.begin()) return std::nullopt;
  return static_cast<uint32_t>(after - segments_.begin() - 1);
}

uint64_t offset_at(wire::Presentation::Reader presentation, std::optional<double> seconds) {
  const wire::Track::Reader lead = presentation.getTracks()[0];
  const Timeline timeline(lead);
  const uint32_t part =
      timeline.segments().empty() ? 0 : timeline.segments()[timeline.index_at(seconds)].first_part;
  return lead.getSegments()[part].getOffset();
}

}  // namespace nadcast
