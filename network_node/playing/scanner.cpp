#include "network_node/playing/scanner.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostKeysAhead = 64;
constexpr size_t kMostReadings = 16;
constexpr size_t kMostWaiters = 16;
// Players give up on a first segment that takes 10 s.
constexpr Duration kLongestStartingLead = 6s;

}  // namespace

Scanner::Scanner(ReadContext& context, PlayableRef playable, int speed, Duration start,
                 uint64_t viewer)
    : context_(context),
      playable_(std::move(playable)),
      speed_(speed),
      start_(start),
      viewer_(viewer),
      last_heard_(context.ports.now()) {}

void Scanner::extend(const PlayableRef& playable) {
  if (playable->title().record->getRevision() <= playable_->title().record->getRevision()) return;
  playable_ = playable;
  for (const auto& [number, window] : windows_) {
    const auto level = playable_->scan_levels.find(number);
    if (number == kPresentationLevel) window->extend(playable_->level);
    if (level != playable_->scan_levels.end()) window->extend(level->second);
  }
}

void Scanner::admit(ScanGait gait, OnAdmitted on_admitted) {
  last_heard_ = context_.ports.now();
  if (allowance_ && waiters_.empty()) return on_admitted({});
  if (waiters_.size() == kMostWaiters) return on_admitted(fail(node_is_full()));
  waiters_.push_back(std::move(on_admitted));
  if (!allowance_) ask_for_allowance(gait, /*returning=*/false);
}

void Scanner::read(const ScanSegment& segment, OnFragment on_fragment) {
  last_heard_ = context_.ports.now();
  const Scan scan = this->scan();
  if (!scan.has_key(segment.first_key)) return on_fragment(fail(no_longer_held()));
  if (readings_.size() == kMostReadings) return on_fragment(fail(node_is_full()));
  // It was admitted once, if not by this node or in this incarnation of it. The file manager checks
  // that.
  if (!allowance_ && speed_ != 1) ask_for_allowance(segment.gait, /*returning=*/true);
  if (allowance_ && allowance_->ticket()) allowance_->ticket()->on_used();
  std::vector<ScanPiece> pieces;
  for (const uint32_t key : scan.keys_from(segment.first_key, segment.gait, segment.keys)) {
    const std::vector<ScanPiece> own = pieces_of(*playable_, scan, key, segment.gait);
    if (own.empty()) return on_fragment(fail(damaged_manifest()));
    pieces.insert(pieces.end(), own.begin(), own.end());
  }
  const std::vector<ScanPiece> ahead = read_ahead(segment);
  const ByteBuffer head = scan.fragment_head(segment);
  Reading& reading =
      readings_[++last_reading_] = {{head.begin(), head.end()}, {}, std::move(on_fragment)};
  for (const auto& [level, range] : pieces) {
    reading.pieces.push_back(std::make_unique<RangeRead>(window_of(level), range));
    context_.scanned_bytes += range.size();
  }
  // A player starts with its first segment, and its allowance is too small to gain a lead later.
  reading.pieces_to_send = pieces.size();
  if (last_reading_ == 1 && time_to_read_around() > 0us) {
    for (const auto& [level, range] : ahead)
      reading.pieces.push_back(std::make_unique<RangeRead>(window_of(level), range));
  }
  pull(last_reading_);
}

bool Scanner::is_silent_for(Duration duration) const {
  return waiters_.empty() && readings_.empty() && context_.ports.now() - last_heard_ >= duration;
}

void Scanner::suspend(const Error& error) {
  if (allowance_) allowance_->give_up();
  allowance_.reset();
  windows_.clear();
  for (const OnAdmitted& waiter : std::exchange(waiters_, {})) waiter(fail(error));
  for (const auto& [id, reading] : std::exchange(readings_, {})) reading.on_fragment(fail(error));
}

void Scanner::ask_for_allowance(ScanGait gait, bool returning) {
  allowance_.emplace(
      context_, playable_->title().id,
      demand_of(*playable_, scan(), gait, context_.settings.round()), returning,
      [this](const Result<StreamId>& stream) { on_answer(stream); }, viewer_);
}

void Scanner::on_answer(const Result<StreamId>& stream) {
  if (!stream) return suspend(stream.error());
  last_heard_ = context_.ports.now();
  booking_ = *stream;
  for (const auto& [number, window] : windows_) window->read_under(booking_);
  if (!waiters_.empty() && last_reading_ == 0) allowance_->ticket()->expect_use();
  for (const OnAdmitted& waiter : std::exchange(waiters_, {})) waiter({});
}

const std::shared_ptr<Window>& Scanner::window_of(const std::shared_ptr<const Level>& level) {
  std::shared_ptr<Window>& window = windows_[level->number];
  if (!window) window = Window::for_scan(context_, level);
  window->read_under(booking_);
  return window;
}

// 0 where no promise is made about lost disks.
Duration Scanner::time_to_read_around() const {
  const Layout& layout = playable_->title().layout;
  if (speed_ == 1 || !context_.settings.headroom || layout.parity_shards() == 0) return 0us;
  return context_.settings.round() * (spare_rounds(context_.settings, layout) + 1) +
         2 * context_.round_trip();
}

std::vector<ScanPiece> Scanner::read_ahead(const ScanSegment& segment) {
  const Scan scan = this->scan();
  const Duration lap = context_.settings.round() * (playable_->title().layout.size() + 1);
  const Duration ahead = speed_ == 1 ? 0us : lap + time_to_read_around();
  std::vector<ScanPiece> next;
  std::map<uint8_t, std::vector<Unit>> wanted;
  Duration beyond{};
  for (size_t count = 0; const uint32_t key : scan.keys_from(segment.first_key, segment.gait,
                                                             segment.keys + kMostKeysAhead)) {
    if (++count > segment.keys &&
        std::exchange(beyond, beyond + scan.length_of(key, segment.gait)) >= ahead)
      break;
    for (const auto& [level, range] : pieces_of(*playable_, scan, key, segment.gait)) {
      window_of(level);
      if (count > segment.keys && beyond <= kLongestStartingLead) next.push_back({level, range});
      for (Unit unit = level->map.unit_at(range.begin); unit <= level->map.unit_at(range.end - 1);
           ++unit)
        wanted[level->number].push_back(unit);
    }
  }
  for (const auto& [level, units] : wanted) {
    Window& window = *windows_.at(level);
    window.retain(std::ranges::min(units), std::ranges::max(units));
    for (const Unit unit : units) window.want_whole(unit);
    window.fetch();
  }
  return next;
}

void Scanner::pull(uint64_t id) {
  readings_.at(id).pieces.front()->next([this, id](const Result<std::vector<Bytes>>& parts) {
    Reading& reading = readings_.at(id);
    const bool is_complete = reading.pieces_done >= reading.pieces_to_send;
    if (parts && !is_complete) {
      for (const Bytes& part : *parts) reading.bytes += part.text();
    }
    if (reading.pieces.front()->finished()) {
      reading.pieces.pop_front();
      ++reading.pieces_done;
    }
    if (parts && !reading.pieces.empty()) return pull(id);
    last_heard_ = context_.ports.now();
    const auto ended = readings_.extract(id);
    const Reading& done = ended.mapped();
    done.on_fragment(parts || is_complete ? Result<Bytes>(Bytes::copy_of(done.bytes))
                                          : fail(parts.error()));
  });
}

}  // namespace nadcast
