// Each fault as a role feels it, with roles that only take notes.
#include <doctest/doctest.h>

#include "actors/sim/sim_host.hpp"

namespace nadcast::test {
namespace {

using enum FaultKind;
using Numbers = std::vector<uint64_t>;

struct Probe : Role {
  Probe(Ports& own, std::multimap<std::string, Probe*>& all)
      : ports(own), timer(own.clock()), living(all), entry(all.emplace(own.name(), this)) {}
  ~Probe() override { living.erase(entry); }

  void on_message(wire::Envelope::Reader message, const Bytes& /*payload*/) override {
    heard.push_back(message.getEndStream());
  }
  void on_http(const Exchange& exchange) override {
    if (exchange->request().target == "/wait") return waiting.push_back(exchange);
    exchange->begin({});
    exchange->write({}, nullptr);
  }

  Ports& ports;
  Timer timer;
  Numbers heard;
  std::vector<Exchange> waiting;
  std::multimap<std::string, Probe*>& living;
  std::multimap<std::string, Probe*>::iterator entry;
};

struct Probes {
  Probes() { host.run_for(1ms); }

  Probe& at(const std::string& actor) { return *living.lower_bound(actor)->second; }

  void inject(const Fault& fault) {
    REQUIRE(host.inject(fault));
    host.run_for(1ms);
  }

  // Sends the numbers from 0, and gives those that have arrived after `wait`.
  Numbers send(const std::string& from, const std::string& to, uint64_t count = 1,
               Duration wait = 1ms) {
    for (uint64_t i = 0; i < count; ++i) {
      Message message;
      message->setEndStream(i);
      at(from).ports.send(to, message);
    }
    host.run_for(wait);
    return std::exchange(at(to).heard, {});
  }
  bool reaches(const std::string& from, const std::string& to) { return !send(from, to).empty(); }

  void request(const char* target) {
    response.reset();
    host.request("net1", {"GET", target}, {},
                 [this](HttpResponse got) { response = std::move(got); });
    host.run_for(1s);
  }

  std::multimap<std::string, Probe*> living;
  std::optional<HttpResponse> response;
  SimHost host{{}, 1, [this](Ports& ports) { return std::make_unique<Probe>(ports, living); }};
};

TEST_CASE_FIXTURE(Probes, "kill lasts until restart, heal or its time, and loses unsynced writes") {
  std::array<uint8_t, 1> byte{7};
  REQUIRE(at("nad1").ports.open_device()->write(0, byte));
  inject({kKill, {"nad1", "storage1"}});
  inject({.kind = kKill, .targets = {"net1"}, .lasts = 5s});
  host.run_for(4s);
  for (const char* actor : {"nad1", "storage1a", "storage1b", "net1"})
    CHECK_FALSE(living.contains(actor));
  inject({kRestart, {"nad1"}});
  inject({kHeal, {"storage1b"}});
  host.run_for(1s);
  for (const char* actor : {"nad1", "storage1b", "net1"}) REQUIRE(living.contains(actor));
  CHECK_FALSE(living.contains("storage1a"));
  REQUIRE(at("nad1").ports.open_device()->read(0, byte));
  CHECK(byte[0] == 0);
}

TEST_CASE_FIXTURE(Probes, "what a job owns is let go of at a kill, for the next life to open") {
  const auto lock = std::make_shared<int>();
  at("nad1").ports.run_blocking([lock] {}, [lock] {});
  host.kill("nad1");
  CHECK(lock.use_count() == 1);
}

TEST_CASE_FIXTURE(Probes, "a role that failed does not come back while it is killed") {
  std::string failure;
  host.tap_failures([&](const std::string& actor, const std::runtime_error& why) {
    failure = actor + why.what();
  });
  at("nad1").timer.after(0us, [] { throw std::runtime_error(" broke"); });
  host.run_for(1ms);
  inject({kKill, {"nad1"}});
  host.run_for(5s);
  CHECK(failure == "nad1 broke");
  CHECK_FALSE(host.is_running("nad1"));
}

TEST_CASE_FIXTURE(Probes, "a client's request fails when the server dies, frozen or not") {
  SUBCASE("frozen") {
    inject({kFreeze, {"net1"}});
  }
  SUBCASE("running") {}
  request("/wait");
  CHECK_FALSE(response);
  inject({kKill, {"net1"}});
  CHECK_FALSE(response.value().complete);
  request("/");
  CHECK(response.value().head.status == 0);
  inject({kRestart, {"net1"}});
  request("/");
  CHECK(response.value().complete);
}

TEST_CASE_FIXTURE(Probes, "timers, messages and requests wait for a thaw, up to a bound") {
  bool fired = false;
  at("net1").timer.after(10ms, [&] { fired = true; });
  inject({kFreeze, {"net1"}});
  request("/");
  CHECK(send("nad1", "net1", 10'000).empty());
  CHECK_FALSE((fired || response));
  inject({kHeal, {"all"}});
  CHECK(fired);
  CHECK(response.value().complete);
  CHECK(std::ranges::is_sorted(at("net1").heard));
  CHECK(at("net1").heard.size() == doctest::Approx(4096).epsilon(0.001));
}

TEST_CASE_FIXTURE(Probes, "a slow device's jobs take longer, one after another") {
  inject({.kind = kSlow, .targets = {"nad1"}, .delay = 300ms});
  inject({kRestart, {"nad1"}});
  const Time began = host.now();
  std::vector<int64_t> ended_ms;
  for (int i = 0; i < 2; ++i) {
    at("nad1").ports.run_blocking(
        [device = at("nad1").ports.open_device()] {
          std::array<uint8_t, 1> byte{};
          CHECK(device->read(0, byte));
        },
        [&] { ended_ms.push_back((host.now() - began) / 1ms); });
  }
  host.run_for(1s);
  CHECK((ended_ms == std::vector<int64_t>{300, 600}));
}

TEST_CASE_FIXTURE(Probes, "a partition cuts just the links that it names") {
  SUBCASE("from the rest") {
    inject({kPartition, {"nad1", "net1"}});
    CHECK((reaches("nad1", "net1") && reaches("nad2", "net2")));
    CHECK_FALSE((reaches("nad1", "net2") || reaches("net2", "nad1")));
  }
  SUBCASE("from peers") {
    inject({kPartition, {"nad1"}, {"net2"}});
    CHECK((reaches("nad1", "net1") && reaches("net1", "nad1")));
    CHECK_FALSE((reaches("nad1", "net2") || reaches("net2", "nad1")));
  }
  SUBCASE("one way") {
    inject({.kind = kPartition, .targets = {"nad1"}, .one_way = true});
    CHECK(reaches("net2", "nad1"));
    CHECK_FALSE(reaches("nad1", "net2"));
  }
  inject({kHeal, {"nad1"}});
  CHECK(reaches("nad1", "net2"));
}

TEST_CASE_FIXTURE(Probes, "loss and duplication strike their share of messages, once") {
  inject({.kind = kLoss, .targets = {"nad1", "net1"}, .rate = 0.3});
  inject({.kind = kDuplicate, .targets = {"nad2"}, .rate = 0.3});
  CHECK(send("nad1", "net1", 5000).size() == doctest::Approx(3500).epsilon(0.04));
  CHECK(send("net2", "nad2", 5000).size() == doctest::Approx(6500).epsilon(0.04));
  CHECK(send("net2", "nad3", 5000).size() == 5000);
}

TEST_CASE_FIXTURE(Probes, "delay keeps the order, jitter does not, and both hold only so much") {
  inject({.kind = kDelay, .targets = {"nad1"}, .delay = 50ms});
  CHECK(send("nad1", "net1", 20'000, 49ms).empty());
  const Numbers late = send("nad1", "net1", 0, 2ms);
  CHECK(late.size() == LinkFilter::kMostDelayed);
  CHECK(std::ranges::is_sorted(late));

  inject({.kind = kDelay, .targets = {"nad1"}, .delay = 0ms, .jitter = 20ms});
  const Numbers shuffled = send("nad1", "net1", 100, 71ms);
  CHECK(shuffled.size() == 100);
  CHECK_FALSE(std::ranges::is_sorted(shuffled));
}

TEST_CASE_FIXTURE(Probes, "a skewed clock carries its timers along, and never goes back") {
  Fault skew{kSkew, {"net1"}};
  Duration expected{};
  SUBCASE("fast") {
    skew.clock_rate = 2;
    expected = 5s;
  }
  SUBCASE("slow") {
    skew.clock_rate = 0.3;
    expected = 33'333ms;
  }
  SUBCASE("a step") {
    skew.step = 7s;
    expected = 3s;
  }
  const Time began = host.now();
  bool fired = false;
  at("net1").timer.after(10s, [&] { fired = true; });
  inject(skew);
  REQUIRE(host.run_until([&] { return fired; }, 1min));
  CHECK(abs(host.now() - began - expected) < 1ms);

  const Time reading = at("net1").ports.now();
  inject({kHeal, {"net1"}});
  CHECK(at("net1").ports.now() - reading == 1ms);
}

TEST_CASE_FIXTURE(Probes, "a twin hears its peers, and the file manager the others") {
  inject({kTwin, {"filemanager"}, {"nad1"}});
  REQUIRE(living.count("filemanager") == 2);
  const Probe& twin = *std::next(living.lower_bound("filemanager"))->second;
  CHECK(reaches("nad2", "filemanager"));
  CHECK_FALSE(reaches("nad1", "filemanager"));
  CHECK(twin.heard.size() == 1);
  inject({kHeal, {"filemanager"}});
  CHECK(living.count("filemanager") == 1);
  CHECK(reaches("nad1", "filemanager"));
}

}  // namespace
}  // namespace nadcast::test
