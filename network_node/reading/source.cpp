#include "network_node/reading/source.hpp"

#include "network_node/reading/window.hpp"

namespace nadcast {
namespace {

// Each unit's own disk pushes it in its round.
class PushedUnits : public Source {
 public:
  explicit PushedUnits(Window& window) : window_(window) {}

 private:
  std::optional<Round> round_of(const Schedule& stream, Unit unit) const override {
    return unit < stream.first_unit ? std::nullopt : std::optional(stream.round_of(unit));
  }

  // The window notices that a unit does not come only if the unit is wanted.
  void on_round(Unit oldest) override {
    const Schedule& stream = *window_.stream();
    const Round round = window_.context().clock.round();
    const int64_t due = stream.unit_in(round);
    if (due >= std::max(stream.first_unit, oldest) && due < window_.level().map.units() &&
        stream.pace.reads_in(round))
      window_.want_whole(static_cast<Unit>(due));
  }

  Window& window_;
};

// The dispatcher orders each stripe from disks of its choice, when the stripe's time comes.
class OrderedStripes : public Source {
 public:
  explicit OrderedStripes(Window& window) : window_(window) {}

 private:
  void before_following(const std::optional<Schedule>& stream) override {
    if (!stream || !window_.stream() || stream->stream != window_.stream()->stream) next_ = 0;
    timer_.after(0us, [this] { order_those_due(); });
  }

  void order_those_due() {
    const std::optional<Schedule>& stream = window_.stream();
    if (!stream) return;
    const Dispatcher& dispatcher = window_.context().dispatcher;
    const Level& level = window_.level();
    const Time now = window_.context().ports.now();
    next_ = std::max({next_, window_.stripe_of(stream->first_unit), level.map.start().stripe});
    for (; next_ < level.map.stripes(); ++next_) {
      const Time deadline = dispatcher.deadline_of(*stream, level, next_);
      const Time release = dispatcher.release_of(level, deadline);
      if (release > now || next_ >= window_.retained_end()) {
        timer_.at(release > now ? release : now + kCheckPeriod, [this] { order_those_due(); });
        break;
      }
      if (deadline > now) window_.order(next_, deadline);
    }
    window_.fetch();
  }

  Window& window_;
  uint32_t next_ = 0;
  Timer timer_{window_.context().ports.clock()};
};

}  // namespace

std::unique_ptr<Source> Source::make(Window& window) {
  if (window.context().settings.chooses_sources()) return std::make_unique<OrderedStripes>(window);
  return std::make_unique<PushedUnits>(window);
}

}  // namespace nadcast
