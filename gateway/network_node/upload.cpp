#include "gateway/network_node/upload.hpp"

#include <fmt/core.h>

#include "gateway/http/api_json.hpp"
#include "gateway/http/responses.hpp"
#include "gateway/network_node/manifests.hpp"
#include "striping/pace.hpp"

namespace nadcast {
namespace {

constexpr Duration kBeginTimeout = 4s;
constexpr Duration kOtherClusterTimeout = 1s;
constexpr Duration kCommitTimeout = 60s;
constexpr Duration kAbortTimeout = 10min;
constexpr size_t kMaxEventBytes = 64 * kMiB;
constexpr size_t kMaxNotes = 100;

// Longer than any title, for stripes that are cut by size.
constexpr Duration kNoStripeTime = 100'000h;

// From each segment of the first track to the next, with the other tracks' bytes in between.
std::vector<Stretch> stretches_of(wire::Track::Reader track, uint64_t level_bytes) {
  const auto segments = track.getSegments();
  std::vector<Stretch> stretches(segments.size());
  for (unsigned i = segments.size(); i-- > 0;) {
    const uint64_t begin = i == 0 ? 0 : std::min(segments[i].getOffset(), level_bytes);
    stretches[i] = {std::exchange(level_bytes, begin) - begin,
                    Duration(segments[i].getDurationUs())};
  }
  return stretches;
}

void write_appetite(wire::Title::Builder title, Appetite appetite) {
  title.setLaps(static_cast<uint8_t>(appetite.laps));
  title.setBurstUnits(std::min(appetite.burst_units, kMaxUnits));
}

Error ingest_crashed() {
  return {Cause::NOT_MEDIA,
          "the file could not be read: the process that parsed it ended abnormally"};
}

}  // namespace

template <class... Args>
auto Upload::while_running(void (Upload::*step)(Args...)) {
  return [weak = weak_from_this(), step](Args... args) {
    if (const auto self = weak.lock(); self && self->on_ended_) (*self.*step)(args...);
  };
}

Upload::Upload(Context context, Exchange exchange, std::string name, IngestMode mode, Task on_ended)
    : context_(context),
      exchange_(std::move(exchange)),
      name_(std::move(name)),
      mode_(mode),
      on_ended_(std::move(on_ended)) {}

void Upload::start() {
  exchange_->on_hang_up(while_running(&Upload::on_hang_up));
  const auto build = [request = context_.ports.random_id(), name = name_](Message& message) {
    auto put = message->initBeginPut();
    put.setRequest(request);
    put.setName(name);
  };
  context_.calls.call(context_.config.file_manager().name, kBeginTimeout, build,
                      while_running(&Upload::on_layout));
}

void Upload::on_written(wire::Written::Reader written) {
  const auto alive = shared_from_this();
  if (!writer_) return;
  writer_->on_written(written);
  if (on_ended_) advance();
}

std::string Upload::progress_json() const {
  return nadcast::progress_json(progress_, notes_);
}

void Upload::on_layout(const Result<wire::Envelope::Reader>& answer) {
  const Result<Layout> layout =
      answer.and_then([](auto message) { return Layout::from(message.getPutBegun().getLayout()); });
  if (!layout) return give_up(layout.error());
  id_ = TitleId{answer->getPutBegun().getTitle()};
  writer_.emplace(context_.ports, context_.disks, id_, *layout, while_running(&Upload::give_up));

  context_.other_managers.empty() ? begin_ingest() : ask_other_clusters();
}

// The gateway asked them too, but up to a minute ago. Our own cluster holds the name by now, so of
// two puts at least one sees the other.
void Upload::ask_other_clusters() {
  const auto build = [name = name_](Message& message) {
    auto find = message->initFindTitle();
    find.setName(name);
    find.setPurpose(wire::FindTitle::Purpose::PUT);
  };
  clusters_awaited_ = context_.other_managers.size();
  for (const std::string& manager : context_.other_managers)
    context_.calls.call(manager, kOtherClusterTimeout, build,
                        while_running(&Upload::on_other_cluster));
}

// For one that is silent, the gateway's word has to do.
void Upload::on_other_cluster(const Result<wire::Envelope::Reader>& answer) {
  if (answer && answer->isFound() &&
      (answer->getFound().hasTitle() || answer->getFound().getIsBeingPut()))
    return give_up(name_in_use(name_));
  if (--clusters_awaited_ == 0) begin_ingest();
}

void Upload::begin_ingest() {
  const uint32_t data_shards = writer_->layout().data_shards();
  const uint64_t equal_size = context_.config.unit_bytes();
  cutter_.emplace(equal_size > 0 ? kNoStripeTime : context_.config.round() * data_shards,
                  (equal_size > 0 ? equal_size : kMaxShardBytes) * data_shards,
                  [this, data_shards](std::span<const uint8_t> stripe) {
                    const auto unit_bytes =
                        static_cast<uint32_t>(shard_size(stripe.size(), data_shards));
                    peak_unit_bytes_ = std::max(peak_unit_bytes_, unit_bytes);
                    writer_->write(kPresentationLevel, count_of(cutter_->ends()) - 1, stripe);
                  });
  const auto ingest = context_.ports.ingest(exchange_, mode_);
  if (!ingest) return give_up(ingest.error());
  ingest_ = *ingest;
  advance();
}

void Upload::advance() {
  if (record_) {
    if (writer_->all_written() && !std::exchange(flushing_, true))
      writer_->flush(context_.calls, while_running(&Upload::on_flushed));
  } else if (!reading_ && writer_->has_room()) {
    reading_ = true;
    ingest_->read(while_running(&Upload::on_output));
  }
}

void Upload::on_output(const Result<Bytes>& piece) {
  reading_ = false;
  if (!piece) return give_up(piece.error());
  if (piece->empty()) return give_up(ingest_crashed());
  unparsed_.insert(unparsed_.end(), piece->span().begin(), piece->span().end());
  const Result<> taken = take_events();
  taken ? advance() : give_up(taken.error());
}

// The child has parsed a stranger's file, so what it says is checked too.
Result<> Upload::take_events() try {
  auto words = as_words(Bytes(nullptr, unparsed_));
  while (!record_) {
    const size_t size = capnp::expectedSizeInWordsFromPrefix(words);
    if (size > kMaxEventBytes / sizeof(capnp::word)) return fail(ingest_crashed());
    if (size > words.size()) break;
    capnp::FlatArrayMessageReader event(words.slice(0, size),
                                        {.traversalLimitInWords = kMaxEventBytes});
    if (Result<> handled = on_event(event.getRoot<wire::IngestEvent>()); !handled) return handled;
    words = words.slice(size, words.size());
  }
  unparsed_.erase(unparsed_.begin(),
                  unparsed_.begin() + (words.asBytes().begin() - unparsed_.data()));
  return {};
} catch (const kj::Exception&) {
  return fail(ingest_crashed());
}

Result<> Upload::on_event(wire::IngestEvent::Reader event) {
  switch (event.which()) {
    case wire::IngestEvent::NOTE:
      if (notes_.size() < kMaxNotes) notes_.emplace_back(event.getNote());
      break;
    case wire::IngestEvent::CHUNK: {
      const auto chunk = event.getChunk();
      const Duration until(chunk.getUntilUs());
      if (until > kNoStripeTime) return fail(ingest_crashed());
      cutter_->append({chunk.getBytes().begin(), chunk.getBytes().size()}, until);
      progress_ = chunk.getProgress();
      break;
    }
    case wire::IngestEvent::FINISHED:
      return write_manifest(event.getFinished());
    case wire::IngestEvent::OUTLINE:
      return take_outline(event.getOutline());
    case wire::IngestEvent::FAILED:
      return fail(Cause::NOT_MEDIA, event.getFailed());
  }
  return {};
}

Result<> Upload::write_manifest(wire::Presentation::Reader presentation) {
  ingest_.reset();
  cutter_->finish();
  const std::vector<uint64_t>& ends = cutter_->ends();
  capnp::MallocMessageBuilder builder;
  auto manifest = builder.initRoot<wire::Manifest>();
  manifest.setPresentation(presentation);
  manifest.setStripeEnds(kj::arrayPtr(ends.data(), ends.size()));
  const Layout& layout = writer_->layout();
  if (!check_manifest(manifest, layout.data_shards())) return fail(ingest_crashed());

  const Bytes encoded = Record<wire::Manifest>(manifest).bytes();
  if (encoded.size() > kMaxShardBytes * layout.data_shards()) {
    return fail(Cause::TOO_LARGE, "the title has too many segments to index");
  }
  writer_->write(kManifestLevel, 0, encoded.span());

  auto title = begin_record(builder);
  title.setUnits(count_of(ends) * layout.data_shards());
  title.setPeakUnitBytes(peak_unit_bytes_);
  title.setManifestBytes(count_of(encoded));
  title.setDurationUs(presentation.getDurationUs());
  title.setMp4Bytes(presentation.getMp4Header().size() + ends.back());
  if (const Config& config = context_.config; config.unit_kb > 0) {
    write_appetite(title, appetite_of(stretches_of(presentation.getTracks()[0], ends.back()),
                                      config.unit_bytes(), config.round()));
    if (title.getBurstUnits() > kLongestBurst)
      notes_.emplace_back("it plays faster than unit_kb allows, so it can only be downloaded");
  }
  auto codecs = title.initCodecs(presentation.getTracks().size());
  for (unsigned i = 0; i < codecs.size(); ++i)
    codecs.set(i, presentation.getTracks()[i].getCodec());
  record_.emplace(title);
  return {};
}

Result<> Upload::take_outline(wire::IngestEvent::Outline::Reader outline) {
  const Config& config = context_.config;
  if (config.deliveries)
    return fail(Cause::INVALID, "a title without bytes needs \"deliveries\" to be false");
  const uint64_t rounds = outline.getDurationUs() / config.round().count();
  const uint64_t bytes = rounds * outline.getUnitBytes();
  const uint64_t unit_bytes = config.unit_kb > 0 ? config.unit_bytes() : outline.getUnitBytes();
  if (rounds > kMaxUnits || bytes == 0 || outline.getUnitBytes() > unit_bytes)
    return fail(Cause::INVALID, "the title's length or bit rate is out of range");

  capnp::MallocMessageBuilder builder;
  auto title = begin_record(builder);
  title.setUnits(static_cast<uint32_t>((bytes + unit_bytes - 1) / unit_bytes));
  title.setPeakUnitBytes(static_cast<uint32_t>(unit_bytes));
  title.setDurationUs(outline.getDurationUs());
  title.setMp4Bytes(bytes);
  if (const Stretch each{outline.getUnitBytes(), config.round()}; config.unit_kb > 0)
    write_appetite(title, appetite_of({&each, 1}, unit_bytes, config.round()));
  record_.emplace(title);
  return {};
}

wire::Title::Builder Upload::begin_record(capnp::MessageBuilder& builder) const {
  auto title = builder.initRoot<wire::Title>();
  title.setId(raw(id_));
  title.setName(name_);
  writer_->layout().write_to(title.initLayout());
  title.setUnitUs(static_cast<uint32_t>(context_.config.round().count()));
  return title;
}

void Upload::on_flushed(const Result<>& flushed) {
  if (!flushed) return give_up(flushed.error());
  context_.calls.call(
      context_.config.file_manager().name, kCommitTimeout,
      [record = *record_](Message& message) { message->setFinishPut(*record); },
      while_running(&Upload::on_entered));
}

void Upload::on_entered(const Result<wire::Envelope::Reader>& answer) {
  if (!answer) return give_up(answer.error());
  respond_json(exchange_, 201, stored_json(**record_, notes_));
  end();
}

void Upload::on_hang_up() {
  give_up({Cause::INVALID, "the client left"});
}

void Upload::give_up(const Error& error) {
  // Without a writer nothing has been written, and a name that may be held lapses by itself.
  if (writer_) {
    context_.calls.call(
        context_.config.file_manager().name, kAbortTimeout,
        [id = id_](Message& message) { message->setAbortPut(raw(id)); },
        [](const auto& /*answer*/) {});
  }
  context_.ports.log(fmt::format("gave up the put of \"{}\": {}", name_, error.reason));
  respond_error(exchange_, error);
  end();
}

void Upload::end() {
  std::exchange(on_ended_, nullptr)();
}

}  // namespace nadcast
