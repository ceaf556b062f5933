#include "network_node/storing/ladder_job.hpp"

#include <fmt/core.h>

#include "http/api_json.hpp"
#include "http/responses.hpp"
#include "media/pages.hpp"

namespace nadcast {
namespace {

constexpr std::array<uint32_t, 5> kUsualHeights{1080, 720, 480, 360, 240};
// A usual rendition that is nearer to the original's size would save too little.
constexpr double kLargestShare = 0.85;

bool has_key_frame_in_each_segment(wire::Track::Reader picture) {
  const Timeline timeline(picture);
  for (uint32_t index = 0; index < timeline.segments().size(); ++index) {
    if (!timeline.is_entry(index)) return false;
  }
  return true;
}

class StoredBytes final : public ByteSource {
 public:
  StoredBytes(ReadContext& context, const Playable& title, uint64_t from)
      : read_(Window::in_background(context, title.level), {from, title.level->map.size()}) {}

  void read(std::function<void(Result<Bytes>)> on_piece) override {
    if (!parts_.empty() || read_.finished()) return on_piece(take());
    read_.next([this, on_piece = std::move(on_piece)](const Result<std::vector<Bytes>>& parts) {
      if (parts) parts_.assign(parts->begin(), parts->end());
      on_piece(parts.map([this](const auto& /*parts*/) { return take(); }));
    });
  }

 private:
  Bytes take() {
    if (parts_.empty()) return {};
    Bytes first = std::move(parts_.front());
    parts_.pop_front();
    return first;
  }

  RangeRead read_;
  std::deque<Bytes> parts_;
};

}  // namespace

void LadderJob::start(Manifests& manifests, TitleId origin, const std::string& name) {
  exchange_->on_hang_up(lifetime_.guard([this] {
    if (const auto upload = upload_.lock()) upload->give_up({Cause::INVALID, "the client left"});
  }));
  manifests.with_named(origin, name, lifetime_.guard([this](const Result<PlayableRef>& original) {
    original ? on_original(*original) : end(fail(original.error()));
  }));
}

std::string LadderJob::progress_json() const {
  const auto upload = upload_.lock();
  const double done = static_cast<double>(done_) + (upload ? upload->progress() : 0);
  return nadcast::progress_json(heights_.empty() ? 0 : done / static_cast<double>(heights_.size()),
                                notes_, {});
}

void LadderJob::on_original(const PlayableRef& original) {
  original_ = original;
  const auto tracks = original->presentation().getTracks();
  if (tracks.size() == 0 || tracks[0].getKind() != wire::Track::Kind::VIDEO) {
    notes_.emplace_back("it has no picture, and so no ladder");
  } else {
    choose_heights(tracks[0]);
  }
  put_next();
}

void LadderJob::choose_heights(wire::Track::Reader picture) {
  if (query_.is_synthetic) return void(heights_ = query_.heights);
  const uint32_t own = picture.getHeight() + picture.getHeight() % 2;
  for (const uint32_t height : query_.heights) {
    height < own ? heights_.push_back(height)
                 : notes_.push_back(fmt::format("{}p is left out: it has {} lines", height, own));
  }
  for (const uint32_t height : kUsualHeights) {
    if (query_.heights.empty() && height <= kLargestShare * own) heights_.push_back(height);
  }
  if (heights_.empty() && query_.heights.empty())
    notes_.push_back(fmt::format("it has only {} lines, and gets no ladder", own));
  const bool is_h264 = picture.getCodec().startsWith("avc");
  if (heights_.empty() || (is_h264 && has_key_frame_in_each_segment(picture))) return;
  notes_.push_back(fmt::format("{}, so the ladder has {}p in H.264 too",
                               is_h264 ? "its key frames are too far apart for players to switch"
                                       : "players cannot change codecs",
                               own));
  heights_.insert(heights_.begin(), own);
}

void LadderJob::put_next() {
  if (done_ == heights_.size()) return end({});
  Upload::Request request =
      Upload::Request::for_rendition(original_->level->title, heights_[done_]);
  std::shared_ptr<ByteSource> body = exchange_;
  if (query_.is_synthetic) {
    request.ingest.mode = IngestMode::kSynthetic;
  } else {
    const uint64_t from = original_->first_offset();
    request.ingest.brief = brief_of(*part_from(original_->manifest, from), from);
    body = std::make_shared<StoredBytes>(context_, *original_, from);
  }
  upload_ =
      begin_(body, std::move(request),
             lifetime_.guard([this](const Result<Upload::Stored>& stored) { on_put(stored); }));
}

void LadderJob::on_put(const Result<Upload::Stored>& stored) {
  const uint32_t height = heights_[done_++];
  const Title& title = original_->title();
  if (stored) {
    const double bits = 8 * static_cast<double>(stored->record->getSizeBytes());
    const Duration length(std::max<uint64_t>(title.record->getDurationUs(), 1));
    notes_.push_back(
        fmt::format("added {}p, at {:.0f} kbit/s", height, bits / seconds(length) / 1000));
  } else if (stored.error().reason == name_in_use(rendition_name(title.name, height)).reason) {
    notes_.push_back(fmt::format("it has {}p already", height));
  } else {
    return end(fail(stored.error().cause,
                    fmt::format("cannot add {}p: {}", height, stored.error().reason)));
  }
  put_next();
}

void LadderJob::end(const Result<>& outcome) {
  outcome ? respond_json(exchange_, 200, stored_json(*original_->title().record, notes_))
          : respond_error(exchange_, outcome.error());
  Task{on_ended_}();
}

}  // namespace nadcast
