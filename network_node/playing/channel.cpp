#include "network_node/playing/channel.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

// How far the stream may get ahead of a slow sink before its units have to be read again.
constexpr Unit kUnitsRetained = 32;

constexpr Duration kTimeToSendTheRest = 15s;

// The header without its index, which would be wrong for a start in mid-title.
Bytes without_index(const Bytes& header) {
  constexpr size_t kBoxHeadBytes = 8;
  size_t end = 0;
  while (end + kBoxHeadBytes <= header.size() && header.text().substr(end + 4, 4) != "sidx") {
    size_t size = 0;
    for (const uint8_t byte : header.span().subspan(end, 4)) size = size << 8 | byte;
    end += std::max(size, kBoxHeadBytes);
  }
  return header.slice(0, std::min(end, header.size()));
}

}  // namespace

Duration Channel::delay_of(const Playable& playable, const ReadContext& context) {
  const Title& title = playable.title();
  return context.clock.round_length() * (playable.lead() * kLapsPerCycle / title.laps() +
                                         link_rounds(context.settings, title.layout));
}

Channel::Channel(ReadContext& context, PlayableRef playable, const Schedule& schedule,
                 uint64_t start_offset, std::unique_ptr<ByteSink> sink, Task on_ended)
    : context_(context),
      playable_(std::move(playable)),
      schedule_(schedule),
      window_(std::make_shared<Window>(context, playable_->level, context.clock.round_length())),
      sink_(std::move(sink)),
      on_ended_(std::move(on_ended)),
      offset_(start_offset),
      timer_(context.ports.clock()) {
  window_->follow(schedule);
  window_->retain(schedule.first_unit, schedule.first_unit + kUnitsRetained);
  write({without_index(playable_->bytes_of(playable_->presentation().getMp4Header()))});
}

void Channel::write(std::vector<Bytes> parts) {
  sink_->write(std::move(parts),
               [this](bool written) { written ? read_on() : end("its sender has ended"); });
}

void Channel::read_on() {
  const ClusterClock& clock = context_.clock;
  const StripeMap& map = playable_->level->map;
  if (!read_ || read_->finished()) {
    if (offset_ == map.size()) {
      sink_->close();
      return timer_.after(delay_of(*playable_, context_) + kTimeToSendTheRest, on_ended_);
    }
    const UnitSlice slice = map.slice(offset_, map.size());
    if (const Round due = schedule_.round_of(slice.unit); due > clock.round())
      return timer_.at(clock.start_of(due), [this] { read_on(); });
    window_->retain(slice.unit, slice.unit + kUnitsRetained);
    read_ = std::make_unique<RangeRead>(window_, ByteRange{offset_, offset_ + slice.length});
    offset_ += slice.length;
  }
  read_->next([this](Result<std::vector<Bytes>> parts) {
    parts ? write(std::move(*parts)) : end(parts.error().reason);
  });
}

void Channel::end(const std::string& reason) {
  context_.ports.warn(
      fmt::format("gave up the multicast of \"{}\": {}", playable_->title().name, reason));
  timer_.after(0us, on_ended_);
}

}  // namespace nadcast
