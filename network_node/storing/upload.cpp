#include "network_node/storing/upload.hpp"

#include <fmt/core.h>

#include "http/api_json.hpp"
#include "network_node/storing/restore.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

constexpr Duration kBeginTimeout = 4s;
constexpr Duration kOtherClusterTimeout = 1s;
constexpr Duration kCommitTimeout = 60s;
constexpr Duration kAbortTimeout = 10min;
}  // namespace

template <class... Args>
auto Upload::while_running(void (Upload::*step)(Args...)) {
  return [weak = weak_from_this(), step](Args... args) {
    if (const auto self = weak.lock(); self && self->on_ended_) (*self.*step)(args...);
  };
}

Bytes brief_of(wire::Presentation::Reader presentation, uint64_t offset) {
  capnp::MallocMessageBuilder builder;
  auto brief = builder.initRoot<wire::IngestBrief>();
  brief.setPresentation(presentation);
  brief.setOffset(offset);
  return encode(builder);
}

Upload::Request Upload::Request::for_rendition(const TitleRef& original, uint32_t height) {
  Request request{.name = rendition_name(original->name, height),
                  .ingest = {.height = height},
                  .wish = LayoutWish::like(original->layout),
                  .original = original};
  request.wish.tree = Tree::kSeq;
  request.wish.rendition_of = original->origin;
  return request;
}

Upload::Upload(Context context, std::shared_ptr<ByteSource> body, Request request, OnEnded on_ended)
    : context_(context),
      body_(std::move(body)),
      request_(std::move(request)),
      on_ended_(std::move(on_ended)) {}

void Upload::start() {
  const auto build = [id = context_.ports.random_id(), request = request_](Message& message) {
    auto put = message->initBeginPut();
    put.setRequest(id);
    put.setName(request.name);
    request.wish.write_to(put.initWish());
  };
  context_.calls.call(context_.reads.membership, kBeginTimeout, build,
                      while_running(&Upload::on_layout));
}

void Upload::on_written(wire::Written::Reader written) {
  const auto alive = shared_from_this();
  if (!writer_) return;
  writer_->on_written(written);
  if (on_ended_) advance();
}

void Upload::set_awaited(bool is_awaited) {
  const auto alive = shared_from_this();
  is_awaited_ = is_awaited;
  if (on_ended_) advance();
}

bool Upload::uses_what_is_retired() const {
  const ClusterMap& map = context_.settings.map.all();
  const auto is_retired = [&](const RingMember& member) { return map.is_retired(member.disk); };
  return map.is_retired(context_.ports.name()) ||
         (writer_ && std::ranges::any_of(writer_->layout().ring(), is_retired));
}

std::string Upload::progress_json(uint64_t received_bytes) const {
  if (!intake_) return nadcast::progress_json(0, {}, {});
  return nadcast::progress_json(
      intake_->progress(), intake_->notes(),
      publisher_ ? std::optional(seconds(publisher_->recorded())) : std::nullopt, received_bytes);
}

void Upload::on_layout(const Result<wire::Envelope::Reader>& answer) {
  const Result<Layout> layout =
      answer.and_then([](auto message) { return Layout::from(message.getPutBegun().getLayout()); });
  if (!layout) return give_up(layout.error());
  id_ = TitleId{answer->getPutBegun().getTitle()};
  serial_ = answer->getPutBegun().getSerial();
  for (const uint8_t level : answer->getPutBegun().getScanLevels()) scan_levels_.push_back(level);
  writer_.emplace(context_.ports, context_.reads.disks, id_, *layout,
                  while_running(&Upload::give_up));

  if (answer->getPutBegun().hasResumed())
    return context_.manifests.with_copy(answer->getPutBegun().getResumed(),
                                        while_running(&Upload::on_resumed));
  const bool is_secured =
      answer->getPutBegun().getIsNameSecured() || context_.other_managers.empty();
  is_secured ? begin_intake() : ask_other_clusters();
}

// Only under a file manager that has yet to be upgraded, and leaves this to us.
void Upload::ask_other_clusters() {
  const auto build = [name = name()](Message& message) {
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
  if (answer && (answer->getFound().hasTitle() || answer->getFound().getIsBeingPut()))
    return give_up(name_in_use(name()));
  if (--clusters_awaited_ == 0) begin_intake();
}

void Upload::on_resumed(const Result<PlayableRef>& recording) {
  if (!recording) return give_up(recording.error());
  const Playable& stored = **recording;
  resumed_origin_ = stored.title().origin;
  resumed_units_ = stored.title().record->getUnits();
  // A shorter one would free what has been stored.
  request_.keep = Duration(stored.title().record->getRecording().getKeepUs());
  request_.ingest.brief = brief_of(stored.presentation(), stored.level->map.size());
  copier_.emplace(context_.reads, stored, *writer_, while_running(&Upload::advance));
  copier_->leave_out_manifest();
  copier_->add_all();
  begin_recording(*recording);
}

void Upload::begin_intake() {
  if (request_.wish.is_recording) return begin_recording(nullptr);
  if (!request_.wish.is_file) {
    intake_ = make_media_intake(*writer_, context_.settings, scan_levels_);
    return begin_ingest();
  }
  writer_->set_purpose(ShardWriter::Purpose::kFile);
  intake_ = make_file_intake(*writer_, context_.settings, request_.wish.bytes);
  source_ = body_;
  advance();
}

void Upload::begin_recording(const PlayableRef& resumed) {
  writer_->set_purpose(ShardWriter::Purpose::kRecording);
  writer_->on_progress(while_running(&Upload::advance));
  publisher_.emplace(context_.reads, context_.calls, *writer_,
                     while_running(&Upload::on_published));
  if (resumed) publisher_->hold();
  auto intake = make_recording_intake(*writer_, context_.settings, scan_levels_, request_.keep,
                                      resumed, [this](Edition edition) {
                                        record_ = edition.record = completed(*edition.record);
                                        publisher_->offer(std::move(edition));
                                      });
  if (!intake) return give_up(intake.error());
  intake_ = std::move(*intake);
  begin_ingest();
}

void Upload::begin_ingest() {
  const auto ingest =
      request_.restores ? make_restore(body_) : context_.ports.ingest(body_, request_.ingest);
  if (!ingest) return give_up(ingest.error());
  source_ = *ingest;
  advance();
}

void Upload::advance() {
  if (!intake_) return;
  if (copier_) {
    copier_->advance();
    if (!copier_->outcome()) return give_up(copier_->outcome().error());
    if (copier_->is_done()) {
      copier_.reset();
      publisher_->release();
    }
  }
  if (publisher_) publisher_->advance();
  if (intake_->is_complete()) {
    source_.reset();
    if (!publisher_ && is_awaited_ && writer_->all_written() && !std::exchange(flushing_, true))
      writer_->flush(context_.calls, while_running(&Upload::on_flushed));
  } else if (!reading_ && writer_->has_room()) {
    reading_ = true;
    source_->read(while_running(&Upload::on_piece));
  }
}

void Upload::on_piece(const Result<Bytes>& piece) {
  reading_ = false;
  const Result<> taken = piece.and_then([&](const Bytes& bytes) { return intake_->take(bytes); });
  taken ? advance() : give_up(taken.error());
}

void Upload::on_flushed(const Result<>& flushed) {
  if (!flushed) return give_up(flushed.error());
  record_ = completed(intake_->record());
  context_.calls.call(
      context_.reads.membership, kCommitTimeout,
      [record = *record_](Message& message) { message->setFinishPut(*record); },
      while_running(&Upload::on_entered));
}

void Upload::on_entered(const Result<wire::Envelope::Reader>& answer) {
  on_published(answer ? Result<>() : fail(answer.error()));
}

Record<wire::Title> Upload::completed(wire::Title::Reader taken_in) const {
  capnp::MallocMessageBuilder builder;
  builder.setRoot(taken_in);
  auto title = builder.getRoot<wire::Title>();
  title.setId(raw(id_));
  title.setName(name());
  title.setPutSerial(serial_);
  writer_->layout().write_to(title.initLayout());
  title.setUnitUs(static_cast<uint32_t>(context_.settings.round().count()));
  if (request_.wish.is_recording) {
    title.getRecording().setIsResumable(request_.wish.resumes);
    title.getRecording().setMadeUs(microseconds(context_.reads.clock.now()));
  }
  title.setOrigin(raw(resumed_origin_));
  title.setResumesAt(resumed_units_);
  title.setReplaces(raw(request_.wish.replaces));
  title.setBackupId(request_.backup_id);
  if (const TitleRef& original = request_.original) {
    title.setRenditionOf(raw(original->origin));
    title.setHeight(static_cast<uint16_t>(request_.ingest.height));
    title.setDurationUs(original->record->getDurationUs());
  }
  return Record<wire::Title>(title);
}

void Upload::on_published(const Result<>& published) {
  if (!published) return give_up(published.error());
  end(Stored{*record_, intake_->notes()});
}

void Upload::give_up(const Error& error) {
  if (!on_ended_) return;
  // The file manager ends a recording that is no longer heard of, with what it has.
  const bool is_kept = publisher_ && publisher_->is_kept() && error.cause != Cause::NOT_FOUND;

  // Without a writer nothing has been written, and a name that may be held lapses by itself.
  if (writer_ && !is_kept) {
    context_.calls.call(
        context_.reads.membership, kAbortTimeout,
        [id = id_](Message& message) { message->setAbortPut(raw(id)); },
        [](const auto& /*answer*/) {});
  }
  context_.ports.warn(fmt::format("gave up the put of \"{}\": {}", name(), error.reason));
  end(fail(error.cause, error.reason + (is_kept ? "; what was recorded until then is kept" : "")));
}

void Upload::end(const Result<Stored>& outcome) {
  const auto alive = shared_from_this();
  if (publisher_) publisher_->give_up();
  std::exchange(on_ended_, nullptr)(outcome);
}

}  // namespace nadcast
