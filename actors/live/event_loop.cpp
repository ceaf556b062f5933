#include "actors/live/event_loop.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

namespace nadcast {

namespace asio = boost::asio;
using boost::system::error_code;

EventLoop::EventLoop() : context_(std::make_unique<asio::io_context>(1)) {}
EventLoop::~EventLoop() = default;

Time EventLoop::now() {
  return Time(std::chrono::floor<Duration>(std::chrono::steady_clock::now().time_since_epoch()));
}

void EventLoop::run() {
  const auto keep_running = asio::make_work_guard(*context_);
  context_->run();
}

void EventLoop::stop() {
  context_->stop();
}

void EventLoop::post(Task task) {
  asio::post(*context_, std::move(task));
}

void EventLoop::after(Duration delay, Task task) {
  auto timer = std::make_shared<asio::steady_timer>(*context_, delay);
  timer->async_wait([timer, task = std::move(task)](error_code) { task(); });
}

struct ReadWatch::State {
  asio::posix::stream_descriptor descriptor;
};

ReadWatch::ReadWatch(EventLoop& loop, int fd)
    : state_(std::make_shared<State>(asio::posix::stream_descriptor(loop.context(), fd))) {}

ReadWatch::~ReadWatch() {
  state_->descriptor.release();
}

void ReadWatch::once_readable(Task task) {
  state_->descriptor.async_wait(
      asio::posix::descriptor_base::wait_read,
      [state = std::weak_ptr(state_), task = std::move(task)](error_code) {
        if (!state.expired()) task();
      });
}

}  // namespace nadcast
