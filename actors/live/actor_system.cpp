#include "actors/live/actor_system.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/event_based_actor.hpp>
#include <caf/send.hpp>

#include "actors/live/handover.hpp"

// It stays within the process, so CAF need not be able to serialise it.
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(nadcast::Task)

namespace nadcast {
namespace {

// Runs actors on the event loop, as CAF's own I/O module does with its brokers. This class and
// enqueue() with a unit are gone from CAF 1.0, but 0.17 has no other way to choose an actor's
// thread.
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
  explicit SystemConfig(size_t threads) {
    // With the default policy, idle threads would poll for work.
    set("scheduler.policy", caf::atom("sharing"));
    set("scheduler.max-threads", threads);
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

caf::behavior run_tasks(caf::event_based_actor* self) {
  self->set_exception_handler([](std::exception_ptr& thrown) {
    return caf::make_error(caf::sec::runtime_error, reason_of(thrown));
  });
  return {[self](const Task& task) {
    note_taken_over(static_cast<caf::abstract_actor*>(self));
    task();
  }};
}

// Waits for one actor to end, and tells why if it has failed.
caf::behavior supervise(caf::event_based_actor* self, const caf::actor& child,
                        const std::function<void(const std::string&)>& on_failure) {
  self->monitor(child);
  self->set_down_handler([self, on_failure](const caf::down_msg& down) {
    note_taken_over(self);
    if (down.reason == caf::sec::runtime_error)
      on_failure(down.reason.context().get_as<std::string>(0));
    self->quit();
  });
  note_handed_over(self);
  return {[](const Task& /*never*/) {}};
}

}  // namespace

struct Actor::Handle {
  caf::actor actor;
  caf::execution_unit* unit = nullptr;  // Null lets CAF choose.
  caf::actor supervisor;

  template <class Content>
  void send(Content content) const {
    auto letter =
        caf::make_mailbox_element(nullptr, caf::make_message_id(), {}, std::move(content));
    note_handed_over(caf::actor_cast<caf::abstract_actor*>(actor));
    actor->enqueue(std::move(letter), unit);
  }
};

void Actor::run(Task task) const {
  handle_ ? handle_->send(std::move(task)) : run_(std::move(task));
}

void Actor::quit() const {
  handle_->send(caf::exit_msg{{}, caf::exit_reason::user_shutdown});
}

struct ActorSystem::State {
  State(EventLoop& event_loop, size_t threads) : loop(event_loop), config(threads) {
    system.await_actors_before_shutdown(false);
  }

  EventLoop& loop;
  SystemConfig config;
  caf::actor_system system{config};
  LoopExecutionUnit unit{system, loop};
};

ActorSystem::ActorSystem(EventLoop& loop, size_t scheduler_threads)
    : state_(std::make_unique<State>(loop, scheduler_threads)) {}
ActorSystem::~ActorSystem() = default;

Actor ActorSystem::spawn(Turns turns, std::function<void(const std::string&)> on_failure) {
  // Lazily, or its first turn would be on the scheduler whatever `turns` says.
  const caf::actor child = state_->system.spawn<caf::lazy_init>(run_tasks);
  const auto report = [&loop = state_->loop,
                       on_failure = std::move(on_failure)](const std::string& reason) {
    loop.post([on_failure, reason] { on_failure(reason); });
  };
  Actor actor;
  actor.handle_ = std::make_shared<Actor::Handle>(
      child, turns == Turns::kOnEventLoop ? &state_->unit : nullptr,
      state_->system.spawn([child, report](caf::event_based_actor* self) {
        return supervise(self, child, report);
      }));
  return actor;
}

Actor ActorSystem::spawn_detached() {
  Actor actor;
  actor.handle_ = std::make_shared<Actor::Handle>(state_->system.spawn<caf::detached>(run_tasks));
  return actor;
}

}  // namespace nadcast
