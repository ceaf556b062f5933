// Clients that read straight from the disks: what they are promised, and all that they may do.
#include "actors/capability.hpp"
#include "tests/sim/world.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;

Config direct(Config config = {}) {
  config.direct = true;
  return config;
}

Invitation invite(World& world, const std::string& name) {
  const World::Reply reply = world.get("/api/direct/" + name);
  REQUIRE_MESSAGE(reply.ok(), reply.body);
  return Invitation::parse(reply.body).value();
}

// A client that sends whatever a test tells it to.
class Rogue {
 public:
  Rogue(World& world, const std::string& name) : invitation(invite(world, name)), world_(world) {
    world.host().add_client(invitation.client, [this](Ports& ports) {
      ports_ = &ports;
      for (const char* actor : {"filemanager", "nad1"}) ports.reach_at(actor, "anywhere");
      return std::make_unique<Listener>(*this);
    });
    world.await([&] { return ports_ != nullptr; });
  }
  ~Rogue() { world_.host().remove_client(invitation.client); }

  // Gives the types of the answers.
  std::vector<Type::Which> send(const std::string& to, const std::string& capability,
                                const std::function<void(Type::Builder)>& fill) {
    Message message;
    message->setCall(++calls_);
    fill(*message.operator->());
    REQUIRE(ports_->send(to, message, Bytes::copy_of(capability)));
    world_.run_for(100ms);
    return std::exchange(heard_, {});
  }

  void find_title() {
    send("filemanager", invitation.capability,
         [&](Type::Builder message) { message.initFindTitle().setOrigin(raw(invitation.origin)); });
    REQUIRE_FALSE(for_disks.empty());
  }

  bool can_read(TitleId title, const std::string& capability) {
    return !send("nad1", capability, [&](Type::Builder message) {
              ShardKey{title, 0, 0, 0}.write_to(message.initRead().initKey());
            }).empty();
  }

  void flood(uint32_t reads) {
    for (uint32_t i = 0; i < reads; ++i) {
      Message message;
      ShardKey{copy, kPresentationLevel, 0, 0}.write_to(message->initRead().initKey());
      message->getRead().setReader(i + 1);
      ports_->send("nad1", message, Bytes::copy_of(for_disks));
    }
  }

  const Invitation invitation;
  TitleId copy{};
  std::string for_disks;

 private:
  struct Listener : Role {
    explicit Listener(Rogue& its_rogue) : rogue(its_rogue) {}
    void on_message(Type::Reader message, const Bytes& /*payload*/) override {
      rogue.heard_.push_back(message.which());
      if (!message.isFound()) return;
      rogue.copy = TitleId{message.getFound().getTitle().getId()};
      rogue.for_disks = message.getFound().getDirect().getCapability();
    }
    Rogue& rogue;
  };

  World& world_;
  Ports* ports_ = nullptr;
  uint64_t calls_ = 0;
  std::vector<Type::Which> heard_;
};

TEST_CASE("a direct viewer plays without a stall, whatever is lost, and no network node helps") {
  for (const Coordination mode : {Coordination::kUpdates, Coordination::kRing}) {
    for (const std::vector<std::string>& victims : std::vector<std::vector<std::string>>{
             {"net1", "net2", "gateway"}, {"nad1", "nad2"}, {"storage1"}, {"filemanager"}}) {
      CAPTURE(victims[0]);
      Config config = direct();
      config.coordination = mode;
      config.add_standbys(1);
      World world(config);
      world.store("film", {.segments = 30});
      size_t shards_to_nodes = 0;
      world.host().tap([&](const SentMessage& sent) {
        shards_to_nodes += sent.type == Type::SHARD && !is_direct_client(sent.to);
        return true;
      });
      const SimPlayer& player = world.play_direct("film", 2s);
      world.run_for(10s);
      CHECK(world.status("/clusters/0/direct_clients") == "1");
      CHECK(world.streams() == 1);
      world.strike({kKill, victims});
      world.run_until_players_finish();
      CHECK(player.record().segments == 30);
      CHECK(world.stalls() + world.failures() + shards_to_nodes == 0);
    }
  }
}

TEST_CASE("direct viewers take the same slots as any others, and give them back") {
  World world(
      direct(configured("disk_streams=1 contingency=0 headroom=false disk_cache_mb=0 "
                        "batching=false max_wait_s=5")));
  world.store("film", {.segments = 30});
  for (int i = 0; i < 6; ++i) {
    world.play("film", 2s);
    world.play_direct("film", 2s);
  }
  world.run_for(15s);
  CHECK(world.streams() == 8);
  CHECK(world.refusals() == 4);
  world.run_until_players_finish();
  CHECK(world.stalls() == 0);
  world.await([&] { return world.streams() == 0; });
}

TEST_CASE("a direct viewer seeks, and follows its title to other disks") {
  World world(direct());
  world.store("film", {.segments = 60});
  SimPlayer& player = world.play_direct("film", 2s);
  world.run_for(10s);
  REQUIRE(world.ask_to_retire({"nad1"}).ok());
  world.await([&] { return world.by_disk("titles")[0] == 0; }, 1min);
  player.seek(50);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
}

TEST_CASE("a capability reads its own title, for its own client, until it expires") {
  World world(direct());
  for (const char* name : {"mine", "other"}) world.store(name, {});
  Rogue rogue(world, "mine?expires_in=60");
  Rogue other(world, "other");
  rogue.find_title();
  other.find_title();
  CHECK(rogue.can_read(rogue.copy, rogue.for_disks));
  CHECK(other.can_read(other.copy, other.for_disks));

  CHECK_FALSE(rogue.can_read(other.copy, rogue.for_disks));
  CHECK_FALSE(rogue.can_read(other.copy, other.for_disks));
  CHECK_FALSE(rogue.can_read(rogue.copy, ""));
  for (size_t i = 0; i < rogue.for_disks.size(); ++i) {
    std::string forged = rogue.for_disks;
    forged[i] = forged[i] == '1' ? '2' : '1';
    CHECK_FALSE(rogue.can_read(rogue.copy, forged));
  }
  CHECK(rogue.can_read(rogue.copy, rogue.for_disks));
  world.run_for(60s);
  CHECK_FALSE(rogue.can_read(rogue.copy, rogue.for_disks));
}

TEST_CASE("a capability allows nothing else") {
  World world(direct());
  for (const char* name : {"mine", "other"}) world.store(name, {.segments = 30});
  uint64_t ticket = 0;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type == Type::REQUEST_STREAM && ticket == 0)
      ticket = with_envelope(sent, [](auto all) { return all.getRequestStream().getTicket(); });
    return true;
  });
  world.play("mine", 2s);
  Rogue rogue(world, "mine");
  Rogue other(world, "other");
  rogue.find_title();
  other.find_title();
  REQUIRE(ticket != 0);

  const auto ask_for_stream = [](TitleId title, uint64_t replaces) {
    return [=](Type::Builder message) {
      auto request = message.initRequestStream();
      request.setTicket(7);
      request.setViewer(7);
      request.setTitle(raw(title));
      request.setReplaces(replaces);
    };
  };
  const uint64_t own = raw(rogue.invitation.origin);
  const std::vector<std::function<void(Type::Builder)>> misdeeds{
      [&](auto message) { message.setRemoveTitle(own); },
      [&](auto message) { message.initFindTitle().setOrigin(raw(other.invitation.origin)); },
      [&](auto message) { message.initFindTitle().setName("other"); },
      [&](auto message) { message.setListTitles(); },
      [&](auto message) { message.setGetStatus(); },
      [&](auto message) { message.setGetTraffic(); },
      [&](auto message) { message.initBeginPut(); },
      [&](auto message) { message.initInjectFault(); },
      [&](auto message) { message.initChangeMap(); },
      [&](auto message) { message.initListEntries(); },
      [&](auto message) { message.setEndStream(ticket); },
      [&](auto message) { ShardKey{rogue.copy, 1, 0, 0}.write_to(message.initWrite().initKey()); },
      ask_for_stream(other.copy, 0),
      ask_for_stream(rogue.copy, ticket)};
  for (size_t i = 0; i < misdeeds.size(); ++i) {
    CAPTURE(i);
    CHECK(rogue.send("filemanager", rogue.invitation.capability, misdeeds[i]).empty());
    CHECK(rogue.send("nad1", rogue.for_disks, misdeeds[i]).empty());
    CHECK(world.streams() == 1);
  }
  rogue.send("filemanager", rogue.invitation.capability, ask_for_stream(rogue.copy, 0));
  world.await([&] { return world.streams() == 2; }, 2s);
  world.run_until_players_finish();
  CHECK(world.stalls() + world.failures() == 0);
  CHECK(world.is_whole("mine"));
}

TEST_CASE("a client cannot talk its way onto another's stream") {
  World world(direct());
  world.store("film", {.segments = 30});
  uint64_t stream = 0;
  world.host().tap([&](const SentMessage& sent) {
    if (sent.type == Type::STREAM_ADMITTED)
      stream = with_envelope(
          sent, [](auto all) { return all.getStreamAdmitted().getSchedule().getStream(); });
    return true;
  });
  world.play("film", 2s);
  world.await([&] { return stream != 0; });
  Rogue rogue(world, "film");
  const auto answers =
      rogue.send("filemanager", rogue.invitation.capability, [&](Type::Builder message) {
        auto ticket = message.initHeartbeat().initNetwork().initTickets(1)[0];
        ticket.setId(7);
        ticket.setViewer(7);
        ticket.setStream(stream);
      });
  CHECK(std::ranges::count(answers, Type::STREAM_LOST) == 1);
  CHECK(world.viewers() == std::multiset<size_t>{1});
}

TEST_CASE("a client that floods a disk with reads leaves room in its queue") {
  World world(direct(configured("device=atlas3")));
  world.store("film", {});
  Rogue rogue(world, "film");
  rogue.find_title();
  rogue.flood(10'000);
  world.run_for(1s);
  CHECK(world.by_disk("queued_best_effort")[0] > 1000);
  CHECK(world.by_disk("queued_best_effort")[0] <= 2048);
}

TEST_CASE("a gateway says why it invites no client") {
  World plain;
  plain.store("film", {});
  CHECK(contains(plain.get("/api/direct/film").problem(), R"("direct" is false)"));

  World world(direct(configured("signed_links=true")));
  world.store("film", {});
  CHECK(world.get("/api/direct/film").head.status == 401);
  CHECK(world.change("GET", "/api/direct/film").ok());
  CHECK(world.change("GET", "/api/direct/none").head.status == 404);
  CHECK(world.change("GET", "/api/direct/film?expires_in=0").head.status == 400);
}

}  // namespace
}  // namespace nadcast::test
