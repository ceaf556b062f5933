// A network node's end of shared memory: packets whose payloads stay in the memory of their disks.
#pragma once

#include <list>

#include "actors/live/event_loop.hpp"
#include "actors/live/posix.hpp"
#include "actors/ports.hpp"

namespace nadcast {

class ShardBorrower {
 public:
  // If it cannot listen at `socket`, disks find nobody there, and use their links.
  ShardBorrower(EventLoop& loop, const std::string& socket, std::function<void(Packet)> on_packet);
  ~ShardBorrower();

 private:
  class Account;
  struct Lender;

  void accept();
  void receive(std::list<Lender>::iterator lender);

  EventLoop& loop_;
  std::function<void(Packet)> on_packet_;
  FileDescriptor listener_;
  std::optional<ReadWatch> listener_watch_;
  std::list<Lender> lenders_;
};

}  // namespace nadcast
