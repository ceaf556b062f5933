#include "actors/live/live_actor.hpp"

#include <sodium.h>

#include <thread>

#include "actors/live/file_device.hpp"
#include "actors/live/ingest_process.hpp"
#include "actors/live/multicast_process.hpp"
#include "actors/live/posix.hpp"

namespace nadcast {

void LiveSeat::in_worker(Node& node, Task job, Task done) {
  if (!worker) worker = node.system.spawn_detached();
  worker->run([&loop = node.loop, job = std::move(job), done = std::move(done)] {
    job();
    loop.post(done);
  });
}

LiveActor::LiveActor(Node& node, LiveSeat& seat, const RoleFactory& make_role,
                     std::function<void(const std::string&)> on_failure)
    : node_(node),
      seat_(seat),
      actor_(node.system.spawn(
          [this, alive = std::weak_ptr(alive_)](const Packet& packet) {
            if (!alive.expired()) deliver(*role_, *this, packet);
          },
          std::move(on_failure))) {
  on_actor([this, &make_role] { role_ = make_role(*this); })();
}

LiveActor::~LiveActor() {
  role_.reset();
  actor_.quit();
}

void LiveActor::receive(Packet packet) {
  if (!seat_.frozen) return actor_.send(std::move(packet));
  if (seat_.held.size() < LiveSeat::kMostHeld)
    seat_.held.emplace_back([actor = actor_, packet = std::move(packet)] { actor.send(packet); });
}

uint32_t LiveActor::process_id() const {
  return ::getpid();
}

Duration LiveActor::process_cpu_time() const {
  timespec used{};
  ::clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  return used.tv_sec * 1s + used.tv_nsec / 1000 * 1us;
}

uint64_t LiveActor::random_id() {
  uint64_t id = 0;
  while (id == 0) randombytes_buf(&id, sizeof id);
  return id;
}

void LiveActor::run_blocking(Task job, Task done) {
  const auto thrown = std::make_shared<std::exception_ptr>();
  const auto attempt = [job = std::move(job), thrown] {
    try {
      job();
    } catch (...) {
      *thrown = std::current_exception();
    }
  };
  seat_.in_worker(node_, attempt, on_actor([done = std::move(done), thrown] {
                    *thrown ? std::rethrow_exception(*thrown) : done();
                  }));
}

std::shared_ptr<Device> LiveActor::open_device() {
  const DiskConfig& disk = *std::ranges::find(node_.self.disks, name(), &DiskConfig::name);
  std::shared_ptr<Device> medium =
      or_throw(open_file_device(disk, node_.config.disk_size_mb * kMiB));
  if (!node_.config.faults) return medium;
  const auto device = std::make_shared<FaultyDevice>(
      medium, random_id(), [](Duration delay) { std::this_thread::sleep_for(delay); });
  device->set(seat_.device_faults);
  seat_.medium = medium;
  seat_.device = device;
  return device;
}

Result<std::shared_ptr<ByteSource>> LiveActor::ingest(Exchange upload,
                                                      const IngestOptions& options) {
  if (options.mode == IngestMode::kSynthetic) return upload;
  const Config& config = node_.config;
  return start_ingest(
      node_.loop, actor_, *this, std::move(upload),
      {std::filesystem::path(config.data) / "spool", config.max_upload_mb * kMiB, options});
}

Result<std::unique_ptr<ByteSink>> LiveActor::multicast(const Endpoint& group, Duration delay) {
  return start_multicast(*this, group, node_.config.multicast_ttl, delay);
}

bool LiveActor::transmit(const std::string& to, wire::Envelope::Which type, Packet packet) {
  node_.heap.note(packet);
  if (seat_.filter.empty() || type == wire::Envelope::INJECT_FAULT)
    return node_.send(to, std::move(packet));
  for (const Duration delay : seat_.filter.copies_for(to, node_.dice)) {
    if (delay == 0us) {
      if (!node_.send(to, packet)) return false;
    } else if (seat_.delayed < LinkFilter::kMostDelayed) {
      ++seat_.delayed;
      node_.loop.after(delay, [&node = node_, &seat = seat_, to, packet] {
        --seat.delayed;
        node.send(to, packet);
      });
    }
  }
  return true;
}

void LiveActor::wake_at(Time time) {
  wake_ = time;
  node_.loop.after(seat_.clock.host_time_of(time) - EventLoop::now(),
                   on_actor([this] { run_due_timers(); }));
}

Task LiveActor::on_actor(Task task) const {
  const Task if_alive = [alive = std::weak_ptr(alive_), task = std::move(task)] {
    if (!alive.expired()) task();
  };
  return [&seat = seat_, actor = actor_, task = if_alive] {
    if (!seat.frozen) return actor.run(task);
    seat.held.emplace_back([actor, task] { actor.run(task); });
  };
}

}  // namespace nadcast
