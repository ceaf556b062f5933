#include "actors/membership.hpp"

namespace nadcast {

Membership::Membership(Ports& ports, const CommonSettings& settings, std::string file_manager,
                       std::function<void(wire::Heartbeat::Builder)> report)
    : ports_(ports),
      file_manager_(std::move(file_manager)),
      report_(std::move(report)),
      clock_(ports.clock(), settings.round()),
      period_(settings.heartbeat()),
      timer_(ports.clock()) {
  timer_.after(0us, [this] { beat(); });
}

void Membership::on_pulse(wire::Pulse::Reader pulse) {
  // Sums of such times cannot overflow.
  const auto is_a_time = [](int64_t us) { return us >= 0 && us < int64_t{1} << 60; };
  if (!is_a_time(pulse.getEchoUs()) || !is_a_time(pulse.getClusterUs())) return;
  // It may answer an earlier incarnation, whose clock need not have been this one.
  const Time asked(Duration(pulse.getEchoUs()));
  if (!clock_.aligned() && (asked < started_ || asked > ports_.now())) return;
  clock_.align(asked, cluster_time(pulse.getClusterUs()));
  last_pulse_ = ports_.now();
  round_trip_ = std::max(last_pulse_ - asked, 0us);
}

Duration Membership::round_trip() const {
  return ports_.now() - last_pulse_ < 3 * period_ ? round_trip_ : 0us;
}

void Membership::beat() {
  Message message;
  auto heartbeat = message->initHeartbeat();
  heartbeat.setProcessId(ports_.process_id());
  heartbeat.setStartedUs(microseconds(started_));
  heartbeat.setLevel(wire::FEATURE_LEVEL);
  heartbeat.setSentUs(microseconds(ports_.now()));
  if (clock_.aligned()) heartbeat.setClusterUs(microseconds(clock_.now()));
  report_(heartbeat);
  ports_.send(file_manager_, message);

  // Everyone beats together, so that the file manager is woken once for all of them.
  const bool in_step = interval_ == period_ && clock_.aligned();
  timer_.after(in_step ? period_ - clock_.now().time_since_epoch() % period_ : interval_,
               [this] { beat(); });
  interval_ = std::min(period_, interval_ * 5 / 4);
}

}  // namespace nadcast
