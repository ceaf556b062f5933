// The intake of a recording. Its stripes end where runs do, so that all that has come can be
// played, and each time there is a new edition of its record.
#include <cmath>
#include <numeric>

#include "media/pages.hpp"
#include "network_node/reading/playable.hpp"
#include "network_node/storing/event_intake.hpp"

namespace nadcast {
namespace {

// The last page goes to every disk with each edition, and the others have to be read one by one.
constexpr size_t kEditionsPerPage = 32;
// For a player that has just been offered the oldest segment.
constexpr Duration kHeldBeyondKeep = 10s;
constexpr size_t kMostUncutBytes = 256 * kMiB;
constexpr uint32_t kMostStripesAtOnce = 4096;

class RecordingIntake : public EventIntake {
 public:
  RecordingIntake(ShardWriter& writer, const NetworkSettings& settings,
                  const std::vector<uint8_t>& scan_levels, Duration keep,
                  std::function<void(Edition)> on_edition)
      : EventIntake(writer, kNoStripeTime, kMaxShardBytes, scan_levels),
        settings_(settings),
        keep_(keep),
        on_edition_(std::move(on_edition)),
        starts_{{.scan_offsets = tree_.sizes()}} {}

 private:
  // Where the recording could begin, once what is before it has been given up.
  struct Start {
    Duration time{};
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
    const size_t stripes_before = cutter_.ends().size();
    const Duration end = std::max(time_, Duration(run.getDurationUs()));
    cut_stripes(end, is_last);
    if (is_last) tree_.finish();
    add_page(run, std::span(cutter_.ends()).subspan(stripes_before));
    time_ = end;
    if (!uncut_.empty()) return {};
    if (revision_ == 0 && !check_manifest(*pages_.back(), data_shards()))
      return fail(ingest_crashed());
    if (keep_ > 0us) give_up_before(time_ - keep_ - (is_last ? 0us : kHeldBeyondKeep));
    next_start_ = {time_, cutter_.ends().size(), tree_.sizes()};
    return publish(is_last);
  }

  uint64_t bytes_cut() const { return cutter_.ends().empty() ? 0 : cutter_.ends().back(); }
  uint64_t first_offset() const {
    return starts_.front().stripe == 0 ? 0 : cutter_.ends()[starts_.front().stripe - 1];
  }

  // As many as keep the units in step with the rounds. That may be none, and then the run waits.
  void cut_stripes(Duration end, bool is_last) {
    const double due = std::round(seconds(end) / seconds(settings_.round() * data_shards())) -
                       static_cast<double>(cutter_.ends().size());
    std::span<const uint8_t> rest = uncut_;
    for (auto left =
             static_cast<size_t>(std::clamp<double>(due, is_last ? 1 : 0, kMostStripesAtOnce));
         left > 0; --left) {
      cutter_.append(rest.first(rest.size() / left), 0us);
      cutter_.finish();
      rest = rest.subspan(rest.size() / left);
    }
    uncut_.resize(rest.size());
  }

  void add_page(wire::Presentation::Reader run, std::span<const uint64_t> stripe_ends) {
    capnp::MallocMessageBuilder builder;
    auto page = builder.initRoot<wire::Manifest>();
    page.setPresentation(run);
    page.setStripeEnds(kj::arrayPtr(stripe_ends.data(), stripe_ends.size()));
    tree_.describe(page);
    if (const auto start = std::exchange(next_start_, std::nullopt);
        start && keep_ > 0us && begins_with_entry(page))
      starts_.push_back(*start);
    pages_.emplace_back(page);
    if (!std::exchange(is_page_open_, true)) return;
    pages_[pages_.size() - 2] = join_pages(std::span(pages_).last(2));
    pages_.pop_back();
  }

  static bool begins_with_entry(wire::Manifest::Reader run) {
    const wire::Track::Reader lead = run.getPresentation().getTracks()[0];
    if (lead.getSegments().size() == 0) return false;
    return lead.getKind() == wire::Track::Kind::AUDIO || run.getKeyFrames().size() > 0;
  }

  void give_up_before(Duration time) {
    while (starts_.size() > 1 && starts_[1].time <= time) starts_.pop_front();
    tree_.give_up_before(starts_.front().scan_offsets);
    while (pages_.size() > 1 &&
           pages_.front()->getStripeEnds()[pages_.front()->getStripeEnds().size() - 1] <=
               first_offset())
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
      const Record<wire::Manifest> whole = join_pages(pages_, title.getLevels());
      title.setSizeBytes(title.getSizeBytes() +
                         indexed_header(whole->getPresentation(), first_offset()).size());
      record_.emplace(title);
    }
    const std::vector<uint64_t> sizes = tree_.sizes();
    on_edition_(
        {Record<wire::Title>(title), time_, bytes_cut(), std::reduce(sizes.begin(), sizes.end())});
    if (is_last || revision_ / 2 % kEditionsPerPage != 0) return {};
    const Bytes page = pages_.back().bytes();
    if (page.size() > kMaxShardBytes * data_shards()) return fail(ingest_crashed());
    writer_.write(kManifestLevel, count_of(page_ends_), page.span());
    page_ends_.push_back((page_ends_.empty() ? 0 : page_ends_.back()) + page.size());
    is_page_open_ = false;
    return {};
  }

  void describe(wire::Title::Builder title) {
    finish_stripes(title);
    title.setRevision(revision_ += 2);
    title.setDurationUs((time_ - starts_.front().time).count());
    title.setSizeBytes(bytes_cut() - first_offset());
    write_tracks(title, pages_.back()->getPresentation());
    const unsigned written_pages = count_of(pages_) - 1;
    auto spans = title.initLevels(2 + tree_.levels());
    write_span(spans[0], kManifestLevel, page_ends_, page_ends_.size() - written_pages);
    write_span(spans[1], kPresentationLevel, cutter_.ends(), starts_.front().stripe);
    tree_.write_spans(spans, 2);
    auto recording = title.initRecording();
    recording.setStartUs(starts_.front().time.count());
    recording.setKeepUs(keep_.count());
    recording.setLastPage(*pages_.back());
    auto page_bytes = recording.initPageBytes(written_pages);
    for (unsigned i = 0; i < written_pages; ++i) page_bytes.set(i, count_of(pages_[i].bytes()));
  }

  const NetworkSettings& settings_;
  Duration keep_;
  std::function<void(Edition)> on_edition_;
  std::vector<uint8_t> uncut_;
  Duration time_{};
  uint32_t revision_ = 0;  // In twos: see may_grow().
  std::vector<Record<wire::Manifest>>
      pages_;  // Those that are held. An open one is not in level 0.
  bool is_page_open_ = false;
  std::vector<uint64_t> page_ends_;
  std::deque<Start> starts_;
  std::optional<Start> next_start_;
};

}  // namespace

std::unique_ptr<Intake> make_recording_intake(ShardWriter& writer, const NetworkSettings& settings,
                                              const std::vector<uint8_t>& scan_levels,
                                              Duration keep,
                                              std::function<void(Edition)> on_edition) {
  return std::make_unique<RecordingIntake>(writer, settings, scan_levels, keep,
                                           std::move(on_edition));
}

}  // namespace nadcast
