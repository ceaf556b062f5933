#include "network_node/storing/restore.hpp"

#include "actors/lifetime.hpp"
#include "media/backup.hpp"
#include "media/frame_list.hpp"
#include "media/pages.hpp"

namespace nadcast {
namespace {

constexpr uint64_t kLargestFragment = 60 * kMiB;
constexpr uint64_t kLatestUs = uint64_t{1} << 50;

MediaError damaged_index() {
  return MediaError("the backup's index is damaged");
}

class Restore final : public ByteSource {
 public:
  explicit Restore(std::shared_ptr<ByteSource> backup) : backup_(std::move(backup)) {}

  void read(std::function<void(Result<Bytes>)> on_piece) override {
    backup_->read(
        lifetime_.guard([this, on_piece = std::move(on_piece)](const Result<Bytes>& piece) {
          const Result<> taken = piece.and_then([this](const Bytes& bytes) { return take(bytes); });
          if (!taken) return on_piece(fail(taken.error()));
          events_.empty() ? read(on_piece) : on_piece(Bytes::copy_of(std::exchange(events_, {})));
        }));
  }

 private:
  // A segment, with any bytes between it and the one before.
  struct Fragment {
    uint64_t offset = 0;
    uint64_t end = 0;
    unsigned track = 0;
    Micros until{};  // How much playing time the level holds up to its end.
  };

  wire::Presentation::Builder presentation() { return message_->getRoot<wire::Presentation>(); }

  Result<> take(const Bytes& piece) try {
    unread_.insert(unread_.end(), piece.span().begin(), piece.span().end());
    if (!header_left_) {
      if (const std::optional<BackupHead> head = read_backup_head(unread_)) begin(*head);
    }
    if (header_left_) pass_on_fragments();
    if (!piece.empty()) return {};
    if (!header_left_ || sent_ < fragments_.size()) throw MediaError("the backup is cut off");
    add_event([&](auto event) { event.setFinished(presentation()); });
    return {};
  } catch (const MediaError& error) {
    return fail(Cause::NOT_MEDIA, error.what());
  }

  void begin(const BackupHead& head) {
    header_left_ = head.size;
    message_->setRoot(*head.index.presentation);
    start_at_zero(head.index.first_offset);
    if (head.index.is_recording) {
      const ByteBuffer header = indexed_header(presentation(), 0);
      presentation().setMp4Header({header.data(), header.size()});
    }
    list_fragments();
    spread_time_over_runs();
  }

  // A rolling recording has given up its beginning, and is an ordinary title from now on.
  void start_at_zero(uint64_t first_offset) {
    uint64_t start_us = presentation().getDurationUs();
    for (auto track : presentation().getTracks()) {
      if (track.getStartUs() > kLatestUs || start_us > kLatestUs) throw damaged_index();
      if (track.getSegments().size() > 0) start_us = std::min(start_us, track.getStartUs());
    }
    start_ = Micros(start_us);
    presentation().setDurationUs(presentation().getDurationUs() - start_us);
    for (auto track : presentation().getTracks()) {
      track.setStartUs(track.getStartUs() - std::min(start_us, track.getStartUs()));
      track.setIsOpen(false);
      for (auto segment : track.getSegments())
        segment.setOffset(segment.getOffset() - first_offset);
    }
  }

  void list_fragments() {
    for (unsigned index = 0; const auto track : presentation().asReader().getTracks()) {
      Micros end(track.getStartUs());
      for (const auto segment : track.getSegments()) {
        end += Micros(segment.getDurationUs());
        fragments_.push_back(
            {segment.getOffset(), segment.getOffset() + segment.getSize(), index, end});
      }
      if (index++ == 0 && track.getKind() == wire::Track::Kind::VIDEO) {
        picture_ =
            PictureFormat::of({track.getInit().begin(), track.getInit().size()},
                              track.getTimescale(), static_cast<int64_t>(track.getShiftTicks()));
      }
    }
    std::ranges::sort(fragments_, {}, &Fragment::offset);
    if (fragments_.empty()) throw damaged_index();
    for (uint64_t end = 0; const Fragment& fragment : fragments_) {
      if (fragment.offset < end || fragment.end <= fragment.offset ||
          fragment.end - end > kLargestFragment)
        throw damaged_index();
      end = fragment.end;
    }
  }

  // A run has at most one segment of each track, in their order, and plays until the first ends.
  void spread_time_over_runs() {
    Micros from{};
    for (auto first = fragments_.begin(); first != fragments_.end();) {
      auto end = first + 1;
      while (end != fragments_.end() && end->track > (end - 1)->track) ++end;
      const std::span run(first, end);
      const Micros until = std::max(from, std::ranges::min(run, {}, &Fragment::until).until);
      const auto bytes = static_cast<double>(run.back().end - run.front().offset);
      for (Fragment& fragment : run) {
        const double share = static_cast<double>(fragment.end - run.front().offset) / bytes;
        fragment.until = from + std::chrono::round<Micros>((until - from) * share);
      }
      from = until;
      first = end;
    }
  }

  void pass_on_fragments() {
    size_t used = std::min<uint64_t>(*header_left_, unread_.size());
    *header_left_ -= used;
    for (; sent_ < fragments_.size(); ++sent_) {
      const uint64_t size = fragments_[sent_].end - (sent_ == 0 ? 0 : fragments_[sent_ - 1].end);
      if (size > unread_.size() - used) break;
      pass_on(fragments_[sent_],
              std::span(unread_).subspan(std::exchange(used, used + size), size));
    }
    // A recording that was live may go on past the last segment that it listed.
    if (sent_ == fragments_.size()) used = unread_.size();
    unread_.erase(unread_.begin(), unread_.begin() + static_cast<ptrdiff_t>(used));
  }

  void pass_on(const Fragment& fragment, std::span<uint8_t> bytes) {
    const std::span<uint8_t> own = bytes.last(fragment.end - fragment.offset);
    if (start_ > 0us)
      move_earlier(
          own, mp4::ticks_in(start_, presentation().getTracks()[fragment.track].getTimescale()));
    if (picture_ && fragment.track == 0) list_frames(own, fragment.offset);
    add_event([&](auto event) {
      auto chunk = event.initChunk();
      chunk.setBytes({bytes.data(), bytes.size()});
      chunk.setUntilUs(fragment.until.count());
      chunk.setProgress(static_cast<float>(fragment.end) /
                        static_cast<float>(fragments_.back().end));
    });
  }

  void list_frames(std::span<const uint8_t> fragment, uint64_t offset) try {
    const std::vector<ListedFrame> frames = frames_in(fragment, offset, *picture_);
    add_event([&](auto event) { write_frames(frames, event); });
  } catch (const MediaError&) {
    picture_.reset();
    add_event(
        [](auto event) { event.setNote("its frames cannot be listed, so it has no fast scan"); });
  }

  void add_event(const std::function<void(wire::IngestEvent::Builder)>& fill) {
    capnp::MallocMessageBuilder event;
    fill(event.initRoot<wire::IngestEvent>());
    const Bytes encoded = encode(event);
    events_.insert(events_.end(), encoded.span().begin(), encoded.span().end());
  }

  std::shared_ptr<ByteSource> backup_;
  ByteBuffer unread_;
  std::optional<uint64_t> header_left_;  // Absent until the index has been read.
  std::unique_ptr<capnp::MallocMessageBuilder> message_ =
      std::make_unique<capnp::MallocMessageBuilder>();
  Micros start_{};
  std::optional<PictureFormat> picture_;
  std::vector<Fragment> fragments_;
  size_t sent_ = 0;
  ByteBuffer events_;
  Lifetime lifetime_;
};

}  // namespace

std::shared_ptr<ByteSource> make_restore(std::shared_ptr<ByteSource> backup) {
  return std::make_shared<Restore>(std::move(backup));
}

}  // namespace nadcast
