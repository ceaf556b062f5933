#include "network_node/storing/uploads.hpp"

#include <fmt/core.h>

#include "http/api_json.hpp"
#include "http/responses.hpp"
#include "http/write_checks.hpp"

namespace nadcast {
namespace {

constexpr size_t kMaxUploads = 16;
constexpr size_t kMaxRecordings = 64;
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

}  // namespace

void Uploads::serve(const Exchange& exchange, const Target& target) {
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
  const std::string& name = target.path[1];
  if (const auto job = ladders_.find(name); target.path[0] == "ladder" && job != ladders_.end())
    return respond_json(exchange, 200, job->second.progress_json());
  for (const auto& [number, upload] : uploads_) {
    if (upload->name() == name) return respond_json(exchange, 200, upload->progress_json());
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

Result<> Uploads::check_room_for(const LayoutWish& wish) const {
  const PutClass& kind = class_of(wish);
  const auto is_alike = [&](const auto& entry) { return &class_of(entry.second->wish()) == &kind; };
  if (std::cmp_less(std::ranges::count_if(uploads_, is_alike), kind.most)) return {};
  return fail(Cause::UNAVAILABLE, fmt::format("{} has {} {} {}", context_.ports.name(), kind.most,
                                              kind.name, kTooManyPuts));
}

Result<PutQuery> Uploads::check_put(const HttpRequest& request, const Target& target) const {
  const NetworkSettings& settings = context_.settings;
  const Result<> sound = check_access(request, target).and_then([&] {
    return check_preconditions(request, std::nullopt);
  });
  if (!sound) return fail(sound.error());
  if (request.body_size > settings.max_upload_mb * kMiB) return fail(upload_too_large());
  Result<PutQuery> query = PutQuery::parse(target);
  if (!query) return query;
  if (query->wish.is_recording && (settings.unit_kb > 0 || !settings.takes_recordings))
    return fail(
        Cause::CONFLICT,
        R"(a recording's pace is not known beforehand, so it needs "unit_kb" to be 0, and deliveries)");
  if (!query->wish.is_recording) query->wish.bytes = request.body_size;
  return check_room_for(query->wish).map([&] { return *query; });
}

void Uploads::put(const Exchange& exchange, const Target& target) {
  const HttpRequest& request = exchange->request();
  const Result<PutQuery> query = check_put(request, target);
  if (!query) return respond_error(exchange, query.error());
  const std::string& name = target.path[1];
  const auto answer = [exchange, name](const Result<Upload::Stored>& stored) {
    if (stored) return respond_json(exchange, 201, stored_json(*stored->record, stored->notes));
    const auto& [cause, reason] = stored.error();
    const bool wanted_it_new =
        exchange->request().header("if-none-match") == "*" && reason == name_in_use(name).reason;
    respond_error(exchange, {wanted_it_new ? Cause::PRECONDITION_FAILED : cause, reason});
  };
  const IngestOptions ingest{.mode = query->mode,
                             .is_live = query->wish.is_recording,
                             .sidecars = query->sidecars,
                             .size = request.body_size,
                             .programme = query->programme};
  const auto upload = begin(exchange, {name, ingest, query->wish, query->keep}, answer);
  // A recording ends with its source, however that ends. And FFmpeg leaves once it has sent all.
  if (query->wish.is_recording || request.ignores_response()) return;
  exchange->on_hang_up([upload] {
    if (const auto left = upload.lock()) left->give_up({Cause::INVALID, "the client left"});
  });
}

void Uploads::put_ladder(const Exchange& exchange, const Target& target) {
  const Result<LadderQuery> query = check_access(exchange->request(), target)
                                        .and_then([&] { return check_room_for({}); })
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
