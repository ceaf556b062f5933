// The broadcasts that encoders are sending, each on its way to a network node.
//
// A title's feed outlasts its encoder's connection by a while, so one that is soon back goes on in
// the same put. And it outlasts a put that breaks, after which it resumes the recording in another.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "cli/client/http_client.hpp"

namespace nadcast {

// A line for the gateway's log.
void note(const std::string& line, bool is_problem = false);

// For any thread. It must last as long as the process.
class Feeds {
  struct Feed;

 public:
  // One connection's claim on a feed. The next with a key for that title takes it away.
  class Input {
   public:
    Input(Feeds& feeds, std::shared_ptr<Feed> feed);
    ~Input();
    Input(const Input&) = delete;
    Input& operator=(const Input&) = delete;

    // Takes whole packets of MPEG-TS. False if the connection is to end.
    bool write(std::span<const uint8_t> packets);

   private:
    Feeds& feeds_;
    std::shared_ptr<Feed> feed_;
  };

  struct Destination {
    std::string name;
    std::string url;
  };

  explicit Feeds(std::string gateway) : gateway_(std::move(gateway)) {}

  // Fails with UNAVAILABLE if it is worth another try.
  Result<Destination> look_up(const std::string& key) const;
  Result<std::unique_ptr<Input>> open(const std::string& key, const std::string& client);
  void end_those_revoked();

 private:
  struct Feed {
    std::string name;
    std::string key;
    const Input* input = nullptr;
    Time last_heard{};
    std::deque<std::string> backlog;
    size_t backlog_bytes = 0;
    bool is_closed = false;
    std::condition_variable changed;
  };

  void send(const std::shared_ptr<Feed>& feed);
  Result<> put(Feed& feed, const std::string& key);
  size_t take(Feed& feed, std::span<char> room);
  void close(Feed& feed);

  std::string gateway_;
  std::mutex mutex_;  // For the map, and for every feed.
  std::map<std::string, std::shared_ptr<Feed>> feeds_;
};

}  // namespace nadcast
