#include "cli/encoders/feeds.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "actors/live/event_loop.hpp"
#include "striping/title.hpp"

namespace nadcast {
namespace {

// Well below the minute after which a network node gives up on a silent body.
constexpr Duration kGrace = 20s;
constexpr Duration kLookUpTimeout = 3s;
constexpr Duration kPutTimeout = 20s;
constexpr Duration kBetweenAttempts = 250ms;
constexpr size_t kMostBacklogBytes = 32 * kMiB;
constexpr size_t kMostKeyBytes = 512;

std::string text_in(const HttpReply& reply, const char* key) {
  const auto json = nlohmann::json::parse(reply.body, nullptr, /*allow_exceptions=*/false);
  return json.contains(key) && json[key].is_string() ? json[key].get<std::string>() : "";
}

Result<HttpReply> call_cluster(HttpCall call) {
  call.verifies_server = false;
  Result<HttpReply> reply = perform(call);
  if (!reply) return fail(Cause::UNAVAILABLE, reply.error().reason);
  if (reply->status / 100 == 2) return reply;
  return fail(reply->status == 401   ? Cause::UNAUTHORIZED
              : reply->status == 503 ? Cause::UNAVAILABLE
                                     : Cause::CONFLICT,
              text_in(*reply, "error"));
}

}  // namespace

void note(const std::string& line, bool is_problem) {
  fmt::print(stderr, "{}{}\n", is_problem ? '!' : ' ', line);
}

Feeds::Input::Input(Feeds& feeds, std::shared_ptr<Feed> feed)
    : feeds_(feeds), feed_(std::move(feed)) {
  feed_->input = this;
}

Feeds::Input::~Input() {
  const std::lock_guard lock(feeds_.mutex_);
  if (feed_->input == this) feed_->input = nullptr;
}

bool Feeds::Input::write(std::span<const uint8_t> packets) {
  const std::lock_guard lock(feeds_.mutex_);
  if (feed_->input != this || feed_->is_closed) return false;
  feed_->last_heard = EventLoop::now();
  feed_->backlog_bytes += feed_->backlog.emplace_back(packets.begin(), packets.end()).size();
  // To the recording, this is like packets that the network has lost.
  for (; feed_->backlog_bytes > kMostBacklogBytes; feed_->backlog.pop_front())
    feed_->backlog_bytes -= feed_->backlog.front().size();
  feed_->changed.notify_one();
  return true;
}

Result<Feeds::Destination> Feeds::look_up(const std::string& key) const {
  // It goes into a header.
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
  if (key.size() > kMostKeyBytes || !std::ranges::all_of(key, is_plain))
    return fail(Cause::UNAUTHORIZED, "that is no stream key");
  return call_cluster({.url = gateway_ + "/api/encoder", .token = key, .timeout = kLookUpTimeout})
      .map([](const HttpReply& reply) {
        return Destination{text_in(reply, "name"), text_in(reply, "url")};
      });
}

Result<std::unique_ptr<Feeds::Input>> Feeds::open(const std::string& key,
                                                  const std::string& client) {
  const Result<Destination> destination = look_up(key);
  if (!destination) return fail(destination.error());
  note(fmt::format("an encoder at {} is sending \"{}\"", client, destination->name));
  const std::lock_guard lock(mutex_);
  std::shared_ptr<Feed>& feed = feeds_[destination->name];
  if (!feed) {
    feed = std::make_shared<Feed>();
    feed->name = destination->name;
    std::thread(&Feeds::send, this, feed).detach();
  }
  feed->key = key;
  feed->last_heard = EventLoop::now();
  return std::make_unique<Input>(*this, feed);
}

void Feeds::end_those_revoked() {
  std::vector<std::pair<std::shared_ptr<Feed>, std::string>> keys;
  {
    const std::lock_guard lock(mutex_);
    keys.reserve(feeds_.size());
    for (const auto& [name, feed] : feeds_) keys.emplace_back(feed, feed->key);
  }
  for (const auto& [feed, key] : keys) {
    const Result<Destination> destination = look_up(key);
    if (destination || destination.error().cause != Cause::UNAUTHORIZED) continue;
    note(fmt::format("the key for \"{}\" has been revoked", feed->name));
    const std::lock_guard lock(mutex_);
    if (feed->key == key) close(*feed);
  }
}

void Feeds::send(const std::shared_ptr<Feed>& feed) {
  std::string last_problem;
  std::unique_lock lock(mutex_);
  while (!feed->is_closed && EventLoop::now() < feed->last_heard + kGrace) {
    if (feed->backlog.empty()) {
      feed->changed.wait_for(lock, kBetweenAttempts);
      continue;
    }
    const std::string key = feed->key;
    lock.unlock();
    const Result<> outcome = put(*feed, key);
    const std::string problem = outcome ? "" : outcome.error().reason;
    if (std::exchange(last_problem, problem) != problem && !outcome)
      note(fmt::format("cannot record \"{}\": {}", feed->name, problem), /*is_problem=*/true);
    // A put that has just died holds the name for a few seconds.
    const bool may_go_on = outcome || outcome.error().cause == Cause::UNAVAILABLE ||
                           problem == name_being_put(feed->name).reason;
    std::this_thread::sleep_for(kBetweenAttempts);
    lock.lock();
    if (!may_go_on) break;
  }
  close(*feed);
}

Result<> Feeds::put(Feed& feed, const std::string& key) {
  const Result<Destination> destination = look_up(key);
  if (!destination) return fail(destination.error());
  return call_cluster({.method = "PUT",
                       .url = destination->url,
                       .timeout = kPutTimeout,
                       .pull = [&](std::span<char> room) { return take(feed, room); }})
      .map([&](const HttpReply& stored) {
        const auto title = nlohmann::json::parse(stored.body, nullptr, /*allow_exceptions=*/false);
        for (const auto& text : title.contains("notes") ? title["notes"] : nlohmann::json::array())
          note(fmt::format("\"{}\": {}", feed.name, text.dump()));
        note(fmt::format("the broadcast of \"{}\" has ended", feed.name));
      });
}

size_t Feeds::take(Feed& feed, std::span<char> room) {
  std::unique_lock lock(mutex_);
  while (feed.backlog.empty() && !feed.is_closed && EventLoop::now() < feed.last_heard + kGrace)
    feed.changed.wait_for(lock, feed.last_heard + kGrace - EventLoop::now());
  size_t count = 0;
  while (!feed.backlog.empty() && count < room.size()) {
    std::string& first = feed.backlog.front();
    const size_t copied = first.copy(&room[count], room.size() - count);
    count += copied;
    if (first.erase(0, copied).empty()) feed.backlog.pop_front();
  }
  feed.backlog_bytes -= count;
  return count;
}

void Feeds::close(Feed& feed) {
  if (std::exchange(feed.is_closed, true)) return;
  feed.changed.notify_one();
  feeds_.erase(feed.name);
}

}  // namespace nadcast
