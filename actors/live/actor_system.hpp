// CAF, kept behind this one header: it is slow to compile, and its API changes with version 1.
#pragma once

#include "actors/live/event_loop.hpp"
#include "actors/ports.hpp"

namespace nadcast {

// A handle to an actor, which runs tasks one at a time. What is sent to one that has ended is
// dropped.
class Actor {
 public:
  Actor() = default;
  // One without CAF, for a process that is no node: `run` is given its tasks.
  explicit Actor(std::function<void(Task)> run) : run_(std::move(run)) {}

  void run(Task task) const;

  // Ends the actor once it has worked through its mailbox.
  void quit() const;

 private:
  friend class ActorSystem;
  struct Handle;
  std::shared_ptr<const Handle> handle_;
  std::function<void(Task)> run_;
};

class ActorSystem {
 public:
  enum class Turns {
    kOnEventLoop,  // Saves context switches, and lets a busy actor hold back the sockets.
    kOnScheduler,  // CAF's own threads, so that several actors can use several cores.
  };

  ActorSystem(EventLoop& loop, size_t scheduler_threads);
  ~ActorSystem();

  // If a task throws, the actor ends, and `on_failure` is then called on the loop with the reason.
  Actor spawn(Turns turns, std::function<void(const std::string&)> on_failure);

  // An actor with a thread of its own, for tasks that block. They must not throw.
  Actor spawn_detached();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace nadcast
