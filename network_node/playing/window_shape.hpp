// How far a viewer's window reaches, and so how much memory it can take.
#pragma once

#include "network_node/reading/memory_ledger.hpp"
#include "network_node/reading/playable.hpp"
#include "network_node/reading/read_context.hpp"
#include "network_node/reading/unit_layout.hpp"

namespace nadcast {

struct WindowShape {
  Unit lead = 0;
  Unit span = 0;       // Past the frontier.
  uint32_t depth = 0;  // In stripes: the span, and at least a lead behind the frontier.

  static WindowShape of(const ReadContext& context, const Playable& playable) {
    const NetworkSettings& settings = context.settings;
    const Layout& layout = playable.title().layout;
    // Where links are long, a lost unit takes two more round trips to notice and to replace.
    const auto rounds = spare_rounds(settings, layout) +
                        static_cast<uint32_t>(2 * context.round_trip() / settings.round());
    const Unit lead = playable.lead() + playable.units_in(rounds);
    const Unit span = 2 * lead + UnitLayout::of(playable.title()).room_to_jump(layout.size()) +
                      static_cast<Unit>(from_seconds(settings.pause_after_s) / settings.round());
    // Either end may lie in a stripe of its own.
    return {lead, span, (lead + span) / layout.data_shards() + 2};
  }

  MemoryLedger::Need need(const Playable& playable) const {
    const Title& title = playable.title();
    const StripeMap& map = playable.level->map;
    if (!title.is_live())
      return {title.origin, map.most_bytes_in(depth), map.most_bytes_in(map.stripes())};
    const uint64_t units = uint64_t{depth} * title.layout.data_shards();
    return {title.origin, units * title.record->getPeakUnitBytes(), UINT64_MAX};
  }
};

}  // namespace nadcast
