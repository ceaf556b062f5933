#include "network_node/storing/tree_writer.hpp"

#include <cmath>

#include "media/scan.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

// Nearer ones would only lengthen the manifest, as even the slowest scan passes over them.
constexpr Duration kLeastKeyDistance = 250ms;
constexpr double kSlowestScan = 2;
constexpr size_t kMostFollowers = 64;
constexpr size_t kMostExpected = 1 << 20;
constexpr Duration kLatestTime = 100'000h;

}  // namespace

TreeWriter::TreeWriter(ShardWriter& writer, const std::vector<uint8_t>& levels) : writer_(writer) {
  for (const uint8_t number : levels) add_level(number);
}

TreeWriter::Level& TreeWriter::add_level(uint8_t number) {
  const auto write = [this, number, index = levels_.size()](std::span<const uint8_t> stripe) {
    writer_.write(number, count_of(levels_[index].cutter.ends()) - 1, stripe);
  };
  return levels_.emplace_back(
      number, StripeCutter(kLatestTime, kMaxShardBytes * writer_.layout().data_shards(), write));
}

void TreeWriter::resume(const Playable& recording) {
  levels_.clear();
  for (const auto& [number, stored] : recording.scan_levels) {
    Level& level = add_level(number);
    level.cutter.continue_after(stored->map.all_ends());
    level.size = stored->map.size();
    level.described = stored->map.stripes();
    level.given_up = stored->map.start().stripe;
  }
  received_ = recording.level->map.size();
  key_count_ = recording.manifest->getFirstKeyFrame() + recording.manifest->getKeyFrames().size();
}

bool TreeWriter::expect(capnp::List<wire::IngestEvent::Frame>::Reader frames) {
  if (expected_.size() + frames.size() > kMostExpected) return false;
  for (const auto told : frames) {
    Frame frame{told.getOffset(), told.getSize(),
                std::clamp<Duration>(Duration(told.getTimeUs()), 0us, kLatestTime)};
    if (frame.size == 0 || (told.getIsDisposable() && !told.getIsKey())) continue;
    if (frame.offset < std::max(expected_until_, received_) || frame.offset > INT64_MAX)
      return false;
    expected_until_ = frame.offset + frame.size;
    latest_time_ = std::max(latest_time_, frame.time);
    if (told.getIsKey() && (!last_key_time_ || frame.time >= *last_key_time_ + kLeastKeyDistance)) {
      close_key(frame.time);
      frame.levels = levels_of_key(key_count_++);
      keys_.push_back({frame});
      for (size_t level = 0; level < frame.levels; ++level)
        scan_offsets_.push_back(levels_[level].size);
      last_key_time_ = frame.time;
      is_key_open_ = true;
    } else {
      frame.levels = !levels_.empty() && levels_.front().number == kReferencedLevel ? 1 : 0;
      // One that is shown before its key frame needs the frames before that, and so may the rest.
      if (is_key_open_ &&
          (frame.time <= last_key_time_ || keys_.back().followers == kMostFollowers))
        is_key_open_ = false;
      if (is_key_open_) {
        followers_.push_back(frame);
        ++keys_.back().followers;
      }
    }
    for (size_t level = 0; level < frame.levels; ++level) levels_[level].size += frame.size;
    if (frame.levels > 0) expected_.push_back(frame);
  }
  return true;
}

void TreeWriter::append(std::span<const uint8_t> bytes, uint64_t stripe_bytes) {
  const uint64_t begin = std::exchange(received_, received_ + bytes.size());
  for (; !expected_.empty() && expected_.front().offset < received_; expected_.pop_front()) {
    const Frame& frame = expected_.front();
    const uint64_t from = std::max(frame.offset, begin);
    const uint64_t end = frame.offset + frame.size;
    for (size_t level = 0; level < frame.levels; ++level) {
      StripeCutter& cutter = levels_[level].cutter;
      cutter.append(bytes.subspan(from - begin, std::min(end, received_) - from), 0us);
      if (end <= received_ && cutter.open_bytes() >= stripe_bytes) cutter.finish();
    }
    if (end > received_) return;
  }
}

void TreeWriter::finish() {
  for (Level& level : levels_) level.cutter.finish();
}

void TreeWriter::describe(wire::Manifest::Builder manifest) {
  close_key(latest_time_);
  auto scan_levels = manifest.initScanLevels(levels());
  for (unsigned i = 0; i < levels(); ++i) {
    const std::vector<uint64_t>& ends = levels_[i].cutter.ends();
    const auto news = std::span(ends).subspan(std::exchange(levels_[i].described, ends.size()));
    scan_levels[i].setLevel(levels_[i].number);
    scan_levels[i].setStripeEnds(kj::arrayPtr(news.data(), news.size()));
  }
  manifest.setFirstKeyFrame(key_count_ - count_of(keys_));
  auto list = manifest.initKeyFrames(count_of(keys_));
  const uint64_t* scan_offsets = scan_offsets_.data();
  auto follower = followers_.begin();
  for (unsigned i = 0; i < list.size(); ++i) {
    const auto& [frame, followers] = keys_[i];
    list[i].setTimeUs(frame.time.count());
    list[i].setOffset(frame.offset);
    list[i].setSize(frame.size);
    list[i].setScanOffsets(kj::arrayPtr(scan_offsets, frame.levels));
    scan_offsets += frame.levels;
    for (auto listed : list[i].initFollowers(followers)) {
      listed.setDistance(static_cast<uint32_t>(follower->offset - frame.offset));
      listed.setSize(follower->size);
      listed.setDelayUs(static_cast<uint32_t>((follower->time - frame.time).count()));
      ++follower;
    }
  }
  keys_.clear();
  scan_offsets_.clear();
  followers_.clear();
}

void TreeWriter::write_spans(capnp::List<wire::LevelSpan>::Builder spans, unsigned first) const {
  for (const Level& level : levels_)
    write_span(spans[first++], level.number, level.cutter.ends(), level.given_up);
}

std::vector<uint64_t> TreeWriter::sizes() const {
  std::vector<uint64_t> sizes(levels_.size());
  std::ranges::transform(levels_, sizes.begin(), &Level::size);
  return sizes;
}

void TreeWriter::give_up_before(const std::vector<uint64_t>& offsets) {
  for (size_t i = 0; i < levels_.size(); ++i) {
    const std::vector<uint64_t>& ends = levels_[i].cutter.ends();
    levels_[i].given_up = std::ranges::upper_bound(ends, offsets[i]) - ends.begin();
  }
}

size_t TreeWriter::levels_of_key(uint32_t number) const {
  return std::ranges::count_if(
      levels_, [&](const Level& level) { return number % stride_of(level.number) == 0; });
}

// It keeps as many followers as the slowest scan would show.
void TreeWriter::close_key(Duration end) {
  is_key_open_ = false;
  if (keys_.empty()) return;
  Key& key = keys_.back();
  const double shown =
      std::ceil(seconds(end - key.frame.time) / kSlowestScan * kScanFramesPerSecond);
  const auto kept = static_cast<uint32_t>(std::clamp<double>(shown - 1, 0, key.followers));
  followers_.resize(followers_.size() - (key.followers - kept));
  key.followers = kept;
}

}  // namespace nadcast
