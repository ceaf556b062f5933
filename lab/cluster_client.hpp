// All that the lab knows of a cluster: it answers HTTP, and time passes. The cluster may be
// simulated or real. Everything happens on the thread that calls run_for() or run_until().
#pragma once

#include "actors/http.hpp"
#include "http/invitation.hpp"

namespace nadcast {

// A server is named by its authority, with this before it if it speaks HTTPS.
inline constexpr std::string_view kSecureScheme = "https://";

inline HttpHeaders bearer(const std::string& token) {
  return {{"authorization", "Bearer " + token}};
}

// The put of a synthetic rendition.
inline HttpRequest rendition_request(const std::string& title, uint32_t height,
                                     const std::string& token) {
  return {"PUT",
          "/api/titles/" + title + "/ladder?mode=synthetic&heights=" + std::to_string(height),
          bearer(token)};
}

// A direct client that runs for as long as this lasts.
class DirectSession {
 public:
  explicit DirectSession(std::string url) : url_(std::move(url)) {}
  virtual ~DirectSession() = default;

  // Without a path. It has the gateway's routes for its title.
  const std::string& url() const { return url_; }

 private:
  std::string url_;
};

class ClusterClient {
 public:
  struct Reply {
    HttpResponseHead head;
    std::string body;

    // False if the connection failed or was cut first.
    bool complete = false;

    // The URL that answered, after redirects.
    std::string url;

    // For a request that got no reply at all. Its status is 0.
    static Reply none(std::string url = {});

    bool ok() const { return complete && head.status / 100 == 2; }

    // Why it is not ok, in the cluster's own words if it gave any.
    std::string problem() const;
  };
  using OnReply = std::function<void(Reply)>;

  // A live source. Each part follows the one before by the period.
  struct PacedBody {
    std::vector<Bytes> parts;
    Duration period{};
  };

  // `gateway` is a URL without a path.
  explicit ClusterClient(std::string gateway) : gateway_(std::move(gateway)) {}
  virtual ~ClusterClient() = default;
  ClusterClient(const ClusterClient&) = delete;
  ClusterClient& operator=(const ClusterClient&) = delete;

  virtual Time now() const = 0;
  virtual void after(Duration delay, Task task) = 0;
  virtual void run_for(Duration duration) = 0;

  // False if `limit` passes first.
  virtual bool run_until(const std::function<bool()>& done, Duration limit) = 0;

  // The target is a path at the gateway, or a URL. Follows redirects, unless `is_wanted` says that
  // the request has been given up. The reply never comes before this returns.
  void send(HttpRequest request, const Bytes& body, OnReply on_reply, Reception reception = {},
            std::function<bool()> is_wanted = {});

  // The same for a put that is redirected once.
  void send_paced(HttpRequest request, PacedBody body, OnReply on_reply);
  // These let time pass until the reply has come.
  Reply fetch(HttpRequest request, const Bytes& body = {}, Duration limit = 1h);
  Reply get(const std::string& target) { return fetch({"GET", target}); }

  virtual Result<std::unique_ptr<DirectSession>> go_direct(const Invitation& /*invitation*/) {
    return fail(Cause::CONFLICT, "there is no host here for a direct client");
  }

  // Lets time pass until /healthz says this. False if it does not within the limit.
  bool await_health(std::string_view health, Duration limit = 60s);

 protected:
  // One request to one server, such as "net1" or "127.0.0.1:7700". The target is a path.
  virtual void exchange(const std::string& authority, const HttpRequest& request, PacedBody body,
                        OnReply on_reply, Reception reception) = 0;

 private:
  void follow(HttpRequest request, const PacedBody& body, OnReply on_reply, int redirects_left,
              Reception reception = {}, std::function<bool()> is_wanted = {});

  std::string gateway_;
};

}  // namespace nadcast
