#include "actors/live/actor_system.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/event_based_actor.hpp>
#include <caf/send.hpp>

#include "actors/live/handover.hpp"

// Both stay within the process, so CAF need not be able to serialise them.
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(nadcast::Packet)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(nadcast::Task)

namespace nadcast {
namespace {

// Runs actors on the event loop, as CAF's own I/O module does with its brokers.
class LoopExecutionUnit : public caf::execution_unit {
 public:
  LoopExecutionUnit(caf::actor_system& system, EventLoop& loop)
      : caf::execution_unit(&system), loop_(loop) {}

  // Takes over one reference to `job`.
  void exec_later(caf::resumable* job) override {
    loop_.post([this, job] {
      constexpr size_t kMessagesPerTurn = 256;
      if (job->resume(this, kMessagesPerTurn) == caf::resumable::resume_later) {
        exec_later(job);
      } else {
        intrusive_ptr_release(job);
      }
    });
  }

 private:
  EventLoop& loop_;
};

struct SystemConfig : caf::actor_system_config {
  SystemConfig() {
    // CAF's own scheduler has nothing of ours to run, and by default it would poll for work.
    set("scheduler.policy", caf::atom("sharing"));
    set("scheduler.max-threads", 1);
  }
};

std::string reason_of(const std::exception_ptr& thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "an unknown exception";
  }
}

class RoleActor : public caf::event_based_actor {
 public:
  RoleActor(caf::actor_config& config, std::function<void(const Packet&)> on_packet,
            std::function<void(const std::string&)> on_failure)
      : caf::event_based_actor(config), on_packet_(std::move(on_packet)) {
    set_exception_handler(
        [on_failure = std::move(on_failure)](std::exception_ptr& thrown) -> caf::error {
          on_failure(reason_of(thrown));
          return caf::sec::runtime_error;
        });
  }

 private:
  caf::behavior make_behavior() override {
    return {[this](const Packet& packet) { on_packet_(packet); }, [](const Task& task) { task(); }};
  }

  std::function<void(const Packet&)> on_packet_;
};

class BlockingActor : public caf::event_based_actor {
 public:
  using caf::event_based_actor::enqueue;
  using caf::event_based_actor::event_based_actor;

  void enqueue(caf::mailbox_element_ptr message, caf::execution_unit* unit) override {
    note_handed_over(this);
    caf::event_based_actor::enqueue(std::move(message), unit);
  }

 private:
  caf::behavior make_behavior() override {
    return {[this](const Task& task) {
      note_taken_over(this);
      task();
    }};
  }
};

}  // namespace

struct Actor::Handle {
  caf::actor actor;
  caf::execution_unit* unit = nullptr;

  template <class Content>
  void enqueue(Content content) const {
    actor->eq_impl(caf::make_message_id(), nullptr, unit, std::move(content));
  }
};

void Actor::send(Packet packet) const {
  handle_->enqueue(std::move(packet));
}

void Actor::run(Task task) const {
  handle_->enqueue(std::move(task));
}

void Actor::quit() const {
  handle_->enqueue(caf::exit_msg{{}, caf::exit_reason::user_shutdown});
}

struct ActorSystem::State {
  explicit State(EventLoop& event_loop) : loop(event_loop) {
    system.await_actors_before_shutdown(false);
  }

  EventLoop& loop;
  SystemConfig config;
  caf::actor_system system{config};
  LoopExecutionUnit unit{system, loop};
};

ActorSystem::ActorSystem(EventLoop& loop) : state_(std::make_unique<State>(loop)) {}
ActorSystem::~ActorSystem() = default;

Actor ActorSystem::spawn(std::function<void(const Packet&)> on_packet,
                         std::function<void(const std::string&)> on_failure) {
  // Told only after the actor's turn, by when it has ended.
  const auto report = [&loop = state_->loop,
                       on_failure = std::move(on_failure)](const std::string& reason) {
    loop.post([on_failure, reason] { on_failure(reason); });
  };
  Actor actor;
  // Lazily, or its first turn would be on CAF's scheduler.
  actor.handle_ = std::make_shared<Actor::Handle>(
      state_->system.spawn<RoleActor, caf::lazy_init>(std::move(on_packet), report), &state_->unit);
  return actor;
}

Actor ActorSystem::spawn_detached() {
  Actor actor;
  actor.handle_ =
      std::make_shared<Actor::Handle>(state_->system.spawn<BlockingActor, caf::detached>());
  return actor;
}

}  // namespace nadcast
