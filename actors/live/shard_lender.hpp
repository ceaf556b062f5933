// A disk's end of shared memory: it tells a network node where a shard lies, and keeps the shard
// there until that node has done with it.
#pragma once

#include <atomic>
#include <unordered_map>

#include "actors/live/event_loop.hpp"
#include "actors/live/shard_arena.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class ShardLender {
 public:
  // Gives the name of the socket at which a node borrows, or nothing if it is no borrower.
  using SocketOf = std::function<std::string(const std::string& node)>;

  ShardLender(EventLoop& loop, SocketOf socket_of)
      : loop_(loop), socket_of_(std::move(socket_of)) {}

  // In shared memory, while there is a borrower. Any thread may call this.
  Buffer buffer(size_t size);

  // False if the packet has to go another way.
  bool lend(const std::string& to, const Packet& packet);

  size_t loans() const;

 private:
  struct Borrower {
    FileDescriptor socket;
    Time next_call{};
    std::unordered_map<uint64_t, Bytes> loans;
  };

  void call(const std::string& name, Borrower& borrower);
  void take_returns(Borrower& borrower);
  void tidy_later();

  EventLoop& loop_;
  SocketOf socket_of_;
  std::shared_ptr<ShardArena> arena_ = ShardArena::create();
  std::map<std::string, Borrower> borrowers_;
  std::atomic<size_t> connected_ = 0;
  uint64_t last_id_ = 0;
  bool will_tidy_ = false;
};

}  // namespace nadcast
