// The intake of a recording. Its stripes end where runs do, so that all that they hold can be
// played, and each time there is a new edition of its record.
#include <cmath>
#include <numeric>

#include "media/pages.hpp"
#include "media/playlist.hpp"
#include "media/scan.hpp"
#include "network_node/storing/event_intake.hpp"

namespace nadcast {
namespace {

// The last page goes to every disk with each edition, and the others have to be read one by one.
constexpr size_t kEditionsPerPage = 32;
// RFC 8216, section 6.2.2, for a live playlist from which segments are removed.
constexpr Duration kShortestWindow = 3 * kTargetDurationOfRecording * 1s;
constexpr size_t kMostUncutRuns = 4096;
constexpr size_t kMostUncutBytes = 256 * kMiB;
constexpr uint32_t kMostStripesAtOnce = 4096;

// The last frames of the levels for scans were never in a stripe, and others will take their
// places. A scan reads such a one from level 1.
Record<wire::Manifest> without_lost_frames(const Playable& recording) {
  capnp::MallocMessageBuilder builder;
  builder.setRoot(*recording.manifest);
  auto manifest = builder.getRoot<wire::Manifest>();
  for (auto key : manifest.getKeyFrames()) {
    auto offsets = key.getScanOffsets();
    unsigned i = 0;
    for (const auto& [number, level] : recording.scan_levels) {
      uint64_t size = key.getSize();
      for (const auto follower : key.asReader().getFollowers())
        size += number == kReferencedLevel ? follower.getSize() : 0;
      if (i < offsets.size() && offsets[i] + size > level->map.size()) offsets.set(i, INT64_MAX);
      ++i;
    }
  }
  return Record<wire::Manifest>(manifest.asReader());
}

class RecordingIntake : public EventIntake {
 public:
  RecordingIntake(ShardWriter& writer, const NetworkSettings& settings,
                  const std::vector<uint8_t>& scan_levels, Duration keep,
                  std::function<void(Edition)> on_edition)
      : EventIntake(writer, kNoStripeTime, kMaxShardBytes, scan_levels),
        settings_(settings),
        keep_(keep),
        on_edition_(std::move(on_edition)),
        uncut_scan_offsets_(tree_.sizes()) {}

  Result<> resume(const Playable& recording) {
    const StripeMap& map = recording.level->map;
    cutter_.continue_after(map.all_ends());
    peak_unit_bytes_ = recording.title().record->getPeakUnitBytes();
    tree_.resume(recording);
    time_ = Duration(recording.presentation().getDurationUs());
    uncut_scan_offsets_.clear();
    for (const auto& [number, level] : recording.scan_levels)
      uncut_scan_offsets_.push_back(level->map.start().offset);
    note_starts(recording.presentation(), map.start().stripe);
    uncut_scan_offsets_ = tree_.sizes();
    offer_from(Duration(recording.title().record->getRecording().getStartUs()));
    pages_.push_back(without_lost_frames(recording));
    return close_page();
  }

 private:
  // A key frame at which the recording could begin, once what is before it has been given up.
  struct Start {
    Duration time{};
    uint64_t offset = 0;
    size_t stripe = 0;
    std::vector<uint64_t> scan_offsets;
  };

  Result<> take_chunk(std::span<const uint8_t> bytes, Duration /*until*/) override {
    if (uncut_.size() > kMostUncutBytes)
      return fail(Cause::NOT_MEDIA, "the source's timestamps stand still");
    uncut_.insert(uncut_.end(), bytes.begin(), bytes.end());
    return {};
  }

  Result<> take_description(wire::IngestEvent::Reader event) override {
    const bool is_last = event.isFinished();
    const wire::Presentation::Reader run = is_last ? event.getFinished() : event.getAdded();
    if (event.isOutline() || run.getDurationUs() > static_cast<uint64_t>(kNoStripeTime.count()) ||
        !lies_within(run, bytes_cut(), bytes_cut() + uncut_.size()))
      return fail(ingest_crashed());
    if (run.getTracks().size() == 0 || uncut_runs_.size() == kMostUncutRuns)
      return fail(ingest_crashed());
    capnp::MallocMessageBuilder page;
    page.initRoot<wire::Manifest>().setPresentation(run);
    uncut_runs_.emplace_back(page.getRoot<wire::Manifest>());
    const Duration before = std::exchange(time_, std::max(time_, Duration(run.getDurationUs())));
    const size_t stripes_before = cutter_.ends().size();
    if (!cut_stripes(time_ - before, is_last)) return {};
    if (is_last) tree_.finish();
    add_page(stripes_before);
    if (starts_.empty() ||
        (pages_.size() == 1 && revision_ == 0 && !check_manifest(*pages_.back(), data_shards())))
      return fail(ingest_crashed());
    if (keep_ > 0us) roll(is_last);
    return publish(is_last);
  }

  uint64_t bytes_cut() const { return cutter_.ends().empty() ? 0 : cutter_.ends().back(); }
  uint64_t first_held_offset() const {
    return starts_.front().stripe == 0 ? 0 : cutter_.ends()[starts_.front().stripe - 1];
  }

  // As many as keep the units in step with the rounds, at the end of whichever run is nearest to
  // their time. That may be none: then it gives false, and the run waits.
  bool cut_stripes(Duration last_run, bool is_last) {
    const Duration stripe_time = settings_.round() * data_shards();
    const int64_t due =
        (time_ + std::min(last_run, stripe_time) / 2) / stripe_time - std::ssize(cutter_.ends());
    if (!is_last && (due <= 0 || uncut_.empty())) return false;
    std::span<const uint8_t> rest = uncut_;
    for (auto left = std::clamp<size_t>(std::max<int64_t>(due, 0), 1, kMostStripesAtOnce); left > 0;
         --left) {
      cutter_.append(rest.first(rest.size() / left), 0us);
      cutter_.finish();
      rest = rest.subspan(rest.size() / left);
    }
    uncut_.clear();
    return true;
  }

  void add_page(size_t first_stripe) {
    capnp::MallocMessageBuilder builder;
    builder.setRoot(*join_pages(std::exchange(uncut_runs_, {})));
    auto page = builder.getRoot<wire::Manifest>();
    const auto stripe_ends = std::span(cutter_.ends()).subspan(first_stripe);
    page.setStripeEnds(kj::arrayPtr(stripe_ends.data(), stripe_ends.size()));
    tree_.describe(page);
    note_starts(page.getPresentation(), first_stripe);
    uncut_scan_offsets_ = tree_.sizes();
    pages_.emplace_back(page);
    if (!std::exchange(is_page_open_, true)) return;
    pages_[pages_.size() - 2] = join_pages(std::span(pages_).last(2));
    pages_.pop_back();
  }

  void note_starts(wire::Presentation::Reader added, size_t stripe) {
    const wire::Track::Reader lead = added.getTracks()[0];
    const Timeline timeline(lead);
    for (const Timeline::Segment& segment : timeline.segments()) {
      const Duration time(
          std::llround(std::clamp(segment.entry_us, 0.0, static_cast<double>(time_.count()))));
      if (!starts_.empty() && (keep_ == 0us || time <= starts_.back().time)) continue;
      const uint64_t offset = lead.getSegments()[segment.first_part].getOffset();
      while (stripe + 1 < cutter_.ends().size() && cutter_.ends()[stripe] <= offset) ++stripe;
      starts_.push_back({time, offset, stripe, uncut_scan_offsets_});
    }
    if (!offered_ && !starts_.empty()) offered_ = starts_.front();
  }

  void offer_from(Duration time) {
    const auto after = std::ranges::upper_bound(starts_, time, {}, &Start::time);
    if (after != starts_.begin() && std::prev(after)->time > offered_->time)
      offered_ = *std::prev(after);
  }

  // A segment that has left a live playlist stays for as long as that was (RFC 8216, 6.2.2). What
  // is held at the end stays for good, so that is only enough for viewers to finish.
  void roll(bool is_last) {
    const Duration window = std::max(keep_, kShortestWindow);
    offer_from(time_ - (is_last ? keep_ : window));
    const Duration held_from = (is_last ? time_ : offered_->time) - window - 2 * kLongestSegment;
    while (starts_.size() > 1 && starts_[1].time <= held_from) starts_.pop_front();
    tree_.give_up_before(starts_.front().scan_offsets);
    while (pages_.size() > 1 &&
           pages_.front()->getStripeEnds()[pages_.front()->getStripeEnds().size() - 1] <=
               first_held_offset())
      pages_.erase(pages_.begin());
  }

  Result<> publish(bool is_last) {
    capnp::MallocMessageBuilder builder;
    auto title = builder.initRoot<wire::Title>();
    describe(title);
    title.getRecording().setIsLive(!is_last);
    if (title.getUnits() > kMaxUnits - kMostStripesAtOnce)
      return fail(Cause::TOO_LARGE, "it is as long as a title can be");
    if (title.getSizeBytes() > settings_.max_upload_mb * kMiB) return fail(upload_too_large());
    if (is_last) {
      const auto offered = part_from(join_pages(pages_, title.getLevels()), offered_->offset);
      title.setSizeBytes(title.getSizeBytes() + indexed_header(*offered, offered_->offset).size());
      record_.emplace(title);
    }
    const std::vector<uint64_t> sizes = tree_.sizes();
    on_edition_(
        {Record<wire::Title>(title), time_, bytes_cut(), std::reduce(sizes.begin(), sizes.end())});
    return is_last || revision_ / 2 % kEditionsPerPage != 0 ? Result<>() : close_page();
  }

  Result<> close_page() {
    const Bytes page = pages_.back().bytes();
    if (page.size() > kMaxShardBytes * data_shards())
      return fail(Cause::TOO_LARGE, "the recording has too many segments to index");
    writer_.write(kManifestLevel, count_of(page_ends_), page.span());
    page_ends_.push_back((page_ends_.empty() ? 0 : page_ends_.back()) + page.size());
    is_page_open_ = false;
    return {};
  }

  void describe(wire::Title::Builder title) {
    finish_stripes(title);
    title.setRevision(revision_ += 2);
    title.setDurationUs((time_ - offered_->time).count());
    title.setSizeBytes(bytes_cut() - offered_->offset);
    write_tracks(title, pages_.back()->getPresentation());
    const unsigned written_pages = count_of(pages_) - 1;
    auto spans = title.initLevels(2 + tree_.levels());
    write_span(spans[0], kManifestLevel, page_ends_, page_ends_.size() - written_pages);
    write_span(spans[1], kPresentationLevel, cutter_.ends(), starts_.front().stripe);
    tree_.write_spans(spans, 2);
    auto recording = title.initRecording();
    recording.setStartUs(offered_->time.count());
    recording.setKeepUs(keep_.count());
    recording.setLastPage(*pages_.back());
    auto page_bytes = recording.initPageBytes(written_pages);
    for (unsigned i = 0; i < written_pages; ++i) page_bytes.set(i, count_of(pages_[i].bytes()));
  }

  const NetworkSettings& settings_;
  Duration keep_;
  std::function<void(Edition)> on_edition_;
  std::vector<uint8_t> uncut_;
  std::vector<Record<wire::Manifest>> uncut_runs_;
  std::vector<uint64_t> uncut_scan_offsets_;  // Where those begin in the levels for scans.
  Duration time_{};
  uint32_t revision_ = 0;  // In twos: see may_grow().
  std::vector<Record<wire::Manifest>>
      pages_;  // Those that are held. An open one is not in level 0.
  bool is_page_open_ = false;
  std::vector<uint64_t> page_ends_;
  std::deque<Start> starts_;  // It is held from the first.
  std::optional<Start> offered_;
};

}  // namespace

Result<std::unique_ptr<Intake>> make_recording_intake(ShardWriter& writer,
                                                      const NetworkSettings& settings,
                                                      const std::vector<uint8_t>& scan_levels,
                                                      Duration keep, const PlayableRef& resumed,
                                                      std::function<void(Edition)> on_edition) {
  auto intake =
      std::make_unique<RecordingIntake>(writer, settings, scan_levels, keep, std::move(on_edition));
  if (Result<> begun = resumed ? intake->resume(*resumed) : Result<>(); !begun)
    return fail(begun.error());
  return intake;
}

}  // namespace nadcast
