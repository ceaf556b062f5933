#include "actors/live/live_actor.hpp"

#include <sodium.h>

#include <thread>

#include "actors/live/file_device.hpp"
#include "actors/live/ingest_process.hpp"
#include "actors/live/memory_limit.hpp"
#include "actors/live/multicast_process.hpp"
#include "actors/live/posix.hpp"
#include "messages/validation.hpp"

namespace nadcast {

void LiveSeat::in_worker(Node& node, Task job, Task done) {
  std::call_once(worker_spawned, [&] { worker = node.system.spawn_detached(); });
  worker->run([&loop = node.loop, job = std::move(job), done = std::move(done)] {
    job();
    loop.post(done);
  });
}

bool LiveSeat::send(Node& node, const std::string& to, wire::Envelope::Which type, Packet packet) {
  node.heap.note(packet);
  node.on_sent(name, type);
  if (!filter.filters_sending() || concerns_a_host(type)) return node.send(to, std::move(packet));
  const std::vector<Duration> delays =
      filter.copies_for({to, type, packet.size(), EventLoop::now()}, node.dice);
  if (delays.empty()) trace_loss(node.tracer, name, packet, "a fault of its link");
  for (const Duration delay : delays) {
    if (delay == 0us) {
      if (!node.send(to, packet)) return false;
    } else if (!hold_back(node, delay, [&node, to, packet] { node.send(to, packet); })) {
      trace_loss(node.tracer, name, packet, "its link's queue is full");
    }
  }
  return true;
}

void LiveSeat::receive(Node& node, Packet packet) try {
  if (!actor) return;
  if (!filter.filters_receiving()) return actor->receive(std::move(packet));
  capnp::FlatArrayMessageReader reader(as_words(packet.envelope));
  const auto message = reader.getRoot<wire::Envelope>();
  const std::optional<Duration> wait =
      concerns_a_host(message.which()) ? 0us
                                       : filter.wait_for({message.getFrom().cStr(), message.which(),
                                                          packet.size(), EventLoop::now()});
  if (wait == 0us) return actor->receive(std::move(packet));
  const Task arrive = [this, packet] {
    if (actor) actor->receive(packet);
  };
  if (wait && hold_back(node, *wait, arrive)) return;
  validate(message);
  trace_loss(node.tracer, name, packet, "its link's queue is full");
} catch (const kj::Exception&) {
  node.log.write(name, "dropped a malformed message", LogLevel::kWarning);
}

bool LiveSeat::hold_back(Node& node, Duration delay, Task task) {
  if (delayed == LinkFilter::kMostDelayed) return false;
  ++delayed;
  node.loop.after(delay, [this, task = std::move(task)] {
    --delayed;
    task();
  });
  return true;
}

LiveActor::LiveActor(Node& node, LiveSeat& seat, const RoleFactory& make_role,
                     std::function<void(const std::string&)> on_failure)
    : Ports(node.tracer),
      node_(node),
      seat_(seat),
      actor_(node.system.spawn(
          is_on_loop_ ? ActorSystem::Turns::kOnEventLoop : ActorSystem::Turns::kOnScheduler,
          std::move(on_failure))) {
  on_actor([this, &make_role] {
    const std::lock_guard alone(node_.starting);
    role_ = make_role(*this);
  })();
}

LiveActor::~LiveActor() {
  const std::lock_guard turn(seat_.turn);
  lifetime_.cancel();
  role_.reset();
  actor_.quit();
}

void LiveActor::receive(Packet packet) {
  // An actor that is running on the loop holds back the sockets instead.
  if (incoming_.is_full() && (!is_on_loop_ || seat_.frozen)) return;
  incoming_.add(packet);
  on_actor([this, packet = std::move(packet)] {
    incoming_.remove(packet);
    deliver(*role_, *this, packet);
  })();
}

uint32_t LiveActor::process_id() const {
  return ::getpid();
}

Duration LiveActor::process_cpu_time() const {
  timespec used{};
  ::clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  return used.tv_sec * 1s + used.tv_nsec / 1000 * 1us;
}

// A machine may run several nodes, and needs a page cache. A container has one node.
uint64_t LiveActor::memory_for_video() const {
  return std::min(machine_memory() / 4, control_group_memory("/").value_or(UINT64_MAX) / 2);
}

uint64_t LiveActor::random_id() {
  uint64_t id = 0;
  while (id == 0) randombytes_buf(&id, sizeof id);
  return id;
}

void LiveActor::use_topology(const std::shared_ptr<const Topology>& topology) {
  if (is_on_loop_) return node_.on_topology(topology);
  node_.loop.post([&node = node_, topology] { node.on_topology(topology); });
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

Result<std::shared_ptr<ByteSource>> LiveActor::ingest(std::shared_ptr<ByteSource> upload,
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
  if (is_on_loop_) return seat_.send(node_, to, type, std::move(packet));
  if (seat_.outgoing.is_full()) return false;
  seat_.outgoing.add(packet);
  node_.loop.post([&node = node_, &seat = seat_, to, type, packet = std::move(packet)] {
    seat.outgoing.remove(packet);
    if (!seat.send(node, to, type, packet))
      trace_loss(node.tracer, seat.name, packet, "its receiver cannot be reached");
  });
  return true;
}

void LiveActor::wake_at(Time time) {
  wake_ = time;
  node_.loop.after(seat_.clock.host_time_of(time) - EventLoop::now(),
                   on_actor([this] { run_due_timers(); }));
}

Task LiveActor::on_actor(Task task) {
  const Task if_alive = [&seat = seat_, task = lifetime_.guard(std::move(task))] {
    const std::lock_guard turn(seat.turn);
    task();
  };
  return [&seat = seat_, actor = actor_, task = if_alive] {
    if (!seat.frozen) return actor.run(task);
    seat.held.emplace_back([actor, task] { actor.run(task); });
  };
}

}  // namespace nadcast
