#include "network_node/reading/window.hpp"

namespace nadcast {
namespace {

constexpr size_t kRecentStreams = 2;
constexpr Duration kBackgroundUrgency = 5s;

constexpr uint64_t kReadAheadBytes = 2 * kMiB;

constexpr Duration kWaitWorthTracing = 50ms;
// While a wait goes on, as the node or the trace may end first.
constexpr Duration kTraceWaitEvery = 1s;

constexpr Duration kDownloadUrgency = 1s;

// A long download keeps every disk of its ring at work. Together they queue no more than that takes
// on all disks, or on a full cluster they would wait for longer than anyone's patience.
constexpr uint64_t kBulkUnitsPerDisk = 3;
constexpr uint64_t kBulkBytesInAll = 128 * kMiB;

}  // namespace

Window::Window(ReadContext& context, std::shared_ptr<const Level> level, Duration urgency)
    : reader_{context, std::move(level), context.ports.random_id(), std::nullopt, urgency},
      timer_(context.ports.clock()) {
  reader_.source = Source::make(*this);
  context.windows[reader_.id].push_back(this);
}

Window::~Window() {
  if (reader_.is_bulk) --context().bulk_reads;
  count_stream(-1);
  stop_hearing(reader_.id);
  for (const StreamId stream : recent_streams_) stop_hearing(raw(stream));
}

std::shared_ptr<Window> Window::in_background(ReadContext& context,
                                              std::shared_ptr<const Level> level) {
  auto window = std::make_shared<Window>(context, std::move(level), kBackgroundUrgency);
  window->reader_.in_background = true;
  return window;
}

std::shared_ptr<Window> Window::for_download(ReadContext& context,
                                             std::shared_ptr<const Level> level, uint64_t bytes) {
  const bool is_bulk = bytes > kBulkBytes;
  auto window = std::make_shared<Window>(context, std::move(level), kDownloadUrgency);
  window->reader_.is_bulk = is_bulk;
  if (is_bulk) ++context.bulk_reads;
  return window;
}

std::shared_ptr<Window> Window::for_scan(ReadContext& context, std::shared_ptr<const Level> level) {
  auto window = std::make_shared<Window>(context, std::move(level), kDownloadUrgency);
  window->reader_.is_scan = true;
  return window;
}

uint64_t Window::read_ahead_bytes() const {
  const Title& title = *level().title;
  const uint64_t per_disk = kBulkUnitsPerDisk * title.record->getPeakUnitBytes();
  // A short file comes in one go.
  if (!reader_.is_bulk) return title.is_file() ? kBulkBytes / 2 : kReadAheadBytes;
  const uint64_t share =
      std::min(per_disk * context().settings.map.own().disk_count(), kBulkBytesInAll) /
      context().bulk_reads;
  return std::max(std::min(per_disk * title.layout.size(), share), kReadAheadBytes);
}

void Window::extend(std::shared_ptr<const Level> level) {
  const std::shared_ptr<const Level> before = std::exchange(reader_.level, std::move(level));
  if (reader_.level->title->record->hasRecording() && reader_.level->title->id == before->title->id)
    return;
  for (auto& [number, stripe] : stripes_) stripe.read.relocate();
  timer_.no_later_than(context().ports.now(), [this] { check_on_disks(); });
}

void Window::follow(const std::optional<Schedule>& stream) {
  reader_.source->before_following(stream);
  count_stream(-1);
  reader_.stream = stream;
  count_stream(+1);
  if (!stream) {
    for (auto& [number, stripe] : stripes_) stripe.read.on_stream_ended();
    return;
  }
  if (std::ranges::count(recent_streams_, stream->stream) > 0) return;
  context().windows[raw(stream->stream)].push_back(this);
  recent_streams_.push_back(stream->stream);
  if (recent_streams_.size() > kRecentStreams) {
    stop_hearing(raw(recent_streams_.front()));
    recent_streams_.erase(recent_streams_.begin());
  }
}

void Window::retain(Unit begin, Unit end) {
  retained_begin_ = stripe_of(begin);
  retained_end_ = stripe_of(end) + 1;
  std::erase_if(stripes_, [&](const auto& entry) {
    return entry.second.pins == 0 && !is_retained(entry.first);
  });
}

void Window::pin(Unit unit) {
  Stripe& stripe = open(stripe_of(unit));
  ++stripe.pins;
  if (stripe.read.error()) stripe.read.try_afresh();
  if (reader_.viewer == 0 || stripe.awaited_since || stripe.read.holds(unit)) return;
  stripe.awaited_since = stripe.last_traced = context().ports.now();
}

void Window::unpin(Unit unit) {
  const uint32_t number = stripe_of(unit);
  Stripe& stripe = stripes_.at(number);
  assert(stripe.pins > 0);
  if (--stripe.pins > 0) return;
  trace_wait(stripe, /*is_over=*/true);
  if (!is_retained(number)) stripes_.erase(number);
}

void Window::want(const UnitSlice& slice) {
  // Only a reader that keeps nothing is well served by a part of a unit.
  const bool keeps_units = retained_end_ > 0 || context().units.caches();
  keeps_units ? want_whole(slice.unit) : open(stripe_of(slice.unit)).read.want(slice);
}

void Window::want_whole(Unit unit) {
  if (!level().map.has(stripe_of(unit))) return;  // A rolling recording has moved on.

  open(stripe_of(unit)).read.want({unit, 0, level().map.shard_bytes(stripe_of(unit))});
}

void Window::fetch() {
  const Time soon = context().ports.now() + kCheckPeriod;
  Time check = Time::max();
  for (auto& [number, stripe] : stripes_) {
    if (stripe.read.settled()) continue;
    stripe.read.advance();
    // Even if it has now settled, from the cache: it may have a listener yet to be told.
    check = std::min(check, std::max(stripe.read.quiet_until(), soon));
  }
  if (check != Time::max()) timer_.no_later_than(check, [this] { check_on_disks(); });
}

Result<Bytes> Window::bytes_of(const UnitSlice& slice) const {
  const StripeRead& read = stripes_.at(stripe_of(slice.unit)).read;
  Bytes bytes = read.bytes_of(slice);
  if (bytes.empty() && read.error()) return fail(*read.error());
  // Not NOT_FOUND, as the title may have another copy. The next request finds that out.
  if (bytes.empty() && is_copy_removed_)
    return fail(Cause::UNAVAILABLE, "the title has been removed or restriped");
  return withholds_ ? Bytes() : bytes;
}

void Window::on_copy_removed() {
  is_copy_removed_ = true;
  timer_.no_later_than(context().ports.now(), [this] { check_on_disks(); });
}

void Window::withhold(bool withholds) {
  if (std::exchange(withholds_, withholds) && !withholds)
    timer_.no_later_than(context().ports.now(), [this] { check_on_disks(); });
}

bool Window::holds(Unit unit) const {
  const auto found = stripes_.find(stripe_of(unit));
  return found != stripes_.end() && found->second.read.holds(unit);
}

void Window::deliver(ReadContext& context, wire::Shard::Reader header, const Bytes& bytes) {
  context.asked_for_streams.erase({header.getReader(), ShardKey::from(header.getKey())});
  context.dispatcher.on_shard(header);
  const auto found = context.windows.find(header.getReader());
  if (found == context.windows.end()) return;
  // Held, because a transfer that ends may take its window along.
  std::vector<std::shared_ptr<Window>> windows;
  windows.reserve(found->second.size());
  for (Window* window : found->second) windows.push_back(window->shared_from_this());
  for (const auto& window : windows) window->on_shard(header, bytes);
}

void Window::on_shard(wire::Shard::Reader header, const Bytes& bytes) {
  const ShardKey key = ShardKey::from(header.getKey());
  if (key.title != level().title->id || key.level != level().number) return;
  if (reader_.is_scan) context().scan_read_bytes += bytes.size();
  if (!(is_retained(key.stripe) && level().map.has(key.stripe)) && !stripes_.contains(key.stripe))
    return;
  Stripe& stripe = open(key.stripe);
  stripe.read.on_shard(header, bytes);
  stripe.read.advance();
  if (stripe.awaited_since) trace_wait(stripe, stripe.read.settled());
  keep_to_depth();
  tell_listeners();
}

void Window::book(MemoryLedger& memory, const MemoryLedger::Need& need, uint32_t stripes) {
  booking_.emplace(memory, need);
  depth_ = stripes;
  keep_to_depth();
}

void Window::keep_to_depth() {
  for (auto oldest = stripes_.begin(); stripes_.size() > depth_ && oldest != stripes_.end();)
    oldest = oldest->second.pins == 0 ? stripes_.erase(oldest) : std::next(oldest);
}

void Window::add(Listener& listener) {
  if (std::ranges::find(listeners_, &listener) == listeners_.end()) listeners_.push_back(&listener);
}

// The windows of a batch share their stream, which counts once.
void Window::count_stream(int sign) {
  if (!reader_.stream || !context().link.is_needed()) return;
  const Title& title = *level().title;
  ReadContext::StreamLoad& load = context().stream_loads[reader_.stream->stream];
  assert(context().stream_bytes >= load.bytes);
  context().stream_bytes -= load.bytes;
  load.windows += sign;
  if (load.windows == 0) return void(context().stream_loads.erase(reader_.stream->stream));
  load.bytes = uint64_t{title.record->getPeakUnitBytes()} * title.laps() / kLapsPerCycle;
  context().stream_bytes += load.bytes;
}

void Window::stop_hearing(uint64_t reader) {
  const auto entry = context().windows.find(reader);
  std::erase(entry->second, this);
  if (entry->second.empty()) context().windows.erase(entry);
}

Window::Stripe& Window::open(uint32_t stripe) {
  const auto found = stripes_.find(stripe);
  if (found != stripes_.end()) return found->second;
  return stripes_.emplace(stripe, Stripe{StripeRead(reader_, stripe)}).first->second;
}

void Window::trace_wait(Stripe& stripe, bool is_over) {
  if (!stripe.awaited_since) return;
  const Time now = context().ports.now();
  const Duration waited = now - *stripe.awaited_since;
  if (is_over) stripe.awaited_since.reset();
  if (is_over ? waited < kWaitWorthTracing : now - stripe.last_traced < kTraceWaitEvery) return;
  stripe.last_traced = now;
  context().ports.trace(TraceKind::kCause, [&] {
    TraceEvent event = stripe.read.describe_wait(waited);
    event.links.viewers = {reader_.viewer};
    return event;
  });
}

void Window::check_on_disks() {
  for (auto& [number, stripe] : stripes_) {
    if (stripe.awaited_since) trace_wait(stripe, stripe.read.settled());
    if (stripe.read.settled()) continue;
    stripe.read.probe(in_use());
    if (stripe.pins > 0) stripe.read.hurry_gap();
  }
  fetch();
  tell_listeners();
}

void Window::tell_listeners() {
  const auto alive = shared_from_this();  // The last listener may be what keeps us.
  for (Listener* listener : std::vector(listeners_)) {
    if (std::ranges::find(listeners_, listener) != listeners_.end()) listener->on_window_changed();
  }
}

}  // namespace nadcast
