#include "network_node/storing/uploads.hpp"

#include <fmt/core.h>

#include "http/api_json.hpp"
#include "http/responses.hpp"
#include "http/write_checks.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxUploads = 16;
constexpr size_t kMaxRecordings = 64;
constexpr Duration kLookAtMapEvery = 2s;
constexpr Duration kWaitForClusterTime = 4s;

// Each has its own limit of puts under way.
struct PutClass {
  const char* name;
  size_t most;
};

const PutClass& class_of(const LayoutWish& wish) {
  static constexpr PutClass kRecordings{"recordings", kMaxRecordings};
  static constexpr PutClass kSmallFiles{"puts of small files", 256};
  static constexpr PutClass kOthers{"puts", kMaxUploads};
  if (wish.is_recording) return kRecordings;
  return wish.is_file && wish.bytes && *wish.bytes <= kSmallFileBytes ? kSmallFiles : kOthers;
}

void answer_put(const Exchange& exchange, const std::string& name,
                const Result<Upload::Stored>& stored) {
  if (stored) return respond_json(exchange, 201, stored_json(*stored->record, stored->notes));
  const auto& [cause, reason] = stored.error();
  const bool wanted_it_new =
      exchange->request().header("if-none-match") == "*" && reason == name_in_use(name).reason;
  respond_error(exchange, {wanted_it_new ? Cause::PRECONDITION_FAILED : cause, reason});
}

}  // namespace

void Uploads::serve(const Exchange& exchange, const Target& target) {
  if (exchange->request().method == "DELETE") return cancel(exchange, target);
  if (exchange->request().method != "PUT") {
    if (require_get(exchange)) serve_progress(exchange, target);
    return;
  }
  // A grant's age cannot be told without the cluster's time, which a node lacks as it starts.
  if (!context_.reads.clock.aligned() &&
      access_.issue_time(target.parameter("grant"), target.path[1]))
    return serve_early(exchange, target);
  target.path[0] == "put" ? put(exchange, target) : put_ladder(exchange, target);
}

void Uploads::serve_early(const Exchange& exchange, const Target& target) {
  if (early_.size() == kMaxUploads + kMaxRecordings) return refuse_as_starting(exchange);
  early_.emplace_back(exchange, target);
  early_timer_.no_later_than(context_.ports.now() + kWaitForClusterTime, [this] {
    for (const auto& early : std::exchange(early_, {})) refuse_as_starting(early.first);
  });
}

void Uploads::serve_early_ones() {
  for (const auto& [exchange, target] : std::exchange(early_, {})) serve(exchange, target);
}

void Uploads::refuse_as_starting(const Exchange& exchange) const {
  respond_error(exchange,
                {Cause::UNAVAILABLE,
                 fmt::format("{} has just started, and has yet to hear from {}",
                             context_.ports.name(), context_.reads.membership.file_manager())});
}

void Uploads::serve_progress(const Exchange& exchange, const Target& target) const {
  const PutQuery query = PutQuery::parse(target).value_or(PutQuery());
  const std::string name = query.stored_name(target.path[1]);
  if (const auto job = ladders_.find(name); target.path[0] == "ladder" && job != ladders_.end())
    return respond_json(exchange, 200, job->second.progress_json());
  const auto held = resumables_.find(name);
  const bool is_resumable = held != resumables_.end() && held->second.id == query.upload_id;
  for (const auto& [number, upload] : uploads_) {
    if (upload->name() != name) continue;
    return respond_json(exchange, 200,
                        upload->progress_json(is_resumable ? held->second.body->received() : 0));
  }
  // Not an error: whoever watches a put cannot help asking just before or after it.
  respond(exchange, make_head(204, kJsonType, 0));
}

bool Uploads::on_written(wire::Written::Reader written) {
  const auto found = std::ranges::find(uploads_, TitleId{written.getKey().getTitle()},
                                       [](const auto& entry) { return entry.second->id(); });
  if (found == uploads_.end()) return false;
  found->second->on_written(written);
  return true;
}

size_t Uploads::load() const {
  return uploads_.size() - std::ranges::count_if(resumables_, [](const auto& entry) {
           return !entry.second.body->client();
         });
}

std::vector<TitleId> Uploads::ids() const {
  std::vector<TitleId> ids;
  ids.reserve(uploads_.size());
  for (const auto& [number, upload] : uploads_) ids.push_back(upload->id());
  return ids;
}

Result<> Uploads::check_access(const HttpRequest& request, const Target& target) const {
  const std::string& name = target.path[1];
  return access_.check_put(request, target.parameter("grant"), name, context_.reads.clock.now())
      .and_then([&] { return check_body_is_plain(request); })
      .and_then([&] { return check_name(name); });
}

Result<> Uploads::make_room_for(const LayoutWish& wish) {
  const PutClass& kind = class_of(wish);
  const auto is_alike = [&](const auto& entry) { return &class_of(entry.second->wish()) == &kind; };
  if (std::cmp_less(std::ranges::count_if(uploads_, is_alike), kind.most)) return {};
  for (const auto& [name, held] : resumables_) {
    if (held.body->client() || &class_of(held.upload.lock()->wish()) != &kind) continue;
    give_up_if_interrupted(std::string(name), "its place was needed");
    return {};
  }
  return fail(Cause::UNAVAILABLE, fmt::format("{} has {} {} {}", context_.ports.name(), kind.most,
                                              kind.name, kTooManyPuts));
}

Result<PutQuery> Uploads::check_put(const HttpRequest& request, const Target& target) const {
  const NetworkSettings& settings = context_.settings;
  Result<PutQuery> query =
      check_access(request, target).and_then([&] { return PutQuery::parse(target); });
  if (!query) return query;
  // Where there is a title already, the gateway has held the conditions against it.
  if (query->wish.replaces == TitleId{} && query->height == 0) {
    if (Result<> met = check_preconditions(request, std::nullopt); !met) return fail(met.error());
  }
  const uint64_t most = settings.max_upload_mb * kMiB;
  if (query->offset > most || request.body_size > most - query->offset)
    return fail(upload_too_large());
  if (query->upload_id != 0 && !request.body_size)
    return fail(Cause::INVALID, "a put with an upload_id needs a Content-Length");
  if (query->wish.is_recording && (settings.unit_kb > 0 || !settings.takes_recordings))
    return fail(
        Cause::CONFLICT,
        R"(a recording's pace is not known beforehand, so it needs "unit_kb" to be 0, and deliveries)");
  if (!query->wish.is_recording && request.body_size)
    query->wish.bytes = query->offset + *request.body_size;
  return query;
}

void Uploads::put(const Exchange& exchange, const Target& target) {
  const Result<PutQuery> query = check_put(exchange->request(), target);
  if (!query) return respond_error(exchange, query.error());
  const std::string& name = target.path[1];
  if (resume(exchange, query->stored_name(name), *query)) return;
  if (query->offset > 0)
    return respond_error(exchange, {Cause::CONFLICT, std::string(kCannotResume)});
  give_up_if_interrupted(query->stored_name(name), "another put has the same name");
  if (query->height == 0) {
    const IngestOptions ingest{.mode = query->mode,
                               .is_live = query->wish.is_recording,
                               .sidecars = query->sidecars,
                               .size = exchange->request().body_size,
                               .programme = query->programme};
    return take_in(exchange, *query, {name, ingest, query->wish, query->keep});
  }
  context_.manifests.with_named(
      query->wish.rendition_of, name, [=, this](const Result<PlayableRef>& original) {
        if (!original) return respond_error(exchange, original.error());
        take_in(exchange, *query,
                Upload::Request::for_rendition((*original)->level->title, query->height));
      });
}

bool Uploads::resume(const Exchange& exchange, const std::string& name, const PutQuery& query) {
  const auto found = resumables_.find(name);
  if (found == resumables_.end()) return false;
  Resumable& held = found->second;
  if (held.id != query.upload_id || held.body->size() != query.wish.bytes ||
      held.body->received() < query.offset)
    return false;
  const std::shared_ptr<Upload> upload = held.upload.lock();
  held.expiry.cancel();
  std::shared_ptr(held.body)->attach(exchange, query.offset);
  upload->set_awaited(true);
  return true;
}

void Uploads::take_in(const Exchange& exchange, const PutQuery& query, Upload::Request request) {
  if (const Result<> room = make_room_for(request.wish); !room)
    return respond_error(exchange, room.error());
  request.restores = query.restores;
  request.backup_id = query.backup_id;
  const std::string name = request.name;
  if (query.upload_id == 0) {
    const auto upload =
        begin(exchange, std::move(request), std::bind_front(answer_put, exchange, name));
    // A recording ends with its source, however that ends. And FFmpeg leaves once it has sent all.
    if (query.wish.is_recording || exchange->request().ignores_response()) return;
    return exchange->on_hang_up([upload] {
      if (const auto left = upload.lock()) left->give_up({Cause::INVALID, "the client left"});
    });
  }
  const auto [held, is_new] =
      resumables_.try_emplace(name, context_.ports.clock(), query.upload_id);
  if (!is_new) return respond_error(exchange, name_being_put(name));
  const auto body = held->second.body = std::make_shared<ResumableBody>(
      query.wish.bytes.value(), [this, name] { on_interrupted(name); });
  held->second.upload = begin(body, std::move(request), [=, this](const auto& stored) {
    resumables_.erase(name);
    if (const Exchange client = body->detach()) answer_put(client, name, stored);
  });
  body->attach(exchange, 0);
}

void Uploads::on_interrupted(const std::string& name) {
  context_.ports.warn(fmt::format("the put of \"{}\" was interrupted, and can be resumed", name));
  await_client(name, context_.ports.now() + from_seconds(context_.settings.keep_interrupted_s));
  resumables_.at(name).upload.lock()->set_awaited(false);
}

// It must not hold up the retiring of this node or of a disk.
void Uploads::await_client(const std::string& name, Time until) {
  resumables_.at(name).expiry.at(
      std::min(until, context_.ports.now() + kLookAtMapEvery), [=, this] {
        if (resumables_.at(name).upload.lock()->uses_what_is_retired())
          return give_up_if_interrupted(name, "its node or one of its disks is being retired");
        context_.ports.now() < until ? await_client(name, until)
                                     : give_up_if_interrupted(name, "the client did not come back");
      });
}

void Uploads::cancel(const Exchange& exchange, const Target& target) {
  if (const Result<> allowed = check_access(exchange->request(), target); !allowed)
    return respond_error(exchange, allowed.error());
  const std::string& name = target.path[1];
  const auto held = resumables_.find(name);
  if (held == resumables_.end() || held->second.body->client())
    return respond_error(exchange, {Cause::NOT_FOUND, "there is no interrupted put of that name"});
  give_up_if_interrupted(name, "it was cancelled");
  respond_json(exchange, 200, removed_json(name));
}

void Uploads::give_up_if_interrupted(const std::string& name, const std::string& why) {
  const auto held = resumables_.find(name);
  if (held != resumables_.end() && !held->second.body->client())
    held->second.upload.lock()->give_up({Cause::INVALID, why});
}

void Uploads::put_ladder(const Exchange& exchange, const Target& target) {
  const Result<LadderQuery> query = check_access(exchange->request(), target)
                                        .and_then([&] { return make_room_for({}); })
                                        .and_then([&] { return LadderQuery::parse(target); });
  if (!query) return respond_error(exchange, query.error());
  const std::string& name = target.path[1];
  if (ladders_.contains(name))
    return respond_error(exchange, {Cause::CONFLICT, "its ladder is being made already"});
  const TitleId origin{parse_number<uint64_t>(target.parameter("title_id"), 16).value_or(0)};
  ladders_
      .try_emplace(name, context_.reads, exchange, *query, std::bind_front(&Uploads::begin, this),
                   [this, name] { ladders_.erase(name); })
      .first->second.start(context_.manifests, origin, name);
}

std::weak_ptr<Upload> Uploads::begin(std::shared_ptr<ByteSource> body, Upload::Request request,
                                     Upload::OnEnded on_ended) {
  const uint64_t number = ++begun_;
  const auto upload = uploads_[number] = std::make_shared<Upload>(
      context_, std::move(body), std::move(request),
      [this, number, on_ended = std::move(on_ended)](const Result<Upload::Stored>& stored) {
        uploads_.erase(number);
        on_ended(stored);
      });
  upload->start();
  return upload;
}

}  // namespace nadcast
