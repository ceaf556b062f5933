#include "lab/cluster_client.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "lab/hls.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kScheme = "http://";
constexpr int kMaxRedirects = 5;

}  // namespace

ClusterClient::Reply ClusterClient::Reply::none(std::string url) {
  return {.head = {.status = 0}, .url = std::move(url)};
}

std::string ClusterClient::Reply::problem() const {
  const std::string server = url.substr(0, url.find('/', kSecureScheme.size()));
  if (!complete) return fmt::format("no whole reply came from {}", server);
  const auto json = nlohmann::json::parse(body, nullptr, /*allow_exceptions=*/false);
  for (const char* key : {"error", "problem"}) {
    if (json.contains(key) && json[key].is_string()) return json[key];
  }
  return fmt::format("{} answered with status {}", server, head.status);
}

void ClusterClient::send(HttpRequest request, const Bytes& body, OnReply on_reply,
                         Reception reception, std::function<bool()> is_wanted) {
  if (request.target.starts_with('/')) request.target.insert(0, gateway_);
  follow(std::move(request), {{body}}, std::move(on_reply), kMaxRedirects, reception,
         std::move(is_wanted));
}

void ClusterClient::send_paced(HttpRequest request, PacedBody body, OnReply on_reply) {
  if (!request.target.starts_with('/'))
    return follow(std::move(request), body, std::move(on_reply), 0);
  request.target.insert(0, gateway_);
  const auto go_there = [this, body = std::move(body),
                         on_reply = std::move(on_reply)](Reply reply) {
    if (reply.head.status != 307) return on_reply(std::move(reply));
    follow({"PUT", reply.head.headers["Location"]}, body, on_reply, 0);
  };
  follow(std::move(request), {}, go_there, 0);
}

void ClusterClient::follow(HttpRequest request, const PacedBody& body, OnReply on_reply,
                           int redirects_left, Reception reception,
                           std::function<bool()> is_wanted) {
  std::string url = std::move(request.target);
  const size_t path = url.find('/', kSecureScheme.size());
  const size_t server = url.starts_with(kScheme) ? kScheme.size() : 0;
  if ((server == 0 && !url.starts_with(kSecureScheme)) || path == std::string::npos)
    return after(0us, [url, on_reply = std::move(on_reply)] { on_reply(Reply::none(url)); });
  request.target = url.substr(path);
  request.headers.try_emplace("user-agent", "nadcast");
  exchange(
      url.substr(server, path - server), request, body,
      [=, this, on_reply = std::move(on_reply),
       is_wanted = std::move(is_wanted)](Reply reply) mutable {
        const auto location = reply.head.headers.find("Location");
        if (reply.head.status != 307 || location == reply.head.headers.end() ||
            redirects_left == 0 || (is_wanted && !is_wanted())) {
          reply.url = std::move(url);
          return on_reply(std::move(reply));
        }
        request.target = resolve_uri(url, location->second);
        request.headers.erase("authorization");  // As real clients do.
        follow(std::move(request), body, std::move(on_reply), redirects_left - 1, reception,
               std::move(is_wanted));
      },
      reception);
}

ClusterClient::Reply ClusterClient::fetch(HttpRequest request, const Bytes& body, Duration limit) {
  const auto reply = std::make_shared<std::optional<Reply>>();
  send(std::move(request), body, [reply](Reply arrived) { *reply = std::move(arrived); });
  run_until([&] { return reply->has_value(); }, limit);
  return std::move(*reply).value_or(Reply::none(gateway_));
}

bool ClusterClient::await_health(std::string_view health, Duration limit) {
  const Time end = now() + limit;
  const std::string wanted = fmt::format(R"("health":"{}")", health);
  while (fetch({"GET", "/healthz"}, {}, limit).body.find(wanted) == std::string::npos) {
    if (now() > end) return false;
    run_for(20ms);
  }
  return true;
}

}  // namespace nadcast
